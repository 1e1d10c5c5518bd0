"""The `Mip` of every backend. It takes a solver's word for a bound, but never for a solution."""

import heapq
import itertools
import math
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.apart import belongs_apart, solve_apart
from treecrg.backends.engine import LpEngine, MipEngine, Search, Tuning
from treecrg.backends.guards.big_m import solve_by_two_routes, tolerance_for
from treecrg.backends.guards.proof import Proof, leaking_column
from treecrg.backends.guards.rays import RayTest
from treecrg.backends.guards.scaling import cost_scale
from treecrg.backends.lp import EngineLp
from treecrg.backends.mirror import Mirror
from treecrg.backends.protocol import EXACT, LpSolution, MipOptions, MipSolution, Outcome
from treecrg.backends.watch import Progress, Watch
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.model.spans import EXTREME, wide_entries
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY

_RELAXATION_CREDIT = 8
"""A subproblem stops trying its LP first after this many misses in a row."""

_STRICT = 1e-9
"""The tolerance once the usual one has let a false solution through."""

_LOOSENING = 37

_BLIND_BRANCHES = 500
"""How often to branch with no leak to point at a column, before blaming the model's numbers."""

_residents = deque([None] * 128)
"""A solver takes up to megabytes for the smallest MIP, so only this many stay loaded between solves."""

_Box = dict[int, tuple[float, float]]


def _built(build: Callable[[Program, Tuning], MipEngine], tuning: Tuning, program: Program) -> MipEngine:
    return build(program, tuning)


