"""The second stage cut into independent subproblems. Equal ones, of any scenarios, are solved as one."""

from functools import cached_property

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import ZERO
from treecrg.subproblems.recourse.form import Form, SecondStage

IN_SIGHT = 64
"""A number is not scaled to less than 1 over this, so that it stays far above the tolerances."""


@attrs.frozen(eq=False, slots=False)
class Subproblems:
    """Subproblem p has the rows from `first_rows[p]` to `first_rows[p + 1]`, and likewise the columns.

    The master has one variable for the cost of each cut aggregate, which is a run of columns, and as a rule
    of whole subproblems. `aggregate` is each subproblem's first.
    """

    second: SecondStage
    first_rows: Indices
    first_columns: Indices
    aggregate: Indices
    column_aggregate: Indices

    def __len__(self) -> int:
        return len(self.aggregate)

    @property
    def aggregates(self) -> int:
        return int(self.column_aggregate[-1]) + 1 if len(self) else 0

    @cached_property
    def of_column(self) -> Indices:
        return np.repeat(np.arange(len(self)), np.diff(self.first_columns))

    @cached_property
    def entries(self) -> Indices:
        return np.diff(self.second.matrix.indptr[self.first_rows])

    @cached_property
    def scale(self) -> Floats:
        """Each one's largest cost, or less where that would push its smallest under the tolerances."""
        sizes = np.abs(self.second.cost)
        largest = np.maximum.reduceat(sizes, self.first_columns[:-1])
        smallest = np.minimum.reduceat(np.where(sizes > 0, sizes, np.inf), self.first_columns[:-1])
        return np.where(largest > 0, np.clip(IN_SIGHT * smallest, largest * ZERO / IN_SIGHT, largest), 1.0)

    def columns(self, index: int) -> slice:
        return slice(self.first_columns[index], self.first_columns[index + 1])

    def run(self, start: int, stop: int) -> "Subproblems":
        """Those from `start` up to `stop`."""
        rows, columns = self.first_rows[start : stop + 1], self.first_columns[start : stop + 1]
        second = self.second.restricted(slice(rows[0], rows[-1]), slice(columns[0], columns[-1]))
        aggregates = (
            of - self.aggregate[start]
            for of in (self.aggregate[start:stop], self.column_aggregate[columns[0] : columns[-1]])
        )
        return Subproblems(second, rows - rows[0], columns - columns[0], *aggregates)


def split(form: Form, most_aggregates: int) -> tuple[Form, Subproblems]:
    """The form with only the distinct subproblems, in order, and those subproblems."""
    second = form.second
    height, width = second.matrix.shape
    if not width:
        starts, none = np.zeros(1, int), np.zeros(0, int)
        return form, Subproblems(second, starts, starts, none, none)
    starts = np.r_[np.zeros(width, int), second.matrix.indptr]
    graph = sparse.csr_array((second.matrix.data, second.matrix.indices, starts), (width + height,) * 2)
    count, label = connected_components(graph, directed=False)
    columns, rows = np.argsort(label[:width], kind="stable"), np.argsort(label[width:], kind="stable")
    widths, heights = np.bincount(label[:width]), np.bincount(label[width:], minlength=count)
    every = Subproblems(
        second.restricted(rows, columns), _starts(heights), _starts(widths), np.arange(count), label[columns]
    )
    model = _first_equals(every)
    distinct = model == np.arange(count)
    first_columns = _starts(widths[distinct])
    within = np.arange(width) - every.first_columns[every.of_column]
    place = first_columns[(np.cumsum(distinct) - 1)[model]][every.of_column] + within
    merging = sparse.csr_array((np.ones(width), (columns, place)), (width, first_columns[-1]))
    merged = every.second
    if not distinct.all():
        merged = merged.restricted(*(np.flatnonzero(np.repeat(distinct, n)) for n in (heights, widths)))
    merged = attrs.evolve(merged, cost=second.cost @ merging)
    count = int(distinct.sum())
    aggregate = np.arange(count) * min(count, most_aggregates) // count
    form = attrs.evolve(form, second=merged, recovery=form.recovery @ merging)
    first_rows, of_column = _starts(heights[distinct]), np.repeat(aggregate, widths[distinct])
    return form, Subproblems(merged, first_rows, first_columns, aggregate, of_column)


def _starts(sizes: Indices) -> Indices:
    return np.r_[0, np.cumsum(sizes)]


def _first_equals(every: Subproblems) -> Indices:
    """For each subproblem, the first that differs from it only in the scale of its costs."""
    second, matrix, links = every.second, every.second.matrix, every.second.links
    mantissa, exponent = np.frexp(second.cost / every.scale[every.of_column] * 1.1)
    own_columns = matrix.indices - every.first_columns[every.of_column[matrix.indices]]
    by_column = [mantissa.round(13), exponent, second.integer, second.indicator, *second.lower, *second.upper]
    by_row = [second.row_lower, second.row_upper, np.diff(matrix.indptr), np.diff(links.indptr)]
    tables = [
        (np.column_stack(arrays) + 0.0, starts.tolist())
        for arrays, starts in (
            (by_column, every.first_columns),
            (by_row, every.first_rows),
            ([own_columns, matrix.data], matrix.indptr[every.first_rows]),
            ([links.indices, links.data], links.indptr[every.first_rows]),
        )
    ]
    seen: dict[tuple[bytes, ...], int] = {}
    keys = (tuple(table[at[p] : at[p + 1]].tobytes() for table, at in tables) for p in range(len(every)))
    return np.array([seen.setdefault(key, p) for p, key in enumerate(keys)])
