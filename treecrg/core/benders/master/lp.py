"""The master's LP on some rows of the store: by the kernel where it is sure, else by the backend."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

from treecrg.backends.protocol import Backend, Lp, Outcome
from treecrg.core.benders.master.cut_pool import Rows
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.runtime.budget import Budget
from treecrg.subproblems.recourse.batch import LARGEST_BASIS
from treecrg.subproblems.recourse.duality import WORK_A_CALL, WORK_AN_ENTRY, dual_of, finished

States = NDArray[np.int8]
"""For each column and then each row: 0 if it is basic."""
_TIGHT = 1e-7


@attrs.frozen(eq=False)
class Solved:
    """The bound is `inf` with no solution, and `-inf` with no limit. Rows follow the columns."""

    bound: float
    values: Floats
    reduced: Floats
    states: States
    work: int


class MasterLp:
    def __init__(self, cost: Floats, compiled: Callable[[], bool], backend: Backend, budget: Budget) -> None:
        self._cost, self._compiled, self._backend, self._budget = cost, compiled, backend, budget
        self._lp: Lp | None = None
        self._held = np.zeros(0, int)
        """The names of the rows in the backend's LP."""

    def solve(
        self, rows: Rows, chosen: Indices, lower: Floats, upper: Floats, states: States, cutoff: float
    ) -> Solved:
        """It may stop at any bound that reaches the cutoff."""
        self._budget.check()
        if self._compiled() and min(len(self._cost), len(chosen)) <= LARGEST_BASIS:
            from treecrg.numerics.dual_simplex import DOUBTFUL, INFEASIBLE
            from treecrg.subproblems.recourse.kernel import solve_rows

            states, values, reduced = states.copy(), np.empty(len(states)), np.empty(len(states))
            status, bound, work = solve_rows(
                rows.starts.view(np.uint32),
                rows.columns.view(np.uint32),
                rows.entries,
                chosen,
                self._cost,
                np.concatenate([lower, rows.lower[chosen]]),
                np.concatenate([upper, rows.upper[chosen]]),
                states,
                values,
                reduced,
                cutoff,
            )
            if status != DOUBTFUL:
                return Solved(math.inf if status == INFEASIBLE else bound, values, reduced, states, work)
        return self._by_backend(rows, chosen, lower, upper)

    def _by_backend(self, rows: Rows, chosen: Indices, lower: Floats, upper: Floats) -> Solved:
        program = Program(
            cost=self._cost,
            lower=lower,
            upper=upper,
            integer=np.zeros(len(lower), dtype=bool),
            matrix=rows.matrix[chosen],
            row_lower=rows.lower[chosen],
            row_upper=rows.upper[chosen],
        )
        names, work = rows.names[chosen], WORK_A_CALL + WORK_AN_ENTRY * program.matrix.nnz
        solution = finished(self._updated(program, names), self._budget)
        if solution.outcome is not Outcome.OPTIMAL:
            bound, nothing = (
                math.inf if solution.outcome is Outcome.INFEASIBLE else -math.inf,
                np.zeros(len(lower) + len(names)),
            )
            return Solved(bound, nothing, nothing, nothing.astype(np.int8), work)
        duals = np.empty(len(names))
        duals[np.argsort(names)] = solution.duals[np.argsort(self._held)]
        dual = dual_of(program, attrs.evolve(solution, duals=duals))
        values, reduced = (
            np.r_[solution.primal, program.matrix @ solution.primal],
            np.r_[dual.reduced, dual.duals],
        )
        at_lower, at_upper = (
            np.abs(values - ends) <= _TIGHT
            for ends in (np.r_[lower, program.row_lower], np.r_[upper, program.row_upper])
        )
        states = np.where(at_lower | (reduced > _TIGHT), 1, np.where(at_upper | (reduced < -_TIGHT), -1, 0))
        return Solved(dual.bound, values, reduced, states.astype(np.int8), work)

    def _updated(self, program: Program, names: Indices) -> Lp:
        """The backend's LP, changed as little as may be so that it keeps its basis."""
        if self._lp is None:
            self._lp, self._held = self._backend.lp(program), names
            return self._lp
        stays, new = np.isin(self._held, names), np.flatnonzero(~np.isin(names, self._held))
        self._lp.delete_rows(np.flatnonzero(~stays))
        if len(new):
            self._lp.add_rows(program.matrix[new], program.row_lower[new], program.row_upper[new])
        self._lp.set_column_bounds(np.arange(program.num_columns), program.lower, program.upper)
        self._held = np.r_[self._held[stays], names[new]]
        return self._lp
