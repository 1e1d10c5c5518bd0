"""The second stage's rows as inequalities in one direction, and what the bounds make of them."""

from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.subproblems.recourse.form import Form

_CANCELLATION = 1e5
"""A difference this much smaller than its terms has too few digits left to be a bound."""


@attrs.frozen(eq=False)
class Sides:
    """Each side is `sign` times its `row`, and reads `own terms + links @ x <= limit`.

    `side`, `column` and `entry` list the own terms.
    """

    row: Indices
    sign: Floats
    limit: Floats
    links: sparse.csr_array
    side: Indices
    column: Indices
    entry: Floats

    @classmethod
    def of(cls, form: Form, among: Flags | bool = True) -> Self:
        second = form.second
        above, below = (
            np.flatnonzero(np.isfinite(end) & among) for end in (second.row_upper, second.row_lower)
        )
        row, sign = np.r_[above, below], np.r_[np.ones(len(above)), -np.ones(len(below))]
        own, links = second.matrix[row], second.links[row]
        links.data *= np.repeat(sign, np.diff(links.indptr))
        side = np.repeat(np.arange(len(row)), np.diff(own.indptr))
        limit = np.r_[second.row_upper[above], -second.row_lower[below]]
        return cls(row, sign, limit, links, side, own.indices.astype(np.intp), own.data * sign[side])

    @classmethod
    def switched(cls, form: Form) -> Self:
        """Those whose only link is a binary."""
        links, first = form.second.links, form.first
        single = np.diff(links.indptr) == 1
        single[single] = (first.binary & (first.lower < first.upper))[
            links.indices[links.indptr[:-1][single]]
        ]
        return cls.of(form, single)

    def total(self, terms: Floats | Flags) -> Floats:
        return np.bincount(self.side, terms, len(self.row)).astype(float)

    def terms(self, if_positive: Floats, if_negative: Floats) -> Floats:
        """Each term at one of two values of its column, by the sign of its entry."""
        return self.entry * np.where(self.entry > 0, if_positive[self.column], if_negative[self.column])

    def linked(self, if_positive: Floats, if_negative: Floats) -> Floats:
        """Likewise for each side's links, summed."""
        links = self.links
        terms = links.data * np.where(links.data > 0, if_positive[links.indices], if_negative[links.indices])
        sides = np.repeat(np.arange(len(self.row)), np.diff(links.indptr))
        return np.bincount(sides, terms, len(self.row)).astype(float)

    def solved_for_each(self, terms: Floats, limit: Floats) -> Floats:
        """Where each term's column meets the limit, with the other terms as given; nan if nowhere sure."""
        endless = np.isinf(terms)
        finite = np.where(endless, 0.0, terms)
        room = limit[self.side] - (self.total(finite)[self.side] - finite)
        alone = np.bincount(self.side, minlength=len(self.row)) == 1
        size = np.where(alone, 0.0, self.total(np.abs(finite)))[self.side]
        sure = size <= _CANCELLATION * np.maximum(np.abs(room), np.minimum(np.abs(self.entry), 1.0))
        sure &= (self.total(endless)[self.side] == endless) & np.isfinite(room)
        return np.where(sure, room / self.entry, np.nan)

    def implied(self, lower: Floats, upper: Floats, integer: Flags, limit: Floats) -> tuple[Floats, Floats]:
        """For each term, its column's bounds as narrowed by its side. They may cross."""
        ends, whole = self.solved_for_each(self.terms(lower, upper), limit), integer[self.column]
        low = np.where(self.entry < 0, np.where(whole, np.ceil(ends - 1e-6), ends), np.nan)
        high = np.where(self.entry > 0, np.where(whole, np.floor(ends + 1e-6), ends), np.nan)
        return np.fmax(low, lower[self.column]), np.fmin(high, upper[self.column])
