"""The SCIP backend's LPs: its LP solver, SoPlex, through `pyscipopt.LP`. SCIP's own duals are unreliable."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM
from scipy import sparse

from treecrg.backends.engine import LP_TOLERANCE, LpEngine, Tuning, unsolved
from treecrg.backends.protocol import Basis, LpSolution, Outcome, Status
from treecrg.backends.watch import Watch
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import INFINITE
from treecrg.system.threads import GRACE_SECONDS, POLL_SECONDS

_INFINITY = LP().infinity()
_WALL_CLOCK = 2

_OPTIONS = {
    "lp/presolving": SCIP_LPPARAM.PRESOLVING,
    "lp/scaling": SCIP_LPPARAM.SCALING,
    "display/lpinfo": SCIP_LPPARAM.LPINFO,
    "randomization/lpseed": SCIP_LPPARAM.RANDOMSEED,
}
"""Those of SCIP's that it hands to its LP solver as they are."""


@contextmanager
def translated() -> Iterator[None]:
    """PySCIPOpt reports SCIP's failures as plain `Exception`s."""
    try:
        yield
    except Exception as error:
        if type(error) is not Exception:
            raise
        raise SolverError(str(error)) from error


def entry_lists(matrix: sparse.csr_array | sparse.csc_array) -> list[list[tuple[int, float]]]:
    pairs = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    return [pairs[start:end] for start, end in pairwise(matrix.indptr.tolist())]


def side_lists(lower: Floats, upper: Floats, infinity: float = _INFINITY) -> tuple[list[float], list[float]]:
    low, high = np.where(lower <= -INFINITE, -infinity, lower), np.where(upper >= INFINITE, infinity, upper)
    return low.tolist(), high.tolist()


def _runs_backwards(indices: Indices) -> list[tuple[int, int]]:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    return [(int(run[0]), int(run[-1])) for run in reversed(runs)]


class SoplexLp(LpEngine):
    def __init__(self, program: Program, tuning: Tuning) -> None:
        self._lp = lp = LP()
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        lp.setIntParam(SCIP_LPPARAM.TIMING, _WALL_CLOCK)
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, tuning.tolerance("numerics/feastol", LP_TOLERANCE))
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, tuning.tolerance("numerics/dualfeastol", LP_TOLERANCE))
        for option in _OPTIONS.keys() & tuning.options:
            lp.setIntParam(_OPTIONS[option], int(tuning.options[option]))
        bounds = side_lists(program.lower, program.upper)
        lp.addCols([[]] * program.num_columns, program.cost.tolist(), *bounds)
        if program.num_rows:
            self.add_rows(program.matrix, program.row_lower, program.row_upper)
        self._dual = tuning.options.get("lp/initalgorithm") != "p"

    def set_cost(self, columns: Indices, cost: Floats) -> None:
        for change in zip(columns.tolist(), cost.tolist(), strict=True):
            self._lp.chgObj(*change)

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        for change in zip(columns.tolist(), *side_lists(lower, upper), strict=True):
            self._lp.chgBound(*change)
        self._dual = True

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        for change in zip(rows.tolist(), *side_lists(lower, upper), strict=True):
            self._lp.chgSide(*change)
        self._dual = True

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self._lp.addRows(entry_lists(matrix), *side_lists(lower, upper))
        self._dual = True

    def add_columns(self, matrix: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats) -> None:
        self._lp.addCols(entry_lists(matrix), cost.tolist(), *side_lists(lower, upper))

    def delete_columns(self, columns: Indices) -> None:
        for first, last in _runs_backwards(columns):
            self._lp.delCols(first, last)

    def delete_rows(self, rows: Indices) -> None:
        for first, last in _runs_backwards(rows):
            self._lp.delRows(first, last)

    def solve(self, watch: Watch, *, rescue: bool) -> LpSolution:
        if rescue:
            self._start_in_a_box(watch)
        # Primal simplex after new columns or costs, dual after new rows or bounds.
        dual, self._dual = self._dual and not rescue, False
        return self._run(watch, dual=dual)

    def basis(self) -> Basis | None:
        return Basis(*(np.array(side, dtype=np.int8) for side in self._lp.getBase()))

    def set_basis(self, basis: Basis) -> None:
        rows = np.where(basis.rows == Status.FREE, Status.LOWER, basis.rows)
        with translated():
            self._lp.setBase(basis.columns.tolist(), rows.tolist())
        self._dual = True

    def _start_in_a_box(self, watch: Watch) -> None:
        """Finds a basis with every column bounded: SoPlex can fail to start from free ones."""
        bounds = list(zip(*self._lp.getBounds(), strict=True))
        for column, (low, high) in enumerate(bounds):
            self._lp.chgBound(column, max(low, min(high, 0.0) - 1e4), min(high, max(low, 0.0) + 1e4))
        with suppress(SolverError):
            self._run(watch, dual=True)
        for column, sides in enumerate(bounds):
            self._lp.chgBound(column, *sides)

    def _run(self, watch: Watch, *, dual: bool) -> LpSolution:
        """SoPlex holds the GIL and cannot be interrupted, so it runs in slices."""
        lp, seconds = self._lp, GRACE_SECONDS / 4
        while True:
            began, allowed = time.monotonic(), max(min(watch.seconds, seconds), 1e-3)
            lp.setRealParam(SCIP_LPPARAM.LPTILIM, allowed)
            with translated():
                value = lp.solve(dual)
            if lp.isOptimal():
                primal, duals = np.array(lp.getPrimal()), np.array(lp.getDual())
                return LpSolution(outcome=Outcome.OPTIMAL, value=value, primal=primal, duals=duals)
            if (ray := lp.getDualRay()) is not None:
                return unsolved(Outcome.INFEASIBLE, ray)
            if lp.getPrimalRay() is not None or abs(value) >= _INFINITY:
                return unsolved(Outcome.UNBOUNDED)
            if watch.expired() or watch.seconds < POLL_SECONDS / 2:
                return unsolved(Outcome.LIMIT)
            if time.monotonic() - began < allowed / 4:
                raise SolverError("SoPlex stopped without solving an LP")
            # Slices grow, so that the solve advances even if starting again takes most of one.
            seconds *= 1.1
