"""A column that costs something need never be larger than the rows that push it up can ask."""

import numpy as np

from treecrg.subproblems.recourse.form import Form
from treecrg.subproblems.recourse.tightening.sides import Sides


def bound_by_demand(form: Form) -> Form:
    second, first, sides = form.second, form.first, Sides.of(form)
    lower, upper = second.loosest
    limit = sides.limit - sides.linked(first.upper, first.lower)
    asked = sides.solved_for_each(sides.terms(upper, lower), limit)
    pushes, enough = sides.entry < 0, np.maximum(*second.lower)
    np.maximum.at(enough, sides.column[pushes], np.where(np.isnan(asked), np.inf, asked)[pushes])
    enough = np.where(second.integer, np.ceil(enough), enough)
    useful = (second.cost >= 0) & np.isfinite(enough)
    return form.with_second(upper=np.minimum(second.upper, np.where(useful, enough, np.inf)))
