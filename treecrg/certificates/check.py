"""The checks, the cheapest first: the model, the solution, the bound's arithmetic, each block's MIP."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import attrs
import numpy as np

from treecrg.backends.protocol import Backend, MipOptions
from treecrg.certificates.blocks import Blocks, Names
from treecrg.certificates.certificate import Certificate, Rejected
from treecrg.certificates.duals import exact_dot, proved_bound
from treecrg.model.conditions import require_linear
from treecrg.model.digest import model_digest
from treecrg.model.granularity import gap_floor, rounding_margin
from treecrg.model.model import Model
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE, ROUNDING, ZERO
from treecrg.presolve.magnitudes import magnitudes
from treecrg.presolve.scaling import Scaling
from treecrg.runtime.budget import Limits

TOLERANCE = FEASIBILITY
"""For rows and bounds, each in its own unit; relative for the objective and the bound."""


@attrs.frozen
class Verdict:
    """What was proved, in the model's own sense. If the certificate is not accepted, `reason` says why."""

    accepted: bool
    reason: str = ""
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None


def check(
    model: Model,
    certificate: Certificate,
    backend: Backend | None,
    workers: int,
    on_block: Callable[[str], object] = lambda name: None,
) -> Verdict:
    """`on_block` hears the name of each block whose bound has been proved. Duals need no backend."""
    require_linear(model, "a certificate")
    try:
        if certificate.model != model_digest(model):
            raise Rejected("it was made for another model")
        claims = _Claims(model, certificate)
        objective = claims.solution_cost()
        if certificate.duals is not None:
            claims.check_duals()
        else:
            assert backend is not None
            blocks = Blocks(model, certificate)
            needed = claims.needed_total(blocks, objective)
            _prove_blocks(blocks, certificate, needed, backend, workers, on_block)
    except Rejected as flaw:
        return Verdict(False, str(flaw))
    if objective == math.inf:
        return Verdict(True, bound=certificate.bound)
    value = model.in_own_sense(objective)
    return Verdict(True, "", value, certificate.bound, abs(value - certificate.bound) / claims.size(value))


def with_proved_bound(model: Model, certificate: Certificate) -> tuple[Certificate, float]:
    """The certificate with the bound that its duals give, and the gap that is then left."""
    claims = _Claims(model, certificate)
    value, bound = model.in_own_sense(claims.solution_cost()), claims.dual_bound()
    return certificate._replace(bound=bound), abs(value - bound) / claims.size(value)


