"""Drops fixed columns and rows that cannot bind, and hands the first stage the rows that are its alone."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.subproblems.recourse.form import NO_INDICATOR, Form
from treecrg.subproblems.recourse.tightening.sides import Sides


def prune(form: Form) -> Form:
    second, first, sides = form.second, form.first, Sides.of(form)
    lower, upper = second.loosest
    most = sides.total(sides.terms(upper, lower)) + sides.linked(first.upper, first.lower)
    binds = np.zeros(len(second.row_lower), dtype=bool)
    binds[sides.row[most > sides.limit]] = True
    idle = second.indicator == NO_INDICATOR
    idle[sides.column[binds[sides.row][sides.side]]] = False
    best = np.where(second.cost > 0, lower, np.where(second.cost < 0, upper, np.clip(0.0, lower, upper)))
    fixed = (lower == upper) | (idle & np.isfinite(best) & (lower <= upper))
    values, kept = np.where(fixed, best, 0.0), np.flatnonzero(~fixed)
    used = second.matrix @ values
    second = attrs.evolve(second, row_lower=second.row_lower - used, row_upper=second.row_upper - used)
    filled = abs(second.matrix) @ ~fixed > 0
    outer = np.flatnonzero(binds & ~filled)
    first = attrs.evolve(
        first,
        matrix=sparse.vstack([first.matrix, second.links[outer]], format="csr"),
        row_lower=np.r_[first.row_lower, second.row_lower[outer]],
        row_upper=np.r_[first.row_upper, second.row_upper[outer]],
    )
    return attrs.evolve(
        form,
        first=first,
        second=second.restricted(np.flatnonzero(binds & filled), kept),
        recovery=form.recovery[:, kept],
        shift=form.shift + form.recovery @ values,
        constant=form.constant + float(second.cost @ values),
    )
