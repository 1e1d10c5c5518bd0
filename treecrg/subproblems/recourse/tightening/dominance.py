"""A column that costs something need never be larger than the rows that push it up can ask."""

import numpy as np

from treecrg.numerics.propagation import Inequalities
from treecrg.numerics.tolerances import ROUNDING
from treecrg.subproblems.recourse.form import Form


def bound_by_demand(form: Form) -> Form:
    """A row holds, whatever the other columns are, if it leaves a term its least room."""
    second, joint = form.second, form.second.beside(form.first)
    rows, enough = Inequalities(joint), np.r_[np.maximum(*second.lower), form.first.lower]
    asked = rows.room(joint.lower, joint.upper, most=False) / rows.weights
    np.maximum.at(enough, rows.columns[~rows.rising], asked[~rows.rising])
    enough = enough[: len(second.cost)]
    # To round down by a tolerance would take away the only value that meets a row of large entries.
    enough = np.where(second.integer, np.ceil(enough * (1 - ROUNDING * np.sign(enough))), enough)
    useful = (second.cost >= 0) & np.isfinite(enough)
    return form.with_second(upper=np.minimum(second.upper, np.where(useful, enough, np.inf)))
