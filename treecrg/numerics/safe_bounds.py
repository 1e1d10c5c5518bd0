"""Bounds from any duals, however inexact, and the checks on rays (Neumaier and Shcherbina 2004).

For any `y`, with `r = cost - y @ matrix`, every solution costs at least
`min(r @ x within the bounds) + min(y @ activities within the sides)`.
"""

import math

import attrs
import numpy as np

from treecrg.numerics.arrays import Floats, LinearProgram
from treecrg.numerics.propagation import implied_bounds
from treecrg.numerics.tolerances import INFINITE, ROUNDING, ZERO

NOISE = math.sqrt(ROUNDING * ZERO)
"""What is left of a sum that a solve with a basis makes zero, relative to the sizes of its terms."""


@attrs.frozen(eq=False)
class DualBound:
    """`bound` is the least of `reduced @ x + duals @ activities`, less a margin for rounding.

    Attributes:
        bound: It is `-inf` where a reduced cost points to a missing bound that the rows do not supply.
        reduced: Zero where it is noise.
        duals: Those in use. None of them points to a missing side.
        size: The sum of the sizes of the bound's terms.
    """

    bound: float
    reduced: Floats
    duals: Floats
    size: float


def dual_bound(program: LinearProgram, duals: Floats, *, with_cost: bool = True) -> DualBound:
    """It holds for the solutions whose `integer` variables are whole.

    A reduced cost that is noise is charged as far as its variable's bound, but not past the value at which
    that variable alone would outweigh all other terms.
    """
    cost = program.cost if with_cost else np.zeros(len(program.cost))
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals = np.where((np.abs(sides) < INFINITE) & np.isfinite(duals), duals, 0.0)
    found = _within(program, cost, duals, program.lower, program.upper)
    if found.bound > -math.inf:
        return found
    # A dual that is itself noise leaves a reduced cost with nothing to be small against.
    usual = np.abs(cost).max() / (np.abs(program.matrix.data).max(initial=0.0) or math.inf)
    cleaned = _within(program, cost, _without_noise(duals, usual), program.lower, program.upper)
    if cleaned.bound > -math.inf:
        return cleaned
    return _within(program, cost, duals, *implied_bounds(program, rounds=1))


def proves_infeasible(program: LinearProgram, ray: Floats) -> bool:
    """Farkas's lemma: with no cost, a bound above zero leaves no solution."""
    return dual_bound(program, ray, with_cost=False).bound > 0


def improving_ray(program: LinearProgram, direction: Floats) -> Floats | None:
    """The direction, cleaned, if the cost falls along it and no row or bound ever stops it."""
    direction = np.clip(direction, recession(program.lower), recession(program.upper))
    for ray in (_without_noise(direction), direction):
        slopes, noise = program.matrix @ ray, NOISE * (abs(program.matrix) @ np.abs(ray))
        free = (slopes + noise >= recession(program.row_lower)) & (
            slopes - noise <= recession(program.row_upper)
        )
        if free.all() and program.cost @ ray < -NOISE * (np.abs(program.cost) @ np.abs(ray)):
            return ray
    return None


def recession(sides: Floats) -> Floats:
    """The sides that a direction has to obey."""
    return np.where(np.abs(sides) < INFINITE, 0.0, np.copysign(np.inf, sides))


def reduced_costs(program: LinearProgram, cost: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """`cost - duals @ matrix`, and the sizes of each one's terms. SciPy takes longer on a small matrix."""
    matrix = program.matrix
    terms = duals.repeat(matrix.indptr[1:] - matrix.indptr[:-1]) * matrix.data
    columns = matrix.indices.astype(np.intp, copy=False)
    reduced = cost - np.bincount(columns, terms, len(cost))
    return reduced, np.abs(cost) + np.bincount(columns, np.abs(terms, out=terms), len(cost))


def _within(program: LinearProgram, cost: Floats, duals: Floats, lower: Floats, upper: Floats) -> DualBound:
    reduced, sizes = reduced_costs(program, cost, duals)
    noise = np.abs(reduced) <= NOISE * sizes
    worst = np.where(reduced > 0, lower, upper)
    ends = np.where(noise, np.minimum(np.maximum(lower, 0.0), upper), worst)
    cleaned, reach = np.where(noise, 0.0, reduced), np.abs(ends)
    if not reach.max(initial=0.0) < INFINITE:
        return DualBound(-math.inf, cleaned, duals, 0.0)
    sides = np.where(duals > 0, program.row_lower, np.where(duals < 0, program.row_upper, 0.0))
    size = float(sizes @ reach + np.abs(duals) @ np.abs(sides))
    doubtful = (reduced != cleaned).nonzero()[0]
    way = np.abs(worst - ends)[doubtful]
    # A binary goes all the way, however large its entries are.
    way = np.where(way <= 1, way, np.minimum(way, size / sizes[doubtful]))
    margin = ROUNDING * size + np.abs(reduced[doubtful]) @ way
    return DualBound(float(reduced @ ends + duals @ sides - margin), cleaned, duals, size)


def _without_noise(values: Floats, usual: float = 0.0) -> Floats:
    sizes = np.abs(values)
    return np.where(sizes > NOISE * sizes.max(initial=usual), values, 0.0)
