"""The master for a wide first stage: a MIP, solved after each round of cuts, as HiGHS has no lazy rows."""

import math

import numpy as np
from scipy import sparse

from treecrg.core.arrays import Flags, Floats
from treecrg.core.backend import Backend, MipOptions, Outcome
from treecrg.core.budget import Budget
from treecrg.core.endings import Stopped, UnboundedBlock
from treecrg.core.program import Program

_GROUPS = 100
_PROPOSALS = 5


class MipMaster:
    """The first stage, and one variable for the cost of each group of subproblems.

    Those count in a `unit` of cost, since the tolerances on the cuts are absolute.
    """

    def __init__(
        self, first: Program, subproblems: int, linked: Flags, unit: float, backend: Backend, budget: Budget
    ) -> None:
        self.groups = max(1, min(subproblems, _GROUPS))
        self._width, self._linked, self._unit, self._budget = first.num_columns, linked, unit, budget
        self._program = Program(
            cost=np.concatenate([first.cost, np.full(self.groups, unit)]),
            lower=np.concatenate([first.lower, np.full(self.groups, -math.inf)]),
            upper=np.concatenate([first.upper, np.full(self.groups, math.inf)]),
            integer=np.concatenate([first.integer, np.zeros(self.groups, dtype=bool)]),
            matrix=sparse.hstack(
                [first.matrix, sparse.csr_array((first.num_rows, self.groups))], format="csr"
            ),
            row_lower=first.row_lower,
            row_upper=first.row_upper,
        )
        self._lp = backend.lp(self._program)
        self._mip = backend.mip(self._program)
        self._least_recourse, self._floors = -math.inf, np.full(self.groups, -math.inf)

    def relax(self) -> tuple[float, Floats | None]:
        """The bound and the solution of the LP relaxation; `inf` and None if it has none."""
        solution = self._lp.solve(self._budget.limits())
        _require_finished(solution.outcome)
        if solution.outcome is Outcome.INFEASIBLE:
            return math.inf, None
        return solution.value, solution.primal[: self._width]

    def propose(self, cutoff: float) -> tuple[float, list[Floats]]:
        found = self._mip.solve(MipOptions(limits=self._budget.limits(), cutoff=cutoff, solutions=_PROPOSALS))
        if found.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        return found.bound, [values[: self._width] for values in found.solutions]

    def add_cuts(self, constants: Floats, slopes: Floats) -> None:
        self._add(-slopes / self._unit, sparse.eye_array(self.groups), constants / self._unit)
        least = constants.sum() + np.minimum(slopes.sum(axis=0), 0).sum()
        # The cuts imply these bounds, but a solver can lose sight of that among steep slopes.
        self._floors = np.maximum(self._floors, constants + np.minimum(slopes, 0).sum(axis=1))
        self._least_recourse = max(self._least_recourse, float(least), float(self._floors.sum()))
        columns, unlimited = self._width + np.arange(self.groups), np.full(self.groups, math.inf)
        for model in (self._lp, self._mip):
            model.set_column_bounds(columns, self._floors / self._unit, unlimited)

    def add_feasibility_cut(self, constant: float, slope: Floats) -> None:
        self._add(-slope[None], np.zeros((1, self.groups)), np.array([constant]))

    def add_value(self, decision: Floats, recourse: float) -> None:
        """The integer optimality cut: tight at the decision, and below every cost one flip away."""
        flips = np.where(self._linked, 1 - 2 * decision, 0.0)
        ones = float(decision[self._linked].sum())
        if recourse == math.inf:
            self.add_feasibility_cut(1 - ones, -flips)
        else:
            height, drop = recourse / self._unit, max(recourse - self._least_recourse, 0.0) / self._unit
            self._add(drop * flips[None], np.ones((1, self.groups)), np.array([height - drop * ones]))

    def _add(self, on_first: Floats, on_groups: object, lower: Floats) -> None:
        matrix = sparse.hstack([sparse.csr_array(on_first), sparse.csr_array(on_groups)], format="csr")
        for model in (self._lp, self._mip):
            model.add_rows(matrix, lower, np.full(len(lower), math.inf))


def _require_finished(outcome: Outcome) -> None:
    if outcome is Outcome.LIMIT:
        raise Stopped
    if outcome is Outcome.UNBOUNDED:
        raise UnboundedBlock
