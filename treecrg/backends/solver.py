"""One run of a MIP solver. Its solutions are checked, and its bound is held against every known point."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import attrs
import numpy as np

from treecrg.backends.apart import belongs_apart, solve_apart
from treecrg.backends.engine import LpEngine, MipEngine, MipRequest, Tuning
from treecrg.backends.guards.lp_checks import directions
from treecrg.backends.guards.proof import Proof
from treecrg.backends.lp import EngineLp
from treecrg.backends.mirror import Mirror
from treecrg.backends.protocol import LpSolution, MipSolution, Outcome
from treecrg.backends.watch import Progress, Watch
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE


class Contradiction(SolverError):
    """A checked solution costs less than the solver's bound."""


@attrs.frozen
class Engines:
    """A solver's two engines, as one MIP is to use them."""

    lp: Callable[[Program], LpEngine]
    mip: Callable[[Program], MipEngine]
    tuning: Tuning

    def relax(self, program: Program, watch: Watch) -> LpSolution:
        return EngineLp(program, self.lp).solve_within(watch)

    def has_ray(self, program: Program, watch: Watch) -> bool:
        """A MIP solver cannot be asked: Gurobi's presolve, for one, calls some unbounded MIPs optimal."""
        if program.least_cost > -INFINITE:
            return False
        cone = directions(program)
        cone = cone.restricted(np.arange(cone.num_rows), np.flatnonzero(cone.lower < cone.upper))
        return self.relax(cone.binding(), watch).outcome is Outcome.UNBOUNDED

    def complete(self, program: Program, values: Floats, watch: Watch) -> LpSolution:
        """The best point that has these values' integers."""
        return self.relax(held_at(program, program.rounded(values), program.integer), watch)

    def checked(
        self, bound: float, known: Floats | None, program: Program, proof: Proof, watch: Watch
    ) -> float:
        """A bound on the program, unless a known point shows it false."""
        if known is None or not proof.passes(bound, known) or not program.is_feasible(known):
            return bound
        # A point may owe its low cost to the tolerances, so an LP decides.
        best = self.complete(program, known, watch)
        if best.outcome is Outcome.OPTIMAL and proof.passes(bound, best.primal):
            raise Contradiction("the solver proved a bound that a checked solution contradicts")
        return min(bound, best.bound)


def held_at(program: Program, values: Floats, integers: Flags) -> Program:
    lower, upper = np.where(integers, values, [program.lower, program.upper])
    return substituted(attrs.evolve(program, lower=lower, upper=upper))


def substituted(program: Program) -> Program:
    """With the fixed integers moved into the sides, where a big M among them harms nothing."""
    fixed = program.integer & (program.lower == program.upper)
    return without_entries(program, np.flatnonzero(fixed[program.matrix.indices]))


def without_entries(program: Program, entries: Indices) -> Program:
    """A relaxation in which each of these terms is, for its row alone, whatever suits that row best."""
    matrix, rows = program.matrix.astype(float), program.entry_rows[entries]
    terms = matrix.data[entries] * np.array([program.lower, program.upper])[:, matrix.indices[entries]]
    least, most = (np.bincount(rows, side, program.num_rows) for side in np.sort(terms, axis=0))
    matrix.data[entries] = 0.0
    matrix.eliminate_zeros()
    lower, upper = program.row_lower - most, program.row_upper - least
    return attrs.evolve(program, matrix=matrix, row_lower=lower, row_upper=upper)


class MipSolver(Mirror[MipEngine]):
    def __init__(self, program: Program, engines: Engines) -> None:
        super().__init__(program, engines.mip)
        self._engines = engines

    def search(
        self, proof: Proof, watch: Watch, tolerance: float = FEASIBILITY, elsewhere: float = math.inf
    ) -> MipSolution:
        """The program has no ray. It may be a part of the proof's, whose rest has the bound `elsewhere`."""
        if watch.expired():
            return MipSolution(outcome=Outcome.LIMIT)
        if self._plainly_infeasible():
            return MipSolution(outcome=Outcome.INFEASIBLE, bound=math.inf)
        program, options = self.program, proof.options
        scale = self._cost_scale()
        start = proof.best if proof.best is not None and program.is_feasible(proof.best) else None
        cutoff = proof.value if start is None else options.cutoff

        def report(bound: float, values: Floats | None) -> None:
            assert options.on_progress
            bound = min(bound / scale, cutoff)
            is_false = start is not None and proof.passes(bound, start)
            options.on_progress(-math.inf if is_false else min(bound, elsewhere), values)

        request = MipRequest(
            watch=watch,
            cutoff=cutoff * scale,
            start=start,
            solutions=options.solutions,
            gap=options.gap,
            absolute_gap=options.absolute_gap * scale,
            tolerance=tolerance,
            progress=Progress(report, watch, options.hints) if options.on_progress else None,
        )
        found = self._run(request)
        if found.outcome is Outcome.UNBOUNDED:
            # With no ray this can only mean "infeasible", which a run with no objective has to confirm.
            with self._changed(cost=np.zeros(program.num_columns)):
                found = self._run(attrs.evolve(request, cutoff=math.inf, progress=None))
            found = attrs.evolve(found, bound=math.inf if found.outcome is Outcome.INFEASIBLE else -math.inf)
        # The engine proves nothing about what lies beyond its cutoff.
        bound = min(found.bound / scale, cutoff)
        feasible = [proof.offer(values) for values in found.solutions]
        needs_repair = feasible and not (feasible[0] or proof.closed_by(bound))
        # The solver may have overlooked a slight cost on a variable that can go far.
        may_overlook = not (self._engines.tuning.subproblem or program.integer.all())
        if needs_repair or (feasible and may_overlook and found.outcome is Outcome.OPTIMAL):
            with suppress(SolverError):
                proof.accept(self._engines.complete(proof.program, found.solutions[0], watch))
        for known in (proof.best, start, proof.earlier):
            bound = self._engines.checked(bound, known, program, proof, watch)
        return attrs.evolve(found, bound=bound)

    def _run(self, request: MipRequest) -> MipSolution:
        if self._engines.tuning.movable and belongs_apart(self.program.matrix.nnz, request):
            self._engine = None
            if found := solve_apart(partial(self._build, self._scaled()), request):
                return found
        with self._acquired() as engine:
            return engine.solve(request)
