"""The `Lp` of every backend."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from treecrg.backends.engine import LpEngine, unsolved
from treecrg.backends.guards.scaling import has_extreme_entries
from treecrg.backends.mirror import Mirror, canonical
from treecrg.backends.protocol import LpSolution, Outcome
from treecrg.backends.watch import Watch
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.runtime.budget import NO_LIMITS, Limits


def _split(count: int, deleted: Indices) -> tuple[Indices, Indices]:
    """The indices that stay and those that go, both sorted."""
    goes = np.zeros(count, dtype=bool)
    goes[deleted] = True
    return np.flatnonzero(~goes), np.flatnonzero(goes)


class EngineLp(Mirror[LpEngine]):
    def __init__(self, program: Program, build: Callable[[Program], LpEngine]) -> None:
        super().__init__(program.relaxed(), build)

    def add_columns(self, matrix: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats) -> None:
        count, num_rows = len(cost), self._matrix.shape[0]
        if matrix.shape != (num_rows, count) or not len(lower) == len(upper) == count:
            raise ValueError(f"{count} columns over {num_rows} rows have shape {matrix.shape}")
        if not count:
            return
        columns = canonical(matrix.tocsc())
        self._extreme |= has_extreme_entries(columns)
        self._matrix = sparse.hstack([self._matrix, columns.tocsr()], format="csr")
        if self._rows.scales is not None:
            columns.data *= self._rows.scales[columns.indices]
        # The costs follow with the other changes, once their scale is known.
        self._later("add_columns", columns, *self._columns.extend(lower, upper))
        self._set_columns(np.append(self._cost, cost), np.append(self._held_cost, np.zeros(count)))

    def delete_columns(self, columns: Indices) -> None:
        if not len(columns):
            return
        kept, gone = _split(len(self._cost), columns)
        self._matrix = self._matrix[:, kept]
        self._columns.keep(kept)
        self._set_columns(self._cost[kept], self._held_cost[kept])
        self._later("delete_columns", gone)
        if not len(kept):
            self._discard()

    def delete_rows(self, rows: Indices) -> None:
        if not len(rows):
            return
        kept, gone = _split(self._matrix.shape[0], rows)
        self._matrix = self._matrix[kept]
        self._rows.keep(kept)
        self._later("delete_rows", gone)

    def _set_columns(self, cost: Floats, held_cost: Floats) -> None:
        self._cost, self._held_cost, self._cost_edited = cost, held_cost, True
        self._integer = np.zeros(len(cost), dtype=bool)

    def solve(self, limits: Limits = NO_LIMITS) -> LpSolution:
        watch = Watch(limits)
        solution = self.solve_within(watch)
        watch.reraise()
        return solution

    def solve_within(self, watch: Watch) -> LpSolution:
        if watch.expired():
            return unsolved(Outcome.LIMIT)
        if self._plainly_infeasible():
            return unsolved(Outcome.INFEASIBLE)
        if not len(self._cost):
            duals = np.zeros(self._matrix.shape[0])
            return LpSolution(outcome=Outcome.OPTIMAL, value=0.0, primal=np.empty(0), duals=duals)
        solution = self._run(watch)
        if solution.outcome is Outcome.OPTIMAL:
            return self._unscaled(solution)
        return self._settle(watch) if solution.outcome is Outcome.UNBOUNDED else solution

    def _run(self, watch: Watch, *, rescue: bool = False) -> LpSolution:
        engine = self._acquire()
        try:
            return engine.solve(watch, rescue=rescue)
        except SolverError:
            # A warm start can lead into a basis that the solver cannot leave.
            self._discard()
            if rescue:
                raise
        finally:
            engine.release()
        return self._run(watch, rescue=True)

    def _settle(self, watch: Watch) -> LpSolution:
        """Tells unbounded from infeasible: with no objective, only the second can happen."""
        with self._without_objective():
            outcome = self._run(watch).outcome
        settled = {Outcome.OPTIMAL: Outcome.UNBOUNDED, Outcome.UNBOUNDED: Outcome.INFEASIBLE}
        return unsolved(settled.get(outcome, outcome))

    def _unscaled(self, solution: LpSolution) -> LpSolution:
        scale, row_scales = self._scale, self._rows.scales
        if scale == 1 and row_scales is None:
            return solution
        duals = solution.duals * ((1.0 if row_scales is None else row_scales) / scale)
        return LpSolution(
            outcome=Outcome.OPTIMAL, value=solution.value / scale, primal=solution.primal, duals=duals
        )
