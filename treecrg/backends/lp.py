"""The `Lp` of every backend. It passes on no verdict that it has not checked."""

from collections.abc import Callable
from contextlib import suppress

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.engine import LpEngine, unsolved
from treecrg.backends.guards import lp_checks as checks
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


class EngineLp(Mirror[LpEngine]):
    def __init__(self, program: Program, build: Callable[[Program], LpEngine]) -> None:
        super().__init__(program.relaxed(), build)
        self._start: Basis | None = None

    def add_columns(self, matrix: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats) -> None:
        if len(cost):
            self.program = checks.with_columns(self.program, canonical(matrix), cost, lower, upper)

    def delete_columns(self, columns: Indices) -> None:
        if len(columns):
            old, kept = self.program, np.delete(np.arange(self.program.num_columns), columns)
            self.program = old.restricted(np.arange(old.num_rows), kept)
            self._old_columns = self._old_columns[kept[kept < len(self._old_columns)]]

    def delete_rows(self, rows: Indices) -> None:
        if len(rows):
            kept = np.delete(np.arange(self.program.num_rows), rows)
            self.program = self.program.with_rows(kept)
            self._old_rows = self._old_rows[kept[kept < len(self._old_rows)]]

    def _send_changes(self, engine: LpEngine, old: Program, new: Program) -> None:
        height, width = len(self._old_rows), len(self._old_columns)
        if height < old.num_rows:
            engine.delete_rows(np.delete(np.arange(old.num_rows), self._old_rows))
        if width < old.num_columns:
            engine.delete_columns(np.delete(np.arange(old.num_columns), self._old_columns))
        if width < new.num_columns:
            vectors = (vector[width:] for vector in (new.cost, new.lower, new.upper))
            engine.add_columns(new.matrix[:height, width:].tocsc(), *vectors)
        super()._send_changes(engine, old, new)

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
        program = self.program
        if self._plainly_infeasible():
            broken = np.sign(np.clip(0.0, program.row_lower, program.row_upper))
            return unsolved(Outcome.INFEASIBLE, broken * (not program.num_columns))
        if not program.num_columns:
            return LpSolution(outcome=Outcome.OPTIMAL, value=0.0, bound=0.0, duals=np.zeros(program.num_rows))
        # A warm start can lead into a basis that the solver cannot leave.
        with suppress(SolverError):
            return self._verdict(watch, rescue=False)
        self._engine = None
        return self._verdict(watch, rescue=True)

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
            primal = np.minimum(np.maximum(found.primal, program.lower), program.upper) + 0.0
            proof = dual_bound(program, found.duals)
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
        start, self._start = self._start and _fitted(self._start, self.program), None
        with self._acquired() as engine:
            if start is not None:
                engine.set_basis(start)
            found = engine.solve(watch, rescue=rescue)
        if found.outcome is Outcome.LIMIT:
            watch.expire()
        if self._scale == 1 and self._plain_matrix is not None:
            return found
        factors = self._row_scales / self._scale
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
