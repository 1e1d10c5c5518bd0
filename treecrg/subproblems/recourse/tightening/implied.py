"""Bounds that a row implies. They fix an absent client's columns, and cap what a demand can draw."""

import numpy as np

from treecrg.subproblems.recourse.form import Form
from treecrg.subproblems.recourse.tightening.sides import Sides


def imply_bounds(form: Form) -> Form:
    """No column has a switch yet."""
    second, first, sides = form.second, form.first, Sides.of(form)
    lower, upper = second.loosest
    limit = sides.limit - sides.linked(first.lower, first.upper)
    low, high = sides.implied(lower, upper, second.integer, limit)
    new_lower, new_upper = lower.copy(), upper.copy()
    np.maximum.at(new_lower, sides.column, low)
    np.minimum.at(new_upper, sides.column, high)
    # Bounds that cross are left to the LP, which judges them within its tolerance.
    sound = new_lower <= new_upper
    return form.with_second(
        lower=np.tile(np.where(sound, new_lower, lower), (2, 1)),
        upper=np.tile(np.where(sound, new_upper, upper), (2, 1)),
    )
