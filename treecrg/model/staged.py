"""A matrix whose rows lie in the nodes of a tree, each on its own columns and on those above it."""

from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Indices
from treecrg.numerics.incidence import spans


@attrs.frozen(eq=False, kw_only=True, slots=False)
class StagedMatrix:
    """Nodes are numbered level by level from the root, and their rows and columns node by node.

    A node's *local* columns are its incoming ones, and then its own. A column that is needed further down is
    incoming in every node on the way. Nodes that differ only in costs, bounds and sides share a *pattern*.

    Attributes:
        parents: Of each node; -1 for the root.
        pattern: Of each node.
        first_columns: Where each node's own columns begin, and then their number. Likewise `first_rows`.
        entries: The patterns' rows, one pattern after another, on local columns.
        pattern_rows: Where each pattern begins in `entries`, and then its height.
        reads: For each pattern in turn, the parent's local column that each incoming one is.
        pattern_reads: Where each pattern begins in `reads`, and then its length.
    """

    parents: Indices
    pattern: Indices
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
