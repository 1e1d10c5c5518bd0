"""What detection sees of a model: rows as sets of the binaries that blocks could share."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Indices
from treecrg.numerics.incidence import (
    count_marked,
    frequencies,
    incidence,
    linked,
    only_marked,
    owners,
    sizes,
)


@attrs.frozen(eq=False)
class Hypergraph:
    """Rows over variables. A row's `private` variables are in no other row, so they are only counted."""

    rows: sparse.csr_array
    private: Indices

    @property
    def num_variables(self) -> int:
        return self.rows.shape[1]

    @property
    def weight(self) -> int:
        """The number of variables, private ones included."""
        return self.num_variables + int(self.private.sum())

    @property
    def plain(self) -> Flags:
        """The rows that are just an edge between two variables."""
        return (sizes(self.rows) == 2) & (self.private == 0)

    def weight_within(self, rows: Flags) -> int:
        """The number of variables that only these rows have."""
        elsewhere = frequencies(self.rows[np.flatnonzero(~rows)])
        return int(np.count_nonzero(elsewhere == 0) + self.private[rows].sum())

    def parts(self, separator: Flags) -> "Parts":
        inner = only_marked(self.rows, ~separator)
        label = linked(inner)
        count = label.max() + 1
        holder = np.zeros(self.num_variables, dtype=int)
        holder[inner.indices] = label[owners(inner)]
        outer = only_marked(self.rows, separator)
        return Parts(
            label=label,
            weight=np.bincount(holder[~separator], minlength=count)
            + np.bincount(label, self.private).astype(int),
            boundary=incidence(label[owners(outer)], outer.indices, (count, self.num_variables)),
        )


@attrs.frozen(eq=False, kw_only=True)
class Parts:
    """The connected parts that a separator leaves.

    Attributes:
        label: The part of each row. A row wholly inside the separator is a part by itself.
        weight: For each part, the number of its variables outside the separator.
        boundary: For each part, its variables inside the separator.
    """

    label: Indices
    weight: Indices
    boundary: sparse.csr_array


def contract(program: Program) -> tuple[Hypergraph, Indices]:
    """Fuse the rows that a non-binary variable joins. Also returns which fused row each row is in."""
    entries = only_marked(program.matrix, program.lower != program.upper)
    fused = linked(only_marked(entries, ~program.binary))
    rows = incidence(fused[owners(entries)], entries.indices, (fused.max() + 1, program.num_columns))
    frequency = frequencies(rows)
    shared, _ = compacted(only_marked(rows, frequency > 1))
    return Hypergraph(shared, count_marked(rows, frequency == 1)), fused


def compacted(rows: sparse.csr_array) -> tuple[sparse.csr_array, Indices]:
    """The rows with their variables numbered consecutively, and each variable's former number."""
    variables, indices = np.unique(rows.indices, return_inverse=True)
    shape = (rows.shape[0], len(variables))
    return sparse.csr_array((rows.data, indices, rows.indptr), shape=shape), variables
