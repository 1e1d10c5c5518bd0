"""Bounds that the rows imply, and those beyond which a column with a cost is of no use."""

import numpy as np

from treecrg.numerics.propagation import Inequalities
from treecrg.numerics.tolerances import ROUNDING
from treecrg.subproblems.recourse.form import Form


def imply_bounds(form: Form) -> Form:
    """They fix an absent client's columns, and cap what a demand can draw. No variable bound exists yet."""
    joint, width = form.second.beside(form.first), len(form.second.cost)
    lower, upper = Inequalities(joint).implied(joint.lower, joint.upper, joint.integer)
    return form.with_second(lower=np.tile(lower[:width], (2, 1)), upper=np.tile(upper[:width], (2, 1)))


def bound_by_demand(form: Form) -> Form:
    """A column that costs something need never be larger than the rows that push it up can ask.

    A row holds, whatever the other columns are, if it leaves a term its least room.
    """
    second, joint = form.second, form.second.beside(form.first)
    rows, enough = Inequalities(joint), np.r_[np.maximum(*second.lower), form.first.lower]
    asked = rows.room(joint.lower, joint.upper, most=False) / rows.weights
    np.maximum.at(enough, rows.columns[~rows.rising], asked[~rows.rising])
    enough = enough[: len(second.cost)]
    # To round down by a tolerance would take away the only value that meets a row of large entries.
    enough = np.where(second.integer, np.ceil(enough * (1 - ROUNDING * np.sign(enough))), enough)
    useful = (second.cost >= 0) & np.isfinite(enough)
    return form.with_second(upper=np.minimum(second.upper, np.where(useful, enough, np.inf)))
