"""The `Lp` of every backend. It passes on no verdict that it has not checked."""

from collections.abc import Callable
from contextlib import suppress

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.engine import LpEngine, unsolved
from treecrg.backends.guards import lp_checks as checks
from treecrg.backends.guards.scaling import has_extreme_entries
from treecrg.backends.mirror import Mirror, canonical
from treecrg.backends.protocol import Basis, LpSolution, Outcome, Status
from treecrg.backends.watch import Watch
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.safe_bounds import dual_bound, improving_ray
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE, ZERO
from treecrg.runtime.budget import NO_LIMITS, Limits

_MOST_SOLVES = 4
"""In one iterative refinement."""


def _split(count: int, deleted: Indices) -> tuple[Indices, Indices]:
    """The indices that stay and those that go, both sorted."""
    goes = np.zeros(count, dtype=bool)
    goes[deleted] = True
    return np.flatnonzero(~goes), np.flatnonzero(goes)


class EngineLp(Mirror[LpEngine]):
    def __init__(self, program: Program, build: Callable[[Program], LpEngine]) -> None:
        super().__init__(program.relaxed(), build)
        self._start: Basis | None = None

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

    def basis(self) -> Basis | None:
        engine = self._engine
        if engine is None or not engine.acquire():
            return None
        try:
            return engine.basis()
        finally:
            engine.release()

    def set_basis(self, basis: Basis) -> None:
        self._start = basis

    def solve(self, limits: Limits = NO_LIMITS) -> LpSolution:
        watch = Watch(limits)
        solution = self.solve_within(watch)
        watch.reraise()
        return solution

    def solve_within(self, watch: Watch) -> LpSolution:
        if watch.expired():
            return unsolved(Outcome.LIMIT)
        if self._plainly_infeasible():
            return unsolved(Outcome.INFEASIBLE, self._plain_ray())
        if not len(self._cost):
            return LpSolution(
                outcome=Outcome.OPTIMAL, value=0.0, bound=0.0, duals=np.zeros(len(self._rows.lower))
            )
        # A warm start can lead into a basis that the solver cannot leave.
        with suppress(SolverError):
            return self._verdict(watch, rescue=False)
        self._discard()
        return self._verdict(watch, rescue=True)

    def _plain_ray(self) -> Floats:
        if len(self._cost):
            return np.zeros(len(self._rows.lower))
        return (self._rows.lower > 0).astype(float) - (self._rows.upper < 0)

    def _verdict(self, watch: Watch, *, rescue: bool) -> LpSolution:
        """What the solver says if that passes its check, and else what two auxiliary LPs prove."""
        program, found = self.program, self._optimum(watch, rescue)
        if found.outcome in (Outcome.OPTIMAL, Outcome.LIMIT):
            return found
        if farkas := checks.infeasible(program, found.ray, by=FEASIBILITY):
            return farkas
        nearest = self._auxiliary(checks.elastic(program), watch, rescue)
        if nearest.outcome is Outcome.LIMIT:
            return nearest
        point = nearest.primal[: program.num_columns]
        if program.is_feasible(point):
            steepest = self._auxiliary(checks.directions(program, reach=1.0), watch, rescue)
            if steepest.outcome is Outcome.LIMIT:
                return steepest
            if (ray := improving_ray(program, steepest.primal)) is not None:
                return unsolved(Outcome.UNBOUNDED, ray)
            # The rows can be met within our tolerance, if not within the solver's.
            activity = program.matrix @ point
            lower, upper = np.minimum(program.row_lower, activity), np.maximum(program.row_upper, activity)
            with self._changed(row_lower=lower, row_upper=upper):
                found = self._optimum(watch, rescue)
            if found.outcome is Outcome.LIMIT or (found.primal.size and program.is_feasible(found.primal)):
                return found
        if farkas := checks.infeasible(program, nearest.duals):
            return farkas
        raise SolverError(checks.UNPROVED)

    def _auxiliary(self, program: Program, watch: Watch, rescue: bool) -> LpSolution:
        """Solves a program that is sure to have an optimum."""
        found = EngineLp(program, self._build)._optimum(watch, rescue)
        if found.outcome not in (Outcome.OPTIMAL, Outcome.LIMIT):
            raise SolverError(checks.UNPROVED)
        return found

    def _optimum(self, watch: Watch, rescue: bool) -> LpSolution:
        """An optimum is checked, and refined until its bound meets its value. Other outcomes are not."""
        program, found = self.program, self._run(watch, rescue)
        for left in reversed(range(_MOST_SOLVES)):
            if found.outcome is not Outcome.OPTIMAL:
                return found
            primal, proof = program.rounded(found.primal), dual_bound(program, found.duals)
            if optimum := checks.optimal(program, primal, proof, ZERO if left else FEASIBILITY):
                return optimum
            if left:
                refine = checks.dual_step if program.is_feasible(primal) else checks.primal_step
                vectors, corrected = refine(program, primal, proof)
                with self._changed(**vectors):
                    found = self._run(watch, rescue)
                found = corrected(found) if found.outcome is Outcome.OPTIMAL else found
        raise SolverError(checks.UNPROVED)

    def _run(self, watch: Watch, rescue: bool) -> LpSolution:
        """The solver's word, in the caller's units."""
        if self._plainly_infeasible():
            return unsolved(Outcome.INFEASIBLE)
        start, self._start = self._start and _fitted(self._start, self.program), None
        with self._acquired() as engine:
            if start is not None:
                engine.set_basis(start)
            found = engine.solve(watch, rescue=rescue)
        if found.outcome is Outcome.LIMIT:
            watch.expire()
        if self._scale == 1 and self._rows.scales is None:
            return found
        factors = (1.0 if self._rows.scales is None else self._rows.scales) / self._scale
        duals, ray = (side * factors if side.size else side for side in (found.duals, found.ray))
        return attrs.evolve(found, duals=duals, ray=ray)


def _fitted(basis: Basis, program: Program) -> Basis | None:
    """With the new rows and columns, and with nothing at a bound that is gone."""

    def fit(old: Indices, new: Status, lower: Floats, upper: Floats) -> Indices:
        statuses = np.append(old, np.full(len(lower) - len(old), new))
        below, above = lower > -INFINITE, upper < INFINITE
        cases = [statuses == Status.BASIC, above & ((statuses == Status.UPPER) | ~below), below]
        return np.select(cases, [Status.BASIC, Status.UPPER, Status.LOWER], Status.FREE)

    if len(basis.columns) > program.num_columns or len(basis.rows) > program.num_rows:
        return None
    columns = fit(basis.columns, Status.LOWER, program.lower, program.upper)
    rows = fit(basis.rows, Status.BASIC, program.row_lower, program.row_upper)
    return Basis(columns, rows) if (np.append(columns, rows) == Status.BASIC).sum() == len(rows) else None
