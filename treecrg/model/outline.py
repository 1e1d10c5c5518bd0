"""The blocks that a method works on, as far as they are shown: their names, their tree and their sizes."""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from treecrg.model.decomposition import Decomposition
from treecrg.numerics.arrays import Indices


@attrs.frozen(eq=False, kw_only=True)
class Outline:
    """Parents come first. The root's parent is -1, and its boundary 0."""

    names: Sequence[str]
    parents: Indices
    variables: Indices
    rows: Indices
    boundaries: Indices
    shares_binaries: bool = False
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, blocks: Decomposition) -> Self:
        return cls(
            names=[node.name for node in blocks.nodes],
            parents=np.array([-1, *(edge.parent for edge in blocks.edges)]),
            variables=np.array([node.program.num_columns for node in blocks.nodes]),
            rows=np.array([node.program.num_rows for node in blocks.nodes]),
            boundaries=np.array([0, *(edge.width for edge in blocks.edges)]),
            shares_binaries=bool(blocks.program.binary[blocks.shared].all()),
            notes=blocks.notes,
        )
