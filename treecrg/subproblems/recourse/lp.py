"""One part's LP on the backend: for tiny models, for large subproblems, and wherever the kernel is in doubt."""

import attrs
import numpy as np

from treecrg.backends.protocol import Backend, Lp, LpSolution, Outcome
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import UnboundedBlock
from treecrg.subproblems.recourse.duality import Dual, dual_of, finished
from treecrg.subproblems.recourse.form import NO_INDICATOR, SecondStage
from treecrg.subproblems.recourse.single import with_slacks


class SubproblemLp:
    def __init__(self, second: SecondStage, backend: Backend, budget: Budget) -> None:
        self._second, self._backend, self._budget = second, backend, budget
        self._lps: dict[int, Lp] = {}
        """The LP and its elastic form, by their widths."""

    def relax(self, point: Floats) -> tuple[float, Floats, Floats | None]:
        """The cost, its slope and the solution; if there is none, the rows' violation and its slope."""
        program = self._second.at(point)
        solution = self._solve(program)
        if solution.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        primal = solution.primal if solution.outcome is Outcome.OPTIMAL else None
        if primal is None:
            program = with_slacks(program)
            solution = self._solve(program)
            if solution.outcome is not Outcome.OPTIMAL:
                raise SolverError("the backend found an LP infeasible that has a slack in every row")
        dual = dual_of(program, solution)
        return (
            dual.bound,
            self._slope(attrs.evolve(dual, reduced=dual.reduced[: len(self._second.cost)])),
            primal,
        )

    def _solve(self, program: Program) -> LpSolution:
        if lp := self._lps.pop(program.num_columns, None):
            lp.set_column_bounds(np.arange(program.num_columns), program.lower, program.upper)
            lp.set_row_bounds(np.arange(program.num_rows), program.row_lower, program.row_upper)
        lp = lp or self._backend.lp(program)
        # A resident LP only saves time, so it goes when memory is short.
        if self._budget.spare_memory > 0:
            self._lps[program.num_columns] = lp
        return finished(lp, self._budget)

    def _slope(self, dual: Dual) -> Floats:
        second = self._second
        moved = np.flatnonzero((second.indicator != NO_INDICATOR) & (dual.reduced != 0))
        off, on = np.where(dual.reduced[moved] > 0, second.lower[:, moved], second.upper[:, moved])
        by_bounds = np.bincount(
            second.indicator[moved], dual.reduced[moved] * (on - off), second.links.shape[1]
        )
        return by_bounds - dual.duals @ second.links
