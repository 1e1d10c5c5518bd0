"""Capacity rows with an overflow, `sum(a * y) - overflow <= capacity * x`.

For every subset of the terms, `sum(a * y) - overflow <= sum(a * upper) * x` holds too. Two copies of each y
say all of that without a row: one within `upper * x`, and one within `upper * (1 - x)` that pays for its
overflow.
"""

import attrs
import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Flags
from treecrg.numerics.tolerances import ROUNDING
from treecrg.subproblems.recourse.form import NO_INDICATOR, Form
from treecrg.subproblems.recourse.tightening.sides import Sides


def split_elastic_rows(form: Form) -> Form:
    second, sides = form.second, Sides.with_one_binary(form)
    chosen = _elastic(form, sides)
    if not chosen.any():
        return form
    width, is_load = len(second.cost), chosen[sides.side] & (sides.entry > 0)
    loads, side, count = sides.column[is_load], sides.side[is_load], int(is_load.sum())
    is_overflow = sides.entry < 0
    overflow = sides.total(is_overflow * sides.column.astype(float)).astype(int)[side]
    rate = sides.entry[is_load] / -sides.total(is_overflow * sides.entry)[side]
    copies = sparse.csr_array((np.ones(count), (loads, np.arange(count))), (width, count))
    with_overflow = copies + sparse.csr_array((rate, (overflow, np.arange(count))), (width, count))
    outside = np.ones(len(second.row_lower))
    outside[sides.row[chosen]] = 0.0
    entries = sparse.diags_array(outside) @ (second.matrix @ copies)
    entries.eliminate_zeros()
    upper, indicator = second.upper.copy(), second.indicator.copy()
    upper[0, loads], indicator[loads] = 0.0, sides.links.indices[side]
    form = form.strengthened().with_second(
        cost=np.r_[second.cost, second.cost @ with_overflow],
        integer=np.r_[second.integer, second.integer[loads]],
        lower=np.hstack([second.lower, np.zeros((2, count))]),
        upper=np.hstack([upper, upper[::-1, loads]]),
        indicator=np.r_[indicator, indicator[loads]],
        matrix=sparse.hstack([second.matrix, entries], format="csr"),
    )
    recovery = sparse.hstack([form.recovery, form.recovery @ with_overflow], format="csr")
    return attrs.evolve(form, recovery=recovery)


def _elastic(form: Form, sides: Sides) -> Flags:
    """The sides of that shape whose overflow is theirs alone and never runs out, and which share no load."""
    second, column, is_load = form.second, sides.column, sides.entry > 0
    width, upper = len(second.cost), second.upper[0]
    plain = (second.lower[0] == 0) & (second.indicator == NO_INDICATOR)
    in_one_row = np.bincount(second.matrix.indices, minlength=width) == 1
    private = in_one_row & ~second.integer & (second.cost >= 0)
    fits = plain[column] & np.where(is_load, np.isfinite(upper)[column], private[column])
    chosen = (sides.limit == 0) & (sides.links.data < 0)
    chosen &= np.isinf(second.row_lower[sides.row]) | np.isinf(second.row_upper[sides.row])
    chosen &= (sides.total(~fits) == 0) & (sides.total(~is_load) == 1) & (sides.total(is_load) > 0)
    full = np.where(fits, np.abs(sides.entry) * upper[column], 0.0)
    load, overflow = sides.total(np.where(is_load, full, 0.0)), sides.total(np.where(is_load, 0.0, full))
    chosen &= load <= overflow * (1 + ROUNDING)
    uses = np.bincount(column[chosen[sides.side]], minlength=width)
    return chosen & (sides.total(uses[column] > 1) == 0)
