"""Rows with one binary of the first stage, read in each of its two states.

`sum(a * y) <= capacity * x` gives every y the variable upper bound `y <= upper * x`. Together they are as
strong as all the row's subset inequalities. A row like `y <= M * x` becomes such a bound, and goes.
"""

import numpy as np

from treecrg.numerics import tolerances
from treecrg.numerics.safe_bounds import NOISE
from treecrg.subproblems.recourse.form import Form
from treecrg.subproblems.recourse.tightening.sides import Sides


def derive_variable_bounds(form: Form) -> Form:
    """No column has a variable bound yet. Each takes the first binary that narrows it."""
    second, sides = form.second, Sides.with_one_binary(form)
    column, (least, most), caps = sides.column, second.loosest, sides.entry > 0
    ends = np.stack([sides.implied(sides.limit - state * sides.links.data, least, most) for state in (0, 1)])
    rounded = np.where(caps, tolerances.floor(ends), tolerances.ceil(ends))
    ends = np.where(second.integer[column], rounded, ends)
    ends = np.where(caps, np.minimum(ends, most[column]), np.maximum(ends, least[column]))
    narrows = (ends[0] != ends[1]) & np.isfinite(ends).all(axis=0)
    offered, indicator = sides.links.indices[sides.side], second.indicator.copy()
    columns, earliest = np.unique(column[narrows], return_index=True)
    indicator[columns] = offered[narrows][earliest]
    taken, lower, upper = narrows & (indicator[column] == offered), second.lower.copy(), second.upper.copy()
    for state in (0, 1):
        np.maximum.at(lower[state], column[taken & ~caps], ends[state, taken & ~caps])
        np.minimum.at(upper[state], column[taken & caps], ends[state, taken & caps])
    # A state that leaves a column no value needs a feasibility cut, which only a row can give.
    sound = np.logical_and(*(lower <= upper))
    return form.strengthened(sound[columns].any()).with_second(
        lower=np.where(sound, lower, second.lower),
        upper=np.where(sound, upper, second.upper),
        indicator=np.where(sound, indicator, second.indicator),
    )


def shrink_big_ms(form: Form) -> Form:
    """Free a side that holds in both states. Where one holds with room to spare, cut its big M down."""
    second, sides = form.second, Sides.with_one_binary(form)
    follows = second.indicator[sides.column] == sides.links.indices[sides.side]
    loosest = sides.terms(*second.loosest[::-1])
    by_state = (np.where(follows, sides.terms(second.upper[s], second.lower[s]), loosest) for s in (0, 1))
    most = np.stack([sides.total(terms) for terms in by_state])
    limits = np.stack([sides.limit, sides.limit - sides.links.data])
    holds = most <= limits + NOISE * np.abs(limits)
    one_sided = (np.isinf(second.row_lower) | np.isinf(second.row_upper))[sides.row]
    shrinks = one_sided & (holds[0] != holds[1])
    off, on = np.where(holds & shrinks, most, limits)
    limit = np.where(holds.all(axis=0), np.inf, off)
    row_lower, row_upper, links = second.row_lower.copy(), second.row_upper.copy(), second.links.copy()
    above = sides.sign > 0
    row_upper[sides.row[above]], row_lower[sides.row[~above]] = limit[above], -limit[~above]
    links.data[links.indptr[sides.row[shrinks]]] = (sides.sign * (off - on))[shrinks]
    links.eliminate_zeros()
    return form.strengthened(shrinks.any()).with_second(links=links, row_lower=row_lower, row_upper=row_upper)
