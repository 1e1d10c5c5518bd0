"""The second stage's rows as inequalities in one direction, and what the bounds make of them."""

from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.propagation import Inequalities
from treecrg.numerics.tolerances import INFINITE
from treecrg.subproblems.recourse.form import Form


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
            np.flatnonzero((np.abs(end) < INFINITE) & among) for end in (second.row_upper, second.row_lower)
        )
        row, sign = np.r_[above, below], np.r_[np.ones(len(above)), -np.ones(len(below))]
        own, links = second.matrix[row], second.links[row]
        links.data *= np.repeat(sign, np.diff(links.indptr))
        side = np.repeat(np.arange(len(row)), np.diff(own.indptr))
        limit = np.r_[second.row_upper[above], -second.row_lower[below]]
        return cls(row, sign, limit, links, side, own.indices.astype(np.intp), own.data * sign[side])

    @classmethod
    def with_one_binary(cls, form: Form) -> Self:
        """Those whose only link is a binary."""
        links, first = form.second.links, form.first
        single, free = np.diff(links.indptr) == 1, first.binary & (first.lower < first.upper)
        single[single] = free[links.indices[links.indptr[:-1][single]]]
        return cls.of(form, single)

    def total(self, terms: Floats | Flags) -> Floats:
        return np.bincount(self.side, terms, len(self.row)).astype(float)

    def terms(self, if_positive: Floats, if_negative: Floats) -> Floats:
        """Each term at one of two values of its column, by the sign of its entry."""
        return self.entry * np.where(self.entry > 0, if_positive[self.column], if_negative[self.column])

    def implied(self, limit: Floats, lower: Floats, upper: Floats) -> Floats:
        """For each term, the bound that `own terms <= limit` gives its column within the others' bounds."""
        starts, zeros = np.searchsorted(self.side, np.arange(len(limit) + 1)), np.zeros(len(lower))
        rows = Program(
            cost=zeros,
            lower=lower,
            upper=upper,
            integer=zeros != 0,
            matrix=sparse.csr_array((self.entry, self.column, starts), (len(limit), len(lower))),
            row_lower=np.full(len(limit), -np.inf),
            row_upper=limit,
        )
        return Inequalities(rows).room(lower, upper) / self.entry
