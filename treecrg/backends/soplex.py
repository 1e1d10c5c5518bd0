"""The SCIP backend's LPs: its LP solver, SoPlex, through `pyscipopt.LP`. SCIP's own duals are unreliable."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM
from scipy import sparse

from treecrg.backends.engine import LP_TOLERANCE, PLAIN, LpEngine, Tuning, unsolved
from treecrg.backends.protocol import Basis, LpSolution, Outcome, Status
from treecrg.backends.watch import GRACE_SECONDS, POLL_SECONDS, Watch
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import INFINITE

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
    return (
        np.where(lower <= -INFINITE, -infinity, lower).tolist(),
        np.where(upper >= INFINITE, infinity, upper).tolist(),
    )


def _runs_backwards(indices: Indices) -> list[tuple[int, int]]:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    return [(int(run[0]), int(run[-1])) for run in reversed(runs)]


class SoplexLp(LpEngine):
    """SoPlex calls a wrong basis optimal if a row with no sides is in it, so such a row gets a free slack."""

    def __init__(self, program: Program, tuning: Tuning = PLAIN) -> None:
        self._lp = lp = LP()
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        lp.setIntParam(SCIP_LPPARAM.TIMING, _WALL_CLOCK)
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, tuning.tolerance("numerics/feastol", LP_TOLERANCE))
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, tuning.tolerance("numerics/dualfeastol", LP_TOLERANCE))
        for option in _OPTIONS.keys() & tuning.options:
            lp.setIntParam(_OPTIONS[option], int(tuning.options[option]))
        sides = side_lists(program.lower, program.upper)
        lp.addCols([[]] * program.num_columns, program.cost.tolist(), *sides)
        # Where SoPlex holds each of the program's columns, and each row's slack (-1 for none).
        self._columns = np.arange(program.num_columns)
        self._slacks = np.empty(0, dtype=int)
        if program.num_rows:
            self.add_rows(program.matrix, program.row_lower, program.row_upper)
        self._dual = tuning.options.get("lp/initalgorithm") != "p"

    def set_cost(self, columns: Indices, cost: Floats) -> None:
        for change in zip(self._columns[columns].tolist(), cost.tolist(), strict=True):
            self._lp.chgObj(*change)

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        for change in zip(self._columns[columns].tolist(), *side_lists(lower, upper), strict=True):
            self._lp.chgBound(*change)
        self._dual = True

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        lp = self._lp
        for row, low, high in zip(rows.tolist(), *side_lists(lower, upper), strict=True):
            free = low == -_INFINITY and high == _INFINITY
            if free and self._slacks[row] < 0:
                self._slacks[row] = lp.ncols()
                lp.addCol([(row, 1.0)])
            if self._slacks[row] >= 0:
                lp.chgBound(self._slacks[row], *((low, high) if free else (0.0, 0.0)))
            lp.chgSide(row, *((0.0, 0.0) if free else (low, high)))
        self._dual = True

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        first, shape = len(self._slacks), (len(lower), self._lp.ncols())
        placed = sparse.csr_array((matrix.data, self._columns[matrix.indices], matrix.indptr), shape)
        free = (lower <= -INFINITE) & (upper >= INFINITE)
        self._lp.addRows(entry_lists(placed), *side_lists(np.where(free, 0.0, lower), upper))
        self._slacks = np.append(self._slacks, np.full(len(lower), -1))
        self.set_row_bounds(first + np.flatnonzero(free), lower[free], upper[free])

    def add_columns(self, matrix: sparse.csc_array, lower: Floats, upper: Floats) -> None:
        self._columns = np.append(self._columns, self._lp.ncols() + np.arange(len(lower)))
        self._lp.addCols(entry_lists(matrix), None, *side_lists(lower, upper))

    def delete_columns(self, columns: Indices) -> None:
        gone, kept = self._columns[columns], np.delete(self._columns, columns)
        for first, last in _runs_backwards(gone):
            self._lp.delCols(first, last)
        self._columns = kept - gone.searchsorted(kept)
        self._slacks -= gone.searchsorted(self._slacks)

    def delete_rows(self, rows: Indices) -> None:
        for first, last in _runs_backwards(rows):
            self._lp.delRows(first, last)
        self._slacks = np.delete(self._slacks, rows)

    def solve(self, watch: Watch, *, rescue: bool) -> LpSolution:
        if rescue:
            self._start_in_a_box(watch)
        # Primal simplex after new columns or costs, dual after new rows or bounds.
        dual, self._dual = self._dual and not rescue, False
        return self._run(watch, dual=dual)

    def basis(self) -> Basis | None:
        columns, rows = (np.array(side, dtype=np.int8) for side in self._lp.getBase())
        rows[(self._slacks >= 0) & (columns[self._slacks] == Status.BASIC)] = Status.BASIC
        return Basis(columns[self._columns], rows)

    def set_basis(self, basis: Basis) -> None:
        columns = np.where(np.array(self._lp.getBounds()[0]) > -_INFINITY, Status.LOWER, Status.FREE)
        columns[self._columns] = basis.columns
        with translated():
            rows = np.where(basis.rows == Status.FREE, Status.LOWER, basis.rows)
            self._lp.setBase(columns.tolist(), rows.tolist())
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
        lp, seconds = self._lp, GRACE_SECONDS / 2
        while True:
            began, allowed = time.monotonic(), max(min(watch.seconds, seconds), 1e-3)
            lp.setRealParam(SCIP_LPPARAM.LPTILIM, allowed)
            with translated():
                value = lp.solve(dual)
            if lp.isOptimal():
                primal, duals = np.array(lp.getPrimal())[self._columns], np.array(lp.getDual())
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
