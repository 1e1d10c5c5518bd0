"""Which rows of a flat model form which block."""

from collections.abc import Sequence
from typing import Literal

import attrs
from scipy import sparse

from treecrg.numerics.arrays import Floats, Indices

UNASSIGNED = -1


@attrs.frozen(eq=False, kw_only=True)
class Partition:
    """Blocks as the user or the detector gave them; `treecrg.structure` makes a tree of any partition.

    Attributes:
        names: One name for each block. A block may be empty.
        row_block: The block of each row, or `UNASSIGNED` for a linking row.
        column_block: For each variable, a block that holds it even if none of its rows does, or `UNASSIGNED`.
        parents: The tree, where it is known: each block's parent, and `UNASSIGNED` for the one root.
        source: Where the blocks came from. With "scenarios" the root is the first stage.
        probabilities: Of reaching each block of a scenario tree, so 1 for the root. None if unknown.
        objectives: A row for each block of a scenario tree: its own costs before they are weighted, in the
            model's own sense, and then its constant. It comes with `probabilities`.
        labels: What the variables of each block of a scenario tree have after the `@`, where that is known.
    """

    names: Sequence[str]
    row_block: Indices
    column_block: Indices | None = None
    parents: Indices | None = None
    source: Literal["blocks", "dec", "scenarios", "detected"]
    probabilities: Floats | None = None
    objectives: sparse.csr_array | None = None
    labels: Sequence[str] | None = None
