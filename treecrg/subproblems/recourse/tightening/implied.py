"""Bounds that the rows imply. They fix an absent client's columns, and cap what a demand can draw."""

import numpy as np

from treecrg.numerics.propagation import implied_bounds
from treecrg.subproblems.recourse.form import Form


def imply_bounds(form: Form) -> Form:
    """No column has a variable bound yet."""
    width = len(form.second.cost)
    lower, upper = implied_bounds(form.second.beside(form.first.relaxed()), rounds=1)
    return form.with_second(lower=np.tile(lower[:width], (2, 1)), upper=np.tile(upper[:width], (2, 1)))