class EngineMip(Mirror[MipEngine]):
    def __init__(
        self,
        program: Program,
        tuning: Tuning,
        build: Callable[[Program, Tuning], MipEngine],
        build_lp: Callable[[Program], LpEngine],
        *,
        is_route: bool = False,
    ) -> None:
        """A route is one of the two solves that a program with an extreme M gets."""
        super().__init__(program, partial(_built, build, tuning))
        self._build_lp, self._movable = build_lp, tuning.movable
        self._route = None if is_route else partial(EngineMip, tuning=tuning, build=build, build_lp=build_lp)
        self._tolerance = math.inf
        self._lp: EngineLp | None = None
        self._has_ray = RayTest(build_lp)
        self._resident = False
        self._linear = not program.integer.any()
        self._credit = _RELAXATION_CREDIT if tuning.subproblem else 0
        self.set_column_bounds(np.arange(program.num_columns), program.lower, program.upper)

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        whole = self._integer[columns]
        super().set_column_bounds(
            columns,
            np.where(whole, np.ceil(np.subtract(lower, FEASIBILITY)), lower),
            np.where(whole, np.floor(np.add(upper, FEASIBILITY)), upper),
        )

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        super().add_rows(matrix, lower, upper)
        if self._lp is not None:
            self._lp.add_rows(matrix, lower, upper)

    def solve(self, options: MipOptions = EXACT) -> MipSolution:
        watch = Watch(options.limits)
        solution = self._solve(options, watch)
        self._unload()
        watch.reraise()
        return solution

    def _unload(self) -> None:
        if not self._resident:
            with suppress(IndexError):
                # A deque of tokens needs no lock, which a finaliser must not wait for.
                weakref.finalize(self, _residents.append, _residents.pop())
                self._resident = True
        if not self._resident:
            self._discard()
        if not self._linear and (self._credit <= 0 or not self._resident):
            self._lp = None

    def _solve(self, options: MipOptions, watch: Watch) -> MipSolution:
        if self._cost_edited:
            self._scale = cost_scale(self._cost, self._scale)
        proof = Proof(self.program, options, self._scale)
        if options.start is not None:
            proof.offer(options.start)
        if watch.expired():
            return proof.ended(Outcome.LIMIT, -math.inf)
        if self._plainly_infeasible():
            return proof.result(math.inf)
        if self._linear:
            return self._solve_linear(proof, watch)
        entries, spans = wide_entries(proof.program)
        if self._route and (spans > EXTREME).any():
            return solve_by_two_routes(proof, watch, entries, spans, self._solve_route)
        self._tolerance = tolerance_for(spans)

        bound = self._try_relaxation(proof, watch) if self._credit > 0 else -math.inf
        if proof.closed_by(bound):
            return proof.result(bound)
        if bound == -math.inf and self._has_ray(proof.program, watch):
            return self._settle(proof, watch)
        found = self._search(proof, watch, strict=False)
        if found.outcome is Outcome.UNBOUNDED:
            # With no ray, this can only be "infeasible or unbounded".
            settled = self._settle(proof, watch)
            if settled.outcome is not Outcome.UNBOUNDED:
                return settled
        bound = max(bound, found.bound)
        if found.outcome is not Outcome.LIMIT and not proof.closed_by(bound):
            bound = self._branch(proof, watch, bound)
        return proof.result(bound)

    def _solve_route(self, program: Program, options: MipOptions, watch: Watch) -> MipSolution:
        assert self._route
        return self._route(program, is_route=True)._solve(options, watch)

    def _relax(self, lower: Floats, upper: Floats, watch: Watch) -> LpSolution:
        """Solves the linear relaxation of the current program within these bounds."""
        if self._lp is None:
            self._lp = EngineLp(self.program, self._build_lp)
        self._lp.set_cost(self._cost)
        self._lp.set_column_bounds(np.arange(len(lower)), lower, upper)
        self._lp.set_row_bounds(np.arange(len(self._rows.lower)), self._rows.lower, self._rows.upper)
        return self._lp.solve_within(watch)

    def _solve_linear(self, proof: Proof, watch: Watch) -> MipSolution:
        relaxed = self._relax(self._columns.lower, self._columns.upper, watch)
        if relaxed.outcome in (Outcome.UNBOUNDED, Outcome.LIMIT):
            return proof.ended(relaxed.outcome, -math.inf)
        if relaxed.outcome is Outcome.OPTIMAL:
            proof.offer(relaxed.primal)
        if proof.closed_by(relaxed.value):
            return proof.result(relaxed.value)
        return proof.result(self._branch(proof, watch, relaxed.value))

    def _try_relaxation(self, proof: Proof, watch: Watch) -> float:
        """The LP bound. A warm LP costs a fraction of setting up a MIP solve, and often settles it."""
        try:
            relaxed = self._relax(self._columns.lower, self._columns.upper, watch)
        except SolverError:
            self._credit = 0
            return -math.inf
        if relaxed.outcome is Outcome.OPTIMAL:
            proof.offer(relaxed.primal)
        self._credit = _RELAXATION_CREDIT if proof.closed_by(relaxed.value) else self._credit - 1
        return relaxed.value

    def _search(self, proof: Proof, watch: Watch, *, strict: bool) -> MipSolution:
        """One run of the engine. Its solutions go to the proof, and its bound comes back unscaled."""
        if watch.expired():
            return MipSolution(outcome=Outcome.LIMIT, bound=-math.inf, solutions=[])
        options, scale = proof.options, self._scale
        # A strict run may cover only a part of the program, so its bounds are not reported.
        listener = None if strict else options.on_progress
        start = proof.best if proof.best is not None and self.program.is_feasible(proof.best) else None
        search = Search(
            watch=watch,
            cutoff=(proof.value if start is None else options.cutoff) * scale,
            start=start,
            solutions=options.solutions,
            gap=0.0 if strict and proof.best is None else options.gap,
            absolute_gap=0.0 if strict and proof.best is None else options.absolute_gap * scale,
            tolerance=_STRICT if strict else self._tolerance,
            progress=None
            if listener is None
            else Progress(listener, watch, scale, options.cutoff, options.hints),
        )
        found = self._run(search)
        if found.outcome is Outcome.UNBOUNDED:
            return MipSolution(outcome=found.outcome, bound=-math.inf, solutions=[])
        # The engine proves nothing about what lies beyond its cutoff.
        bound = min(found.bound, search.cutoff) / scale
        feasible = [proof.offer(values) for values in found.solutions]
        if feasible and not (feasible[0] or proof.closed_by(bound)):
            self._repair(proof, found.solutions[0], watch)
        return MipSolution(outcome=found.outcome, bound=bound, solutions=found.solutions)

    def _run(self, search: Search) -> MipSolution:
        try:
            return self._run_apart(search) or self._run_here(search)
        except SolverError:
            self._discard()
            if search.tolerance >= FEASIBILITY:
                raise
        # Rounding error in large values can exceed a tight tolerance, and the solver then gives up.
        return self._run(attrs.evolve(search, tolerance=search.tolerance * _LOOSENING))

    def _run_here(self, search: Search) -> MipSolution:
        engine = self._acquire()
        try:
            return engine.solve(search)
        finally:
            engine.release()

    def _run_apart(self, search: Search) -> MipSolution | None:
        if not (self._movable and belongs_apart(self._matrix.nnz, search)):
            return None
        self._rescale()
        return solve_apart(partial(self._build, self._send_all()), search)

    def _repair(self, proof: Proof, values: Floats, watch: Watch) -> float:
        """Fixes the rounded integers and solves for the rest. Returns the bound for that choice."""
        fixed = proof.program.rounded(values)
        lower = np.where(self._integer, fixed, self._columns.lower)
        upper = np.where(self._integer, fixed, self._columns.upper)
        repaired = self._relax(lower, upper, watch)
        if repaired.outcome is Outcome.OPTIMAL:
            proof.offer(repaired.primal)
        return repaired.value

    def _settle(self, proof: Proof, watch: Watch) -> MipSolution:
        """Tells unbounded from infeasible: any solution at all shows the first."""
        if not self._cost.any():
            return proof.result(math.inf)
        if proof.best is None:
            with self._changed(cost=np.zeros(len(self._cost))):
                found = self._solve(EXACT, watch)
            if found.outcome is Outcome.LIMIT:
                return proof.ended(Outcome.LIMIT, -math.inf)
            if found.outcome is Outcome.INFEASIBLE:
                return proof.result(math.inf)
            proof.offer(found.solutions[0])
        return proof.ended(Outcome.UNBOUNDED, -math.inf)

    def _branch(self, proof: Proof, watch: Watch, bound: float) -> float:
        """Closes a gap that the solver's tolerances hid, and returns the new bound.

        The engine runs again with tight tolerances. Where a false solution still gets through, the program
        is split on the column that leaks: below its rounded value, at it, and above it.
        """
        order = itertools.count()
        boxes: list[tuple[float, int, _Box]] = [(bound, 0, {})]
        closed, blind = math.inf, 0
        while boxes and not proof.closed_by(boxes[0][0]):
            bound, _, box = heapq.heappop(boxes)
            with self._inside(box) as program:
                found = self._search_strictly(proof, watch)
                bound = max(bound, found.bound)
                if proof.closed_by(bound):
                    closed = min(closed, bound)
                    continue
                if found.outcome is Outcome.LIMIT:
                    return min(closed, bound, boxes[0][0] if boxes else math.inf)
                suspect = leaking_column(program, found.solutions[0]) if found.solutions else None
                if suspect is None or (blind := blind + (not suspect[1])) > _BLIND_BRANCHES:
                    raise SolverError(
                        "the solver's optimum fails the check against the model's rows; "
                        "rescale the model, or try another backend"
                    )
                column = suspect[0]
                lower, upper = program.lower[column], program.upper[column]
                value = program.rounded(found.solutions[0])[column]
            for sides in ((value, value), (lower, value - 1), (value + 1, upper)):
                if sides[0] <= sides[1]:
                    heapq.heappush(boxes, (bound, -next(order), {**box, column: sides}))
        return min(closed, boxes[0][0] if boxes else math.inf)

    def _search_strictly(self, proof: Proof, watch: Watch) -> MipSolution:
        """A strict run; once every integer is fixed, the LP has the last word."""
        lower, upper = self._columns.lower, self._columns.upper
        if self._linear or (lower < upper)[self._integer].any():
            return self._search(proof, watch, strict=True)
        fixed = np.where(self._integer, lower, 0.0)
        entries = abs(self._matrix) @ (~self._integer).astype(float)
        if (entries[self.program.broken_rows(fixed)] == 0).any():
            return MipSolution(outcome=Outcome.INFEASIBLE, bound=math.inf, solutions=[])
        bound = self._repair(proof, fixed, watch)
        if proof.closed_by(bound):
            return MipSolution(outcome=Outcome.OPTIMAL, bound=bound, solutions=[])
        return self._search(proof, watch, strict=True)

    @contextmanager
    def _inside(self, box: _Box) -> Iterator[Program]:
        columns = np.array(list(box), dtype=int)
        before = self._columns.lower[columns], self._columns.upper[columns]
        self.set_column_bounds(columns, *np.array(list(box.values())).reshape(-1, 2).T)
        try:
            yield self.program
        finally:
            self.set_column_bounds(columns, *before)
