"""Bounds and infeasibility from any duals, however inexact (Neumaier and Shcherbina 2004).

For any `y`, with `r = cost - y @ matrix`, every solution costs at least
`min(r @ x within the bounds) + min(y @ activities within the sides)`.
"""

import math

import attrs
import numpy as np

from treecrg.numerics import tolerances
from treecrg.numerics.arrays import Floats, LinearProgram
from treecrg.numerics.propagation import implied_bounds


@attrs.frozen(eq=False)
class DualBound:
    """`bound` is the least of `reduced @ x + duals @ activities`, less a margin for rounding.

    It is `-inf` where a reduced cost points to a missing bound that the rows do not supply.
    """

    bound: float
    reduced: Floats
    duals: Floats


def dual_bound(program: LinearProgram, duals: Floats, *, with_cost: bool = True) -> DualBound:
    """A reduced cost that is the rounding error of its own terms counts as zero at an infinite bound."""
    cost = program.cost if with_cost else np.zeros(len(program.cost))
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals = np.where(np.isfinite(sides), duals, 0.0)
    sides = np.where(duals != 0, sides, 0.0)
    reduced = cost - duals @ program.matrix
    sizes = np.abs(cost) + np.abs(duals) @ abs(program.matrix)
    ends = np.where(reduced > 0, program.lower, program.upper)
    reduced[np.isinf(ends) & (np.abs(reduced) <= tolerances.ZERO * sizes)] = 0.0
    if np.isinf(ends[reduced != 0]).any():
        ends = np.where(reduced > 0, *implied_bounds(program))
    ends[reduced == 0] = 0.0
    if np.isinf(ends).any():
        return DualBound(-math.inf, reduced, duals)
    margin = tolerances.ROUNDING * (sizes @ np.abs(ends) + np.abs(duals) @ np.abs(sides))
    return DualBound(float(reduced @ ends + duals @ sides - margin), reduced, duals)


def proves_infeasible(program: LinearProgram, ray: Floats) -> bool:
    """Farkas's lemma: with no cost, a bound above zero leaves no solution."""
    return dual_bound(program, ray, with_cost=False).bound > 0
