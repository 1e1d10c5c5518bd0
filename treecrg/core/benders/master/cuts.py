"""Cuts as they come from the second stage, and the form in which an LP can hold them safely."""

import attrs
import numpy as np

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices

_ROUNDING, _NEGLIGIBLE, _STEEPEST = 1e-13, 1e-10, 1e5


@attrs.frozen(eq=False)
class Cuts:
    """At every whole first stage x, an aggregate's cost is at least `value + slope @ (x - point)`.

    For a cut of the aggregate `FEASIBILITY`, that is at most 0 wherever there is a solution.
    """

    point: Floats
    aggregates: Indices
    values: Floats
    slopes: Floats


def steepest_slope(unit: float) -> float:
    return _STEEPEST * unit


def least_values(cuts: Cuts, first: Program) -> Floats:
    fall = _change(cuts.slopes, first.lower - cuts.point, first.upper - cuts.point).sum(axis=1)
    return cuts.values + fall * (1 + _ROUNDING)


def flattened(cuts: Cuts, floors: Floats, first: Program, units: Floats) -> tuple[Floats, Floats]:
    """Constants and slopes. Each cut's aggregate costs at least its floor anyway, and is counted in its unit.

    A big M gives slopes so steep that rounding swamps the cost. At whole points, a step that falls from the
    cut's peak to the floor says all that a steeper one would.
    """
    point, slopes = cuts.point, cuts.slopes
    below, above = first.lower - point, first.upper - point
    peaks = cuts.values + _change(slopes, above, below).sum(axis=1)
    steepest = np.where(first.integer, np.maximum(peaks - floors, 0.0)[:, None], np.inf)
    steep = np.abs(slopes) > steepest
    values = cuts.values
    if steep.any():
        slopes = np.clip(slopes, -steepest, steepest)
        cut = steep.any(axis=1)
        values = values.copy()
        values[cut] = peaks[cut] - _change(slopes[cut], above, below).sum(axis=1)
    sizes = np.abs(slopes)
    tiny = sizes < _NEGLIGIBLE * np.maximum(sizes.max(axis=1, initial=0.0), units)[:, None]
    tiny &= (sizes > 0) & (first.upper - first.lower <= 1e3)
    if tiny.any():
        values = values + _change(slopes * tiny, below, above).sum(axis=1)
        slopes = slopes * ~tiny
    return values - slopes @ point, slopes


def _change(slopes: Floats, if_positive: Floats, if_negative: Floats) -> Floats:
    return slopes * np.where(slopes > 0, if_positive, np.where(slopes < 0, if_negative, 0.0))
