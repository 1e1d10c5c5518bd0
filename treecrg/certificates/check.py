"""The checks, the cheapest first: the model, the solution, the bound's arithmetic, each block's MIP."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np

from treecrg.backends.protocol import Backend, MipOptions
from treecrg.certificates.blocks import Blocks, Names
from treecrg.certificates.certificate import Certificate, Rejected
from treecrg.model.digest import model_digest
from treecrg.model.model import Model
from treecrg.runtime.budget import Limits

TOLERANCE = 1e-6
"""Absolute for rows and bounds, and relative for the objective and the bound."""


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
    backend: Backend,
    workers: int,
    on_block: Callable[[str], object] = lambda name: None,
) -> Verdict:
    """`on_block` hears the name of each block whose bound has been proved."""
    try:
        if certificate.model != model_digest(model):
            raise Rejected("it was made for another model")
        objective = _solution_cost(model, certificate)
        _prove_bound(model, certificate, objective, backend, workers, on_block)
    except Rejected as flaw:
        return Verdict(False, str(flaw))
    if objective == math.inf:
        return Verdict(True, bound=certificate.bound)
    value = model.in_own_sense(objective)
    return Verdict(True, "", value, certificate.bound, abs(value - certificate.bound) / _size(model, value))


def _size(model: Model, value: float) -> float:
    """What a relative tolerance is relative to."""
    return max(abs(value), min(1.0, float(np.abs(model.program.cost).max(initial=0.0))) or 1.0)


def _solution_cost(model: Model, certificate: Certificate) -> float:
    """As minimised; infinite if no solution is claimed."""
    program, claimed, solution = model.program, certificate.objective, certificate.solution
    if claimed is None and solution is None:
        return math.inf
    if claimed is None or solution is None:
        raise Rejected("it has only one of a solution and its objective")
    values = np.zeros(program.num_columns)
    values[Names(model).columns(solution)] = list(solution.values())
    outside = np.maximum(program.lower - values, values - program.upper) > TOLERANCE
    for column in np.flatnonzero(outside | (program.integer & (values != values.round()))).tolist():
        raise Rejected(f"the solution's {model.variables[column]!r} is outside its domain")
    activity = program.matrix @ values
    rounding = abs(program.matrix) @ (np.abs(values) * np.where(program.integer, 1e-13, 1e-9))
    excess = np.maximum(program.row_lower - activity, activity - program.row_upper)
    for row in np.flatnonzero(excess > TOLERANCE + rounding).tolist():
        raise Rejected(f"the solution breaks row {model.rows[row]!r} by {excess[row]:.3g}")
    cost = float(program.cost @ values)
    if abs((value := model.in_own_sense(cost)) - claimed) > TOLERANCE * _size(model, value):
        raise Rejected(f"the solution's objective is {value:.10g}, not {claimed:.10g}")
    return cost


def _prove_bound(
    model: Model,
    certificate: Certificate,
    objective: float,
    backend: Backend,
    workers: int,
    on_block: Callable[[str], object],
) -> None:
    blocks, claims = Blocks(model, certificate), certificate.blocks
    total = blocks.constant + math.fsum(claim.bound for claim in claims)
    needed = _needed_total(model, certificate, total, objective)
    spare, ended = total - needed, threading.Event()

    def prove(block: int) -> float:
        # With a cutoff the solver only has to show that nothing is cheaper.
        cutoff = claims[block].bound - spare / (2 * len(claims))
        options = MipOptions(cutoff=cutoff, limits=Limits(interrupted=ended.is_set))
        # The solver's defaults, so that a fault of the methods' tuning cannot pass here as well.
        return backend.mip(blocks.program(block), subproblem=False).solve(options).bound

    threads, proved = ThreadPoolExecutor(workers, thread_name_prefix="treecrg"), [blocks.constant]
    try:
        for claim, bound in zip(claims, threads.map(prove, range(len(claims))), strict=True):
            if not bound >= claim.bound - spare:
                raise Rejected(f"block {claim.name!r} has a minimum of {bound:.10g}, not {claim.bound:.10g}")
            proved.append(bound)
            on_block(claim.name)
    finally:
        ended.set()
        threads.shutdown(cancel_futures=True)
    if not math.fsum(proved) >= needed:
        raise Rejected("together, the blocks' minima fall short of what is claimed for them")


def _needed_total(model: Model, certificate: Certificate, total: float, objective: float) -> float:
    """The least sum of the blocks' minima that proves the claimed bound. `total` is the claimed sum."""
    claimed, step = model.sign * (certificate.bound - model.constant), certificate.step
    tolerance = TOLERANCE * _size(model, certificate.bound)
    needed, strongest = claimed - tolerance, total
    if step and math.isfinite(total):
        _check_step(model, step)
        # No solution's cost lies between two multiples of the step, so it is enough to pass the lower one.
        margin = 5e-5 * step + 5e-8 * abs(total)
        needed = min(needed, step * (np.ceil(needed / step) - 1) + margin)
        strongest = max(total, step * np.ceil((total - 4 * margin) / step))
    if not (total >= needed and min(strongest, objective) - tolerance <= claimed <= objective + tolerance):
        follows = model.in_own_sense(min(strongest, objective))
        raise Rejected(f"its numbers give a bound of {follows:.10g}, not {certificate.bound:.10g}")
    return float(needed)


def _check_step(model: Model, step: float) -> None:
    costed = model.program.cost != 0
    multiples = model.program.cost[costed] / max(step, 1e-100)
    whole = np.abs(multiples - multiples.round()) <= 1e-12 * np.abs(multiples)
    if not (step >= 1e-100 and (whole & model.program.integer[costed]).all()):
        raise Rejected(f"not every solution's cost is a multiple of {step:.10g}")
