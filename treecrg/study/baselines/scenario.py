"""Ahmed's scenario decomposition: each block proposes a candidate, which is evaluated and cut off.

Alone, a block does at least as well as in any solution of the whole model. So the sum of the blocks' optima
bounds every candidate that is not yet cut off, and it rises as the blocks run out of favourites.
"""

import math
from functools import partial

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, Backends, MipOptions, MipSolution, Outcome
from treecrg.model.decomposition import Tree
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import ZERO
from treecrg.run.planning import Plan
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import OpenGap, Stopped, UnboundedBlock
from treecrg.runtime.monitor import Monitor
from treecrg.study.baselines.stages import InTwoStages, Subproblem
from treecrg.subproblems.host import Embedded, Host


def run(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    host = cluster or Embedded(backends.pricing, monitor.budget)
    with monitor.phase("start"):
        method = ScenarioDecomposition(plan.tree, host, monitor)
    method.run()
    return ""


@attrs.frozen(eq=False)
class _Proposer:
    program: Program
    backend: Backend
    budget: Budget

    def best(self, cuts: sparse.csr_array, sides: Floats) -> MipSolution:
        """The optimum where `cuts @ x >= sides`. The cuts hold the first variables only."""
        self.budget.check()
        shape = len(sides), self.program.num_columns
        rows = sparse.csr_array((cuts.data, cuts.indices, cuts.indptr), shape)
        mip = self.backend.mip(self.program.extended(rows, sides, math.inf))
        found = mip.solve(MipOptions(limits=self.budget.limits()))
        if found.outcome is Outcome.LIMIT:
            raise Stopped
        if found.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        return found


class ScenarioDecomposition(InTwoStages):
    def __init__(self, tree: Tree, host: Host, monitor: Monitor) -> None:
        super().__init__(tree, host, monitor, with_hub=False)
        self._shares = _cost_shares(self._first, self._parts)
        pairs = zip(self._parts, self._shares, strict=True)
        programs = [_with_first_stage(self._first, *pair) for pair in pairs] or [self._first]
        self._proposers = [host.place(partial(_Proposer, program)) for program in programs]
        self._cuts: list[Floats] = []
        """Each holds 1 where the candidates that it cuts off are 0, and -1 where they are 1."""
        self._least_evaluated = math.inf
        """A bound on the candidates that are cut off."""

    def run(self) -> None:
        monitor = self._monitor
        while not monitor.closed:
            with monitor.phase("proposals"):
                proposals = self._propose()
            least_left = sum(found.bound for found in proposals)
            self._prove(min(least_left, self._least_evaluated), "scenario", len(self._cuts))
            if monitor.closed:
                break
            if least_left == math.inf:
                raise OpenGap
            with monitor.phase("evaluation"):
                candidates = np.array([found.solutions[0][: self._width] for found in proposals])
                distinct, votes = np.unique(candidates, axis=0, return_counts=True)
                for candidate in distinct[np.argsort(-votes, kind="stable")]:
                    if not monitor.closed:
                        self._evaluate(candidate, proposals)
            self._prove(min(least_left, self._least_evaluated), "scenario", len(self._cuts))

    def _propose(self) -> list[MipSolution]:
        """Each block's best candidate among those left, followed by the block's own variables."""
        cuts = np.array(self._cuts).reshape(len(self._cuts), self._width)
        entries, sides = sparse.csr_array(cuts), 1.0 - (cuts < 0).sum(axis=1)
        return self._budget.map(lambda proposer: proposer.best(entries, sides), self._proposers)

    def _evaluate(self, candidate: Floats, proposals: list[MipSolution]) -> None:
        """Solve just enough blocks at a candidate to offer it or to rule it out, and cut it off."""
        self._budget.check()
        first_cost = float(self._first.cost @ candidate)
        allowed = self._cutoff - first_cost
        # No block does better at this candidate than at its own proposal.
        bounds = np.array([found.bound for found in proposals[: len(self._parts)]]) - self._shares @ candidate

        def solve(index: int) -> Floats | None:
            part, proposed, total = self._parts[index], proposals[index].solutions[0], float(bounds.sum())
            if np.array_equal(proposed[: self._width], candidate):
                return proposed[self._width :]
            if total >= allowed:
                return None
            cutoff = (bounds[index] + allowed - total) / part.weight
            found = self._solvers[index].solve(candidate[part.linked], cutoff + ZERO * abs(cutoff))
            bounds[index] = max(bounds[index], part.weight * found.bound)
            return found.solutions[0] if found.solutions else None

        solutions = self._budget.map(solve, range(len(self._parts)))
        self._least_evaluated = min(self._least_evaluated, first_cost + float(bounds.sum()))
        self._offer(candidate, solutions)
        # A block with no solution here has none at any candidate that looks the same to it.
        failed = [part.linked for part, bound in zip(self._parts, bounds, strict=True) if bound == math.inf]
        cut, variables = np.zeros(self._width), min(failed, key=len, default=np.arange(self._width))
        cut[variables] = 1 - 2 * candidate[variables]
        self._cuts.append(cut)


def _cost_shares(first: Program, parts: list[Subproblem]) -> Floats:
    """Each block's share of each first-stage cost.

    Any split gives a bound. This one goes by the scale of the blocks' own costs, which for scenarios is their
    probability, and spares the blocks whose rows do not hold the variable.
    """
    holds = np.zeros((len(parts), first.num_columns), dtype=bool)
    for index, part in enumerate(parts):
        holds[index, part.linked] = True
    weights = np.array([part.weight for part in parts])[:, None] * (holds | ~holds.any(axis=0))
    return weights / weights.sum(axis=0) * first.cost


def _with_first_stage(first: Program, part: Subproblem, share: Floats) -> Program:
    """A block with its own copy of the whole first stage, whose variables come first."""
    own, width = part.recourse.program, first.num_columns
    links = part.recourse.links @ sparse.eye_array(width, format="csr")[part.linked]
    rows = sparse.hstack([links, own.matrix], format="csr").sorted_indices()
    joint = first.extended(rows, own.row_lower, own.row_upper)
    joint.lower[width:], joint.upper[width:], joint.integer[width:] = own.lower, own.upper, own.integer
    return attrs.evolve(joint, cost=np.concatenate([share, part.weight * own.cost]))
