"""A matrix whose rows lie in the nodes of a tree, each on its own columns and on those above it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.model import limits
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.incidence import sizes, spans, starts_of

_BATCH = 2**18
"""The entries and columns that are handled at once, so that they stay in the processor's cache."""
_SAMPLED = 4


@attrs.frozen(eq=False, kw_only=True, slots=False)
class StagedMatrix:
    """Nodes are numbered level by level from the root, and their rows and columns node by node.

    A node's *local* columns are its incoming ones, and then its own. A column that is needed further down is
    incoming in every node on the way. Nodes that differ only in costs, bounds and sides share a *pattern*.
    Local columns are in the order of the whole matrix.

    Attributes:
        parents: Of each node; -1 for the root.
        pattern: Of each node. Every one is used.
        form: Of each node. Nodes of one pattern have one form, and those of one form have the same
            variables and rows in other numbers, under parents of one form.
        first_columns: Where each node's own columns begin, and then their number. Likewise `first_rows`.
        entries: The patterns' rows, one pattern after another, on local columns.
        pattern_rows: Where each pattern begins in `entries`, and then its height.
        reads: For each pattern in turn, the parent's local column that each incoming one is.
        pattern_reads: Where each pattern begins in `reads`, and then its length.
    """

    parents: Indices
    pattern: Indices
    form: Indices
    first_columns: Indices
    first_rows: Indices
    entries: sparse.csr_array
    pattern_rows: Indices
    reads: Indices
    pattern_reads: Indices

    @cached_property
    def first_nodes(self) -> Indices:
        """Where each level begins, and then the number of nodes."""
        firsts, reach = [0, 1], np.maximum.accumulate(self.parents)
        while firsts[-1] < len(self.parents):
            firsts.append(int(np.searchsorted(reach, firsts[-1])))
        return np.array(firsts)

    def reads_of(self, patterns: Indices) -> Indices:
        """The places in `reads` of these patterns, one after another."""
        return spans(self.pattern_reads[patterns], self.pattern_reads[patterns + 1])

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.first_rows[-1]), int(self.first_columns[-1])

    @cached_property
    def nnz(self) -> int:
        return int(self._node_entries.sum())

    @cached_property
    def incoming(self) -> Indices:
        """How many such columns each node has."""
        return np.diff(self.pattern_reads)[self.pattern]

    @cached_property
    def representatives(self) -> Indices:
        """A few nodes of each form, with their ancestors."""
        counts = np.bincount(self.form)
        picks = starts_of(counts)[:-1, None] + np.linspace(0, counts - 1, _SAMPLED, axis=1).astype(int)
        nodes = above = np.unique(np.argsort(self.form, kind="stable")[picks])
        while len(above := np.setdiff1d(self.parents[above].clip(0), nodes)):
            nodes = np.union1d(nodes, above)
        return nodes

    @property
    def is_uniform(self) -> bool:
        """Whether the nodes of a form all have one pattern."""
        return bool(self.pattern.max() == self.form.max())

    @property
    def expanded_size(self) -> int:
        return len(self.parents) + sum(self.shape) + self.nnz

    @cached_property
    def expanded(self) -> sparse.csr_array:
        """The matrix of the extensive form."""
        limits.require_room(self.expanded_size, "this needs the extensive form, which has")
        data, columns, end = np.empty(self.nnz), np.empty(self.nnz, dtype=int), 0
        for piece in self.pieces():
            begin, end = end, end + piece.nnz
            data[begin:end], columns[begin:end] = piece.data, piece.indices
        return sparse.csr_array((data, columns, self.row_starts()), self.shape)

    def row_starts(self) -> Indices:
        """The `indptr` of the extensive form."""
        rows = spans(self.pattern_rows[self.pattern], self.pattern_rows[self.pattern + 1])
        return starts_of(sizes(self.entries)[rows])

    def pieces(self) -> Iterator[sparse.csr_array]:
        """The rows of the extensive form, a few nodes at a time."""
        return (self[np.arange(*self.first_rows[[begin, end]])] for begin, end in self._batches)

    def columns(self, nodes: Indices, local: Indices) -> Indices:
        """Which column of the whole matrix each local column of a node is."""
        own = local - self.incoming[nodes]
        found, places = self.first_columns[nodes] + own, np.flatnonzero(own < 0)
        nodes, local = nodes[places], local[places]
        while len(places):
            nodes, local = self.parents[nodes], self.reads[self.pattern_reads[self.pattern[nodes]] + local]
            own = local - self.incoming[nodes]
            found[places], is_above = self.first_columns[nodes] + own, own < 0
            places, nodes, local = places[is_above], nodes[is_above], local[is_above]
        return found

    def __getitem__(self, rows: Indices) -> sparse.csr_array:
        nodes = np.searchsorted(self.first_rows, rows, side="right") - 1
        part = self.entries[self.pattern_rows[self.pattern[nodes]] + rows - self.first_rows[nodes]]
        columns = self.columns(np.repeat(nodes, sizes(part)), part.indices)
        return sparse.csr_array((part.data, columns, part.indptr), (len(rows), self.shape[1]))

    def __matmul__(self, values: Floats) -> Floats:
        values, product = np.ascontiguousarray(values, dtype=float), np.empty(self.shape[0])
        for begin, end in self._batches:
            low, high = self.first_rows[[begin, end]]
            if (self.pattern[begin:end] == self.pattern[begin]).all():
                product[low:high] = self._product_of_alike(begin, end, values).ravel()
            else:
                product[low:high] = self[np.arange(low, high)] @ values
        return product

    def with_entries(self, data: Floats) -> Self:
        """With other numbers in the places of `entries.data`, but for those that are zero."""
        entries = self.entries.copy()
        entries.data[:] = data
        entries.eliminate_zeros()
        return attrs.evolve(self, entries=entries)

    def scaled(self, columns: Floats, rows: Floats) -> Self:
        """Times the units of the columns and over those of the rows, which nodes of one form share."""
        nodes = np.unique(self.pattern, return_index=True)[1]
        piece = self[own := spans(self.first_rows[nodes], self.first_rows[nodes + 1])]
        return self.with_entries(piece.data * columns[piece.indices] / np.repeat(rows[own], sizes(piece)))

    def _product_of_alike(self, begin: int, end: int, values: Floats) -> Floats:
        """A line for each of some nodes of one pattern."""
        pattern, count = self.pattern[begin], self.incoming[begin]
        own = values[self.first_columns[begin] : self.first_columns[end]].reshape(end - begin, -1)
        _, eldest, family = np.unique(self.parents[begin:end], return_index=True, return_inverse=True)
        above = values[self.columns(np.repeat(begin + eldest, count), np.tile(np.arange(count), len(eldest)))]
        local = np.empty((count + own.shape[1], end - begin))
        local[:count], local[count:] = above.reshape(len(eldest), count)[family].T, own.T
        rows = self.entries[self.pattern_rows[pattern] : self.pattern_rows[pattern + 1], : len(local)]
        return (rows @ local).T

    @cached_property
    def _node_entries(self) -> Indices:
        return np.diff(self.entries.indptr[self.pattern_rows])[self.pattern].astype(int)

    @cached_property
    def _batches(self) -> list[tuple[int, int]]:
        batch = (self._node_entries.cumsum() + self.first_columns[1:]) // _BATCH
        return list(pairwise([*np.flatnonzero(np.diff(batch, prepend=-1)).tolist(), len(batch)]))
