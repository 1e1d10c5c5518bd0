"""A model on its way to becoming a tree."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.model import Model
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import frequencies, incidence, owners


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Layout:
    """A program with its rows in blocks. Its solution `x` is the model's solution `recovery @ x + shift`.

    Attributes:
        pinned: For each block, variables that it holds whether or not its rows do.
        parents: The tree, once it is known.
        linking: The block made of linking rows, if there is one.
    """

    model: Model
    program: Program
    recovery: sparse.csr_array
    shift: Floats
    names: Sequence[str]
    row_block: Indices
    pinned: sparse.csr_array
    parents: Indices | None
    linking: int | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: Model, partition: Partition) -> "Layout":
        count = model.program.num_columns
        home = np.full(count, UNASSIGNED) if partition.column_block is None else partition.column_block
        housed = np.flatnonzero(home != UNASSIGNED)
        return cls(
            model=model,
            program=model.program,
            recovery=sparse.eye_array(count, format="csr"),
            shift=np.zeros(count),
            names=partition.names,
            row_block=partition.row_block,
            pinned=incidence(home[housed], housed, (len(partition.names), count)),
            parents=partition.parents,
        )

    @classmethod
    def whole(cls, model: Model) -> "Layout":
        """The model as one block."""
        everything = np.zeros(len(model.rows), dtype=int)
        return cls.of(model, Partition(names=["model"], row_block=everything, source="blocks"))

    @cached_property
    def holdings(self) -> sparse.csr_array:
        """The variables of each block."""
        block = self.row_block[owners(self.program.matrix)]
        placed = block != UNASSIGNED
        # A variable's few blocks are sorted sooner than a block's many entries.
        holders = incidence(self.program.matrix.indices[placed], block[placed], self.pinned.shape[::-1])
        return self.pinned + holders.T.tocsr()

    @cached_property
    def shared(self) -> Flags:
        """The variables in several blocks, with the unassigned rows counted as one block."""
        in_linking_rows = frequencies(self.program.matrix[np.flatnonzero(self.row_block == UNASSIGNED)]) > 0
        return frequencies(self.holdings) + in_linking_rows > 1

    @property
    def search_budget(self) -> int:
        """The comparisons worth spending on a search for the blocks that contain some rows."""
        return 2_000_000 + 4 * self.program.matrix.nnz

    def variable_name(self, column: int) -> str:
        """The user's name for a variable, or for the first of the copies that it stands for."""
        return self.model.variables[owners(self.recovery)[self.recovery.indices == column][0]]

    def pin(self, blocks: Indices, columns: Indices) -> "Layout":
        if not len(columns):
            return self
        return attrs.evolve(self, pinned=self.pinned + incidence(blocks, columns, self.pinned.shape))

    def regrouped(self, group: Indices, names: Sequence[str], parents: Indices | None) -> "Layout":
        """The layout in which block `b` has become part of block `group[b]`."""
        shape = (len(names), self.program.num_columns)
        return attrs.evolve(
            self,
            names=names,
            row_block=group[self.row_block],
            pinned=incidence(group[owners(self.pinned)], self.pinned.indices, shape),
            parents=parents,
            linking=None if self.linking is None else int(group[self.linking]),
        )
