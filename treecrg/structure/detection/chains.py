"""Periods that hand on a few columns, in a line or in a ring."""

import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Flags, Indices
from treecrg.numerics.incidence import frequencies, incidence, only_marked, owners
from treecrg.structure.detection.rules import RULES
from treecrg.structure.detection.stars import Split, widest_first_stage


def cut_chain(split: Split) -> Split | None:
    """If the largest part is long and thin, the split with some cuts across it too."""
    inner = only_marked(split.pattern, ~split.separator)
    inner = inner[_lengthwise(inner, int(np.argmax(split.part == split.weight.argmax())))]
    height, row = inner.shape[0], owners(inner)
    first, last = np.full(inner.shape[1], height), np.zeros(inner.shape[1], dtype=int)
    np.minimum.at(first, inner.indices, row)
    np.maximum.at(last, inner.indices, row)
    reach = int((last - first).max(initial=0))
    count = min(RULES.stretches, height // max(2 * RULES.thin * reach, RULES.leaf_rows))
    while count >= RULES.star_leaves:
        stretch, place = np.divmod(np.arange(height) * count, height)
        is_free = np.minimum(place, height - place) < min(RULES.thin * reach * count, height // RULES.thin)
        separator = split.separator | _minimum_cut(inner, is_free, stretch % 2 == 1)
        if separator.sum() <= widest_first_stage(inner):
            return Split.at(split.pattern, separator)
        count //= 2
    return None


def _lengthwise(pattern: sparse.csr_array, start: int) -> Indices:
    """The rows that `start` reaches, by their distance from the row furthest from it."""
    from scipy.sparse.csgraph import breadth_first_order

    height, by_column = pattern.shape[0], pattern.T.tocsr()
    starts = np.append(pattern.indptr, pattern.nnz + by_column.indptr[1:])
    ends = np.append(height + pattern.indices, by_column.indices)
    graph = sparse.csr_array((np.ones(len(ends)), ends, starts), (len(starts) - 1,) * 2)
    for _ in range(2):
        order = breadth_first_order(graph, start, return_predecessors=False)
        start = (order := order[order < height])[-1]
    return order.astype(int)


def _minimum_cut(pattern: sparse.csr_array, is_free: Flags, is_odd: Flags) -> Flags:
    """The fewest columns that part the odd rows from the even ones, if the free rows may be either."""
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    near = frequencies(pattern[np.flatnonzero(is_free)]) > 0
    band, count = pattern[:, near], int(near.sum())
    # Column `j` is the arc from `j` to `count + j`. Then come the source, the sink and the free rows.
    source, size = 2 * count, 2 * count + 2 + int(is_free.sum())
    row, column = (source + np.where(is_free, 1 + np.cumsum(is_free), is_odd))[owners(band)], band.indices
    wide = incidence(np.append(row, count + column), np.append(column, row), (size, size))
    narrow = incidence(np.arange(count), count + np.arange(count), (size, size))
    capacity = wide.astype(np.int32) * np.int32(count + 1) + narrow.astype(np.int32)
    residual = capacity - maximum_flow(capacity, source, source + 1).flow
    reached = np.zeros(size, dtype=bool)
    reached[breadth_first_order(residual > 0, source, return_predecessors=False)] = True
    near[near] = reached[:count] & ~reached[count:source]
    return near
