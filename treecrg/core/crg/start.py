"""The first columns, and a first solution from the whole model."""

import math

import numpy as np

from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.workspace import Workspace
from treecrg.runtime.budget import BRIEF_NODES
from treecrg.runtime.endings import Infeasible


def fill_pools(space: Workspace) -> None:
    """Give every block that has no usable column one, or prove that it has none."""
    objectives = space.own_costs()

    def fill(block: int) -> None:
        pricer, pool = space.pricers[block], space.pools[block]
        if not np.isfinite(pool.costs).any():
            priced = pricer.search(objectives[block], pool.columns[:0], space.rngs[block])
            if not len(priced.columns) and priced.bound < math.inf:
                priced = pricer.price(objectives[block], math.inf)
            space.require_solution(block, priced.bound)
            pool.add(priced.columns)

    space.each_block(fill)
    space.budget.check()


def solve_briefly(space: Workspace, backend: Backend, seed: int, timed: bool) -> None:
    """A short solve of the whole model, for a solution; and its LP relaxation, for a bound.

    The search's own bound is left out, as in the paper, so that the preset measures CRG and not the backend.
    Unless it is `timed`, only nodes end it, and it has one thread, so that a run repeats itself.
    """
    program, budget = space.tree.program, space.budget
    seconds = min(TUNED.warm_start_seconds if timed else math.inf, TUNED.share * budget.remaining)
    relaxation = backend.lp(program).solve(budget.limits(seconds))
    if relaxation.outcome is Outcome.OPTIMAL:
        space.prove(relaxation.bound)
    mip = backend.mip(program, subproblem=False, threads=budget.workers if timed else 1, seed=seed)
    found = mip.solve(MipOptions(limits=budget.limits(seconds, BRIEF_NODES)))
    if found.outcome is Outcome.INFEASIBLE:
        fill_pools(space)  # Names the block at fault, if there is one.
        raise Infeasible("the backend proved that the whole model has no solution")
    for values in found.solutions:
        space.offer(values)
    space.record("start")
