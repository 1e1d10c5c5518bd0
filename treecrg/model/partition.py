"""Which rows of a flat model form which block."""

from collections.abc import Sequence
from typing import Literal

import attrs

from treecrg.model.arrays import Indices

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
    """

    names: Sequence[str]
    row_block: Indices
    column_block: Indices | None = None
    parents: Indices | None = None
    source: Literal["blocks", "dec", "scenarios", "detected"]
