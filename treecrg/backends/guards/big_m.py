"""Programs in which a big M puts the values that matter near a solver's tolerances, or below them.

No setting is safe for the second kind. With presolve or without, at any tolerance, HiGHS and SCIP prove false
bounds on some of them, and different settings tend to fail together. So the second route changes the rows.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import attrs
import numpy as np

from treecrg.backends.guards.proof import Proof
from treecrg.backends.protocol import EXACT, MipOptions, MipSolution, Outcome
from treecrg.backends.watch import Watch
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.model.spans import EXTREME
from treecrg.numerics.arrays import Floats, Indices
from treecrg.presolve.coefficients import tighten, with_sizes

_MARGIN = 0.013
"""The tolerance, times the span. It is no round number, as a value that equals the tolerance is the worst."""
_CAPPED_SPAN = 1e6
_CAPPED_SHARE = 0.25
"""Of the time that is left."""

Solve = Callable[[Program, MipOptions, Watch], MipSolution]


def tolerance_for(spans: Floats) -> float:
    """One that is well below the values of every row that a tolerance can serve; `inf` for the usual one."""
    served = spans[spans <= EXTREME]
    return _MARGIN / float(served.max()) if len(served) else math.inf


def solve_by_two_routes(
    proof: Proof, watch: Watch, entries: Indices, spans: Floats, solve: Solve
) -> MipSolution:
    """First with each extreme M capped, for solutions only; then in full, with what the best of them implies.

    The first route finds the solutions with small values, which are those that a solver overlooks. Their cost
    bounds the variables, which mostly leaves no extreme M for the second.
    """
    program, options = proof.program, proof.options
    extreme = spans > EXTREME
    sizes = np.abs(program.matrix.data[entries]) * _CAPPED_SPAN / spans
    capped = with_sizes(program, entries[extreme], sizes[extreme])
    report = options.on_progress
    unproved = None if report is None else lambda _, values: report(-math.inf, values)
    early = watch.shortened(_CAPPED_SHARE)
    # This route proves nothing, so its failure loses nothing.
    with suppress(SolverError):
        _offer(proof, solve(capped, attrs.evolve(options, on_progress=unproved), early), watch, solve)
    early.reraise()

    value = proof.value
    tight = tighten(program, cutoff=value + 1e-6 * max(abs(value), 1.0))
    start = proof.best if proof.best is not None and tight.is_feasible(proof.best) else None
    proved = None if report is None else lambda bound, values: report(min(bound, value), values)
    cutoff = value if start is None else options.cutoff
    found = solve(tight, attrs.evolve(options, start=start, cutoff=cutoff, on_progress=proved), watch)
    _offer(proof, found, watch, solve)
    if found.outcome is Outcome.UNBOUNDED:
        return proof.ended(found.outcome, -math.inf)
    return proof.result(found.bound)


def _offer(proof: Proof, found: MipSolution, watch: Watch, solve: Solve) -> None:
    """Where a solution breaks the true rows, its integers stay and the rest is solved for again."""
    program = proof.program
    for values in found.solutions:
        if not proof.offer(values):
            lower, upper = np.where(program.integer, values, [program.lower, program.upper])
            fixed = attrs.evolve(program, lower=lower, upper=upper).relaxed()
            for completed in solve(fixed, EXACT, watch).solutions:
                proof.offer(completed)
