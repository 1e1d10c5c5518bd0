"""Bounds that the rows imply. They fix an absent client's columns, and cap what a demand can draw."""

import numpy as np

from treecrg.numerics.propagation import Inequalities
from treecrg.subproblems.recourse.form import Form


def imply_bounds(form: Form) -> Form:
    """No column has a variable bound yet."""
    joint, width = form.second.beside(form.first), len(form.second.cost)
    lower, upper = Inequalities(joint).implied(joint.lower, joint.upper, joint.integer)
    return form.with_second(lower=np.tile(lower[:width], (2, 1)), upper=np.tile(upper[:width], (2, 1)))
