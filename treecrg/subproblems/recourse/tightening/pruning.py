"""Drops fixed columns and rows that cannot bind, and hands the first stage the rows that are its alone."""

import attrs
import numpy as np

from treecrg.numerics.tolerances import ROUNDING
from treecrg.subproblems.recourse.form import NO_INDICATOR, Form


def prune(form: Form) -> Form:
    second, first = form.second, form.first
    joint, (lower, upper) = second.beside(first), second.loosest
    binds = np.zeros(joint.num_rows, dtype=bool)
    for sign, side in ((1.0, second.row_lower), (-1.0, -second.row_upper)):
        binds |= joint.least_activity(sign) < side - ROUNDING * np.abs(side)
    idle = (second.indicator == NO_INDICATOR) & (binds @ abs(second.matrix) == 0)
    best = np.where(second.cost > 0, lower, np.where(second.cost < 0, upper, np.clip(0.0, lower, upper)))
    fixed = (lower == upper) | (idle & np.isfinite(best) & (lower <= upper))
    values, kept = np.where(fixed, best, 0.0), np.flatnonzero(~fixed)
    used = second.matrix @ values
    second = attrs.evolve(second, row_lower=second.row_lower - used, row_upper=second.row_upper - used)
    filled = abs(second.matrix) @ ~fixed > 0
    outer = np.flatnonzero(binds & ~filled)
    return attrs.evolve(
        form,
        first=first.extended(second.links[outer], second.row_lower[outer], second.row_upper[outer]),
        second=second.restricted(np.flatnonzero(binds & filled), kept),
        recovery=form.recovery[:, kept],
        shift=form.shift + form.recovery @ values,
        constant=form.constant + float(second.cost @ values),
    )
