"""The `Mip` of every backend: one run of the solver where it can be trusted, and else a search around it."""

import math
import weakref
from collections import deque
from contextlib import suppress

import attrs
import numpy as np

from treecrg.backends.guards.branching import Branching
from treecrg.backends.guards.proof import Proof
from treecrg.backends.lp import EngineLp
from treecrg.backends.protocol import EXACT, LpSolution, MipOptions, MipSolution, Outcome
from treecrg.backends.solver import Contradiction, Engines, MipSolver
from treecrg.backends.watch import Watch
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.model.spans import wide_entries
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import ceil, floor

_RELAXATION_CREDIT = 8
"""A subproblem stops trying its LP first after this many misses in a row."""

_residents = deque([None] * 128)
"""A solver takes up to megabytes for the smallest MIP, so only this many stay loaded between solves."""


class EngineMip(MipSolver):
    def __init__(self, program: Program, engines: Engines) -> None:
        super().__init__(program, engines)
        self._lp: EngineLp | None = None
        self._last: Floats | None = None
        self._resident = False
        self._credit = _RELAXATION_CREDIT if engines.tuning.subproblem else 0
        self.set_column_bounds(np.arange(program.num_columns), program.lower, program.upper)

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        whole = self.program.integer[columns]
        super().set_column_bounds(columns, *np.where(whole, [ceil(lower), floor(upper)], [lower, upper]))

    def solve(self, options: MipOptions = EXACT) -> MipSolution:
        watch = Watch(options.limits)
        solution = self._solve(options, watch)
        self._last = solution.solutions[0] if solution.solutions else self._last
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
            self._engine = None
        if self.program.integer.any() and (self._credit <= 0 or not self._resident):
            self._lp = None

    def _solve(self, options: MipOptions, watch: Watch) -> MipSolution:
        proof = Proof(self.program, options, self._cost_scale(), self._last)
        if options.start is not None:
            proof.offer(options.start)
        if watch.expired():
            return proof.ended(Outcome.LIMIT)
        if self._plainly_infeasible():
            return proof.result(math.inf)
        if not self.program.integer.any():
            relaxed = self._relax(watch)
            if relaxed.outcome in (Outcome.UNBOUNDED, Outcome.LIMIT):
                return proof.ended(relaxed.outcome)
            found = proof.result(proof.accept(relaxed, is_exact=True), is_complete=True)
            return attrs.evolve(found, duals=relaxed.duals) if relaxed.outcome is Outcome.OPTIMAL else found

        bound = self._try_relaxation(proof, watch) if self._credit > 0 else -math.inf
        if proof.closed_by(bound):
            return proof.result(bound)
        if bound == -math.inf and self._engines.has_ray(proof.program, watch):
            return self._unbounded_unless_empty(proof, watch)
        try:
            if len(wide_entries(proof.program)[0]):
                return Branching(proof, watch, self._engines).run(bound)
            found = self.search(proof, watch)
            if found.outcome is Outcome.LIMIT or proof.closed_by(found.bound):
                return proof.result(max(bound, found.bound))
            return Branching(proof, watch, self._engines, leaks=True).run(max(bound, found.bound))
        except Contradiction:
            return Branching(proof, watch, self._engines, lies=True).run(bound)

    def _relax(self, watch: Watch) -> LpSolution:
        self._lp = self._lp or EngineLp(self.program, self._engines.lp)
        self._lp.program = self.program.relaxed()
        return self._lp.solve_within(watch)

    def _try_relaxation(self, proof: Proof, watch: Watch) -> float:
        """The LP bound. A warm LP costs a fraction of setting up a MIP solve, and often settles it."""
        bound = -math.inf
        with suppress(SolverError):
            bound = proof.accept(self._relax(watch))
        self._credit = _RELAXATION_CREDIT if proof.closed_by(bound) else self._credit - 1
        return bound

    def _unbounded_unless_empty(self, proof: Proof, watch: Watch) -> MipSolution:
        """The relaxation has a ray, so any solution at all shows that the program is unbounded."""
        if proof.best is None:
            with self._changed(cost=np.zeros(self.program.num_columns)):
                found = self._solve(EXACT, watch)
            if not found.solutions:
                return proof.result(math.inf if found.outcome is Outcome.INFEASIBLE else -math.inf)
            proof.offer(found.solutions[0])
        return proof.ended(Outcome.UNBOUNDED)
