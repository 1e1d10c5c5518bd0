"""Cuts as they come from the second stage, and the form in which an LP can hold them safely."""

import attrs
import numpy as np

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import ROUNDING
from treecrg.subproblems.recourse.form import Holds


@attrs.frozen(eq=False)
class Cuts:
    """An aggregate's cost at the first stage x is at least `value + slope @ (x - point)`, where it `holds`.

    For a cut of the kind `NO_AGGREGATE`, a feasibility cut, that is at most 0 wherever there is a solution.
    """

    point: Floats
    aggregates: Indices
    values: Floats
    slopes: Floats
    holds: Holds

    def least(self, first: Program) -> Floats:
        """Each one's least value within the first stage's bounds."""
        fall = _change(self.slopes, first.lower - self.point, first.upper - self.point)
        return self.values + fall - ROUNDING * (np.abs(self.values) - fall)

    def rows(self, least_costs: Floats, first: Program) -> tuple[Floats, Floats, Indices]:
        """Constants, slopes, and where each holds, given what each one's aggregate costs at least anyway.

        A big M gives slopes so steep that rounding swamps the cost. At integer points, a step that falls from
        the cut's peak to that least cost says all that a steeper one would: coefficient tightening.
        """
        point, values, slopes = self.point, self.values, self.slopes
        below, above = first.lower - point, first.upper - point
        peaks = values + _change(slopes, above, below)
        steepest = np.where(first.integer, np.maximum(peaks - least_costs, 0.0)[:, None], np.inf)
        steep = (np.abs(slopes) > steepest).any(axis=1)
        if steep.any():
            slopes, values = np.clip(slopes, -steepest, steepest), values.copy()
            peaks = peaks[steep] - ROUNDING * np.abs(peaks[steep])
            values[steep] = peaks - _change(slopes[steep], above, below)
        margins = ROUNDING * (np.abs(values) + np.abs(slopes) @ np.abs(point))
        return values - slopes @ point - margins, slopes, np.where(steep, Holds.AT_INTEGER_POINTS, self.holds)


def _change(slopes: Floats, if_positive: Floats, if_negative: Floats) -> Floats:
    steps = np.where(slopes > 0, if_positive, np.where(slopes < 0, if_negative, 0.0))
    return (slopes * steps).sum(axis=1)
