"""A linear program with the optimum of one whose conditions lack the bounds for a big M."""

import math

import numpy as np

from treecrg.analysis.branching import MOST_NODES, Gated
from treecrg.analysis.conflict import SHARE_OF_TIME
from treecrg.analysis.fixing import holding
from treecrg.analysis.start import GAP
from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.errors import InputError
from treecrg.model.conditions.gates import LARGEST_M, with_big_m
from treecrg.model.model import LARGEST_COEFFICIENT
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.numerics.propagation import implied_bounds
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.presolve.scaling import MILD
from treecrg.runtime.budget import Budget


def bounded(given: Gated, start: Floats | None, backend: Backend, budget: Budget) -> tuple[Program, bool]:
    """A restriction that keeps an optimum, and whether it leaves the switches free.

    The cost of any solution often bounds the variables of all better ones. Failing that, a search decides
    the switches.

    Raises:
        InputError: If that search is too long.
        Stopped: If the run has to end.
    """
    gated, scaling = given.scaled()
    units = scaling.rows[[gate.row for gate in gated.gates]]
    started = [] if start is None else [holding(gated.program, start / scaling.columns)]
    for held in (*started, gated.program):  # A poor start may bound too little, where a better solution does.
        sizes = _sizes_below(gated, _some_cost(Gated(held, gated.gates), backend, budget), backend, budget)
        lacking = np.flatnonzero((sizes > LARGEST_M) | (sizes * units >= LARGEST_COEFFICIENT))
        if not len(lacking):
            return with_big_m(given.program, given.gates, sizes * units), True
    found, leaf = gated.search(backend, MipOptions(limits=budget.limits()))
    if found.outcome is Outcome.LIMIT:
        budget.check()
        raise InputError(
            f"{given.gates[lacking[0]].lack}; neither the objective nor a search of {MOST_NODES:,} nodes "
            "settles it, so give a bound"
        )
    if found.outcome is Outcome.INFEASIBLE:
        return given.strict, False
    return given.within(*leaf.applied(given.program.lower, given.program.upper)).program, False


def _some_cost(gated: Gated, backend: Backend, budget: Budget) -> float:
    """Of a solution, if one is found. A guessed M only restricts, so it can serve to find one."""
    for size in (2.0**MILD, 2.0 ** (2 * MILD)):
        guessed = with_big_m(gated.program, gated.gates, np.full(len(gated.gates), size))
        limits = budget.limits(SHARE_OF_TIME * budget.remaining, MOST_NODES)
        for solution in Gated(guessed).solve(backend, MipOptions(limits=limits, gap=GAP)).solutions:
            return float(guessed.cost @ solution)
    return math.inf


def _sizes_below(gated: Gated, cost: float, backend: Backend, budget: Budget) -> Floats:
    """Each M for the solutions that cost no more: by propagation, or else by an LP."""
    program = gated.program
    cheaper = program.with_cutoff(cost + FEASIBILITY * (1 + abs(cost)))
    bounds, lp = implied_bounds(cheaper), None
    sizes = np.array([gate.excess(program, *bounds) for gate in gated.gates])
    for at in np.flatnonzero(sizes > LARGEST_M).tolist():
        gate, lp = gated.gates[at], lp or backend.lp(cheaper)
        lp.set_cost(-np.bincount(*gate.terms(program), minlength=program.num_columns).astype(float))
        if (found := lp.solve(budget.limits())).outcome is not Outcome.OPTIMAL:
            break
        sizes[at] = max(0.0, -found.bound - gate.sign * gate.side)
    return np.ceil(sizes)