class _Claims:
    """What can be checked without a solver."""

    def __init__(self, model: Model, certificate: Certificate) -> None:
        self._model, self._certificate, self._scaling = model, certificate, Scaling.of(model.program)
        self._floor = self._scaling.cost * gap_floor(self._scaling.program, self._scaling.cost)
        self._values = np.zeros(len(model.variables))

    def size(self, value: float) -> float:
        """What a relative tolerance is relative to, as in a run."""
        return max(abs(value), self._floor)

    def solution_cost(self) -> float:
        """As minimised; infinite if no solution is claimed."""
        model, claimed, solution = self._model, self._certificate.objective, self._certificate.solution
        if claimed is None and solution is None:
            return math.inf
        if claimed is None or solution is None:
            raise Rejected("it has only one of a solution and its objective")
        values = self._values
        values[used := Names(model).columns(solution)] = list(solution.values())
        self._check_solution(values)
        cost = float(exact_dot(model.program.cost[used], values[used]))
        if abs((value := model.in_own_sense(cost)) - claimed) > TOLERANCE * self.size(value):
            raise Rejected(f"the solution's objective is {value:.10g}, not {claimed:.10g}")
        return cost

    def dual_bound(self) -> float:
        """In the model's own sense. It needs the values that `solution_cost` has read."""
        model, certificate = self._model, self._certificate
        if certificate.solution is None:
            raise Rejected("it has duals, and no solution")
        return model.in_own_sense(proved_bound(model, self._scaling, certificate.duals or {}, self._values))

    def check_duals(self) -> None:
        proved, claimed = self.dual_bound(), self._certificate.bound
        if not abs(proved - claimed) <= TOLERANCE * self.size(claimed):
            raise Rejected(f"its numbers give a bound of {proved:.10g}, not {claimed:.10g}")

    def _check_solution(self, values: Floats) -> None:
        model, scaling = self._model, self._scaling
        program, scaled = scaling.program, values / scaling.columns
        outside = np.maximum(program.lower - scaled, scaled - program.upper) > TOLERANCE
        for column in np.flatnonzero(outside | (program.integer & (values != values.round()))).tolist():
            raise Rejected(f"the solution's {model.variables[column]!r} is outside its domain")
        activity = program.matrix @ scaled
        excess = np.maximum(program.row_lower - activity, activity - program.row_upper)
        for row in scaling.broken_rows(values).tolist():
            raise Rejected(
                f"the solution breaks row {model.rows[row]!r} by {excess[row] * scaling.rows[row]:.3g}"
            )
        # That rule allows for rounding in large values, so values that dwarf the model could hide any breach.
        numbers = np.abs(
            np.hstack(
                [program.lower, program.upper, program.row_lower, program.row_upper, program.matrix.data]
            )
        )
        doubt = excess + ROUNDING * (abs(program.matrix) @ np.abs(scaled))
        for row in np.flatnonzero(doubt > TOLERANCE * numbers[numbers < INFINITE].max(initial=1.0)).tolist():
            raise Rejected(f"the solution's values in row {model.rows[row]!r} are too large to be checked")

    def needed_total(self, blocks: Blocks, objective: float) -> Fraction:
        """The least sum of the blocks' minima, as a solver finds them, that proves the claimed bound."""
        model, certificate, step = self._model, self._certificate, self._certificate.step
        total = math.fsum([blocks.constant, *(claim.bound for claim in certificate.blocks)])
        claimed, size = model.sign * (certificate.bound - model.constant), self.size(certificate.bound)
        needed, strongest = claimed - TOLERANCE * size, total
        if step and math.isfinite(total):
            self._check_step(step)
            # No cost lies between two multiples of the step, so it is enough to pass the lower one.
            margin, exact = rounding_margin(total, step), Fraction(step)
            needed = min(needed, float(exact * (math.ceil(Fraction(needed) / exact) - 1)) + margin / 2)
            strongest = max(total, float(exact * math.ceil(Fraction(total - 2 * margin) / exact)))
        follows = min(strongest, objective)
        if not (total >= needed and follows - TOLERANCE * size <= claimed <= objective + TOLERANCE * size):
            own = model.in_own_sense(follows)
            raise Rejected(f"its numbers give a bound of {own:.10g}, not {certificate.bound:.10g}")
        return Fraction(needed + self._rounding(blocks, size, total - needed)) - Fraction(blocks.constant)

    def _rounding(self, blocks: Blocks, size: float, spare: float) -> float:
        """What is lost when the multipliers' sums become costs in floating point.

        A solver's own errors grow with those costs too, so they may not dwarf the model's objective.
        """
        program = self._model.program
        usual = np.ones(program.num_columns)
        if not program.integer.all():
            usual[~program.integer] = np.exp2(np.nan_to_num(magnitudes(program)))
        resolved = max(size, float(np.abs(program.cost) @ usual)) * TOLERANCE / ZERO
        added = [float(abs(term)) for terms in blocks.terms for term in terms.values()]
        largest, lost = max(added, default=0.0), math.fsum(map(math.ulp, added))
        if lost > spare or largest > min(resolved, INFINITE):
            raise Rejected(f"its multipliers, of up to {largest:.3g}, are too large for a solver to check it")
        return lost

    def _check_step(self, step: float) -> None:
        """A cost may miss a multiple by its own rounding error, while that is small beside the step."""
        program = self._model.program
        if step > 0 and program.integer[program.cost != 0].all():
            costs = np.unique(np.abs(program.cost))
            misses = np.abs([math.remainder(cost, step) for cost in costs.tolist()])
            if (misses <= np.minimum(2 * ROUNDING * costs, rounding_margin(0.0, step) / 2)).all():
                return
        raise Rejected(f"not every solution's cost is a multiple of {step:.10g}")


def _prove_blocks(
    blocks: Blocks,
    certificate: Certificate,
    needed: Fraction,
    backend: Backend,
    workers: int,
    on_block: Callable[[str], object],
) -> None:
    claims, unit, ended = certificate.blocks, Fraction(blocks.unit), threading.Event()
    spare = sum(Fraction(claim.bound) for claim in claims) - needed

    def prove(block: int) -> Fraction:
        claim, constant, program = claims[block], blocks.constants[block], blocks.program(block)
        enough = float((Fraction(claim.bound) - spare / (2 * len(claims)) - constant) / unit)
        # With a cutoff the solver only has to show that nothing is cheaper. It may overlook a near tie.
        cutoff = enough + TOLERANCE * (abs(enough) + np.abs(program.cost).sum())
        options = MipOptions(cutoff=cutoff, limits=Limits(interrupted=ended.is_set))
        # The solver's defaults, so that a fault of the methods' tuning cannot pass here as well.
        bound = min(enough, backend.mip(program, subproblem=False).solve(options).bound)
        if not bound >= (Fraction(claim.bound) - spare - constant) / unit:
            least = bound * blocks.unit + constant
            is_close = math.isclose(least, claim.bound, rel_tol=TOLERANCE)
            hint = "; that is within this solver's tolerance, so try another backend" if is_close else ""
            raise Rejected(
                f"block {claim.name!r} has a minimum of {least:.14g}, not {claim.bound:.14g}{hint}"
            )
        return Fraction(bound) * unit + constant

    threads, proved = ThreadPoolExecutor(workers, thread_name_prefix="treecrg"), Fraction()
    try:
        for claim, bound in zip(claims, threads.map(prove, range(len(claims))), strict=True):
            proved += bound
            on_block(claim.name)
    finally:
        ended.set()
        threads.shutdown(cancel_futures=True)
    if proved < needed:
        raise Rejected("together, the blocks' minima fall short of what is claimed for them")
