"""Rows with one binary of the first stage, read in each of its two states.

`sum(a * y) <= capacity * x` gives every y the bounds of `y <= upper * x`, which are as strong as all the
row's subset inequalities. A row like `y <= M * x` becomes a bound, and goes.
"""

import numpy as np
from scipy import sparse

from treecrg.subproblems.recourse.form import NO_INDICATOR, Form
from treecrg.subproblems.recourse.tightening.sides import Sides


def derive_variable_bounds(form: Form) -> Form:
    """A column takes the first switch that narrows it."""
    second, sides = form.second, Sides.switched(form)
    column, (least, most) = sides.column, second.loosest
    states = [sides.implied(least, most, second.integer, sides.limit - s * sides.links.data) for s in (0, 1)]
    low, high = np.stack([state[0] for state in states]), np.stack([state[1] for state in states])
    narrows = ((low[0] != low[1]) | (high[0] != high[1])) & (second.indicator[column] == NO_INDICATOR)
    narrows &= (np.isinf(low[0]) == np.isinf(low[1])) & (np.isinf(high[0]) == np.isinf(high[1]))
    offered, switch = sides.links.indices[sides.side], second.indicator.copy()
    columns, earliest = np.unique(column[narrows], return_index=True)
    switch[columns] = offered[narrows][earliest]
    taken, lower, upper = narrows & (switch[column] == offered), second.lower.copy(), second.upper.copy()
    for state in (0, 1):
        np.maximum.at(lower[state], column[taken], low[state, taken])
        np.minimum.at(upper[state], column[taken], high[state, taken])
    # A state that leaves a column no value needs a feasibility cut, which only a row can give.
    sound = (lower <= upper).all(axis=0)
    return form.with_second(
        lower=np.where(sound, lower, second.lower),
        upper=np.where(sound, upper, second.upper),
        indicator=np.where(sound, switch, second.indicator),
    )


def shrink_big_ms(form: Form) -> Form:
    """Free a side that holds in both states. Where one holds with room to spare, cut its big M down."""
    second, sides = form.second, Sides.switched(form)
    follows = second.indicator[sides.column] == sides.links.indices[sides.side]
    loosest = sides.terms(*second.loosest[::-1])
    most = np.stack(
        [
            sides.total(np.where(follows, sides.terms(second.upper[s], second.lower[s]), loosest))
            for s in (0, 1)
        ]
    )
    limits = np.stack([sides.limit, sides.limit - sides.links.data])
    holds = most <= limits + 1e-14 * np.abs(limits)
    one_sided = (np.isinf(second.row_lower) | np.isinf(second.row_upper))[sides.row]
    shrinks = one_sided & (holds[0] != holds[1])
    off, on = np.where(holds & shrinks, most, limits)
    limit = np.where(holds.all(axis=0), np.inf, off)
    row_lower, row_upper, entries = second.row_lower.copy(), second.row_upper.copy(), second.links.data.copy()
    above = sides.sign > 0
    row_upper[sides.row[above]], row_lower[sides.row[~above]] = limit[above], -limit[~above]
    entries[second.links.indptr[sides.row[shrinks]]] = (sides.sign * (off - on))[shrinks]
    links = sparse.csr_array(
        (entries, second.links.indices, second.links.indptr), second.links.shape, copy=True
    )
    links.eliminate_zeros()
    return form.with_second(links=links, row_lower=row_lower, row_upper=row_upper)
