"""The form that the methods solve: blocks on a tree, and linking rows."""

from functools import cached_property
from typing import NewType

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices


@attrs.frozen(eq=False, kw_only=True)
class Node:
    """One block. `columns` holds, in ascending order, each local variable's index in the whole program."""

    name: str
    program: Program
    columns: Indices


@attrs.frozen(eq=False, kw_only=True)
class Edge:
    """A boundary: the local positions, in matching order, of the variables that two blocks share."""

    parent: int
    child: int
    in_parent: Indices
    in_child: Indices

    @property
    def width(self) -> int:
        return len(self.in_parent)

    def positions(self, block: int) -> Indices:
        return self.in_parent if block == self.parent else self.in_child

    def other(self, block: int) -> int:
        return self.child if block == self.parent else self.parent


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Decomposition:
    """A program equivalent to a model, cut into blocks that may share any variable.

    Block 0 is the root, parents come before their children, and `edges[i]` joins block `i + 1` to its parent.
    Every variable and row of `program`, but for `links`, is in some block. The blocks that hold a variable
    are connected, and its cost is split evenly among them. A solution `x` of `program` is the solution
    `recovery @ x + shift` of the user's model, whose minimised objective is `program.cost @ x + offset`.
    """

    program: Program
    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    recovery: sparse.csr_array
    shift: Floats
    offset: float
    notes: tuple[str, ...] = ()
    row_block: Indices = attrs.field(factory=lambda: np.zeros(0, dtype=int))
    """The block that each row of `program` came from. Its neighbours may hold a copy."""
    linking: Indices | None = None
    """The rows that were given in no block, and that have a block of their own."""
    num_links: int = 0

    @cached_property
    def links(self) -> Program:
        """The last `num_links` rows of `program`, which are in no block. All their variables are binary."""
        rows = np.arange(self.program.num_rows - self.num_links, self.program.num_rows)
        return self.program.restricted(rows, np.arange(self.program.num_columns))

    @cached_property
    def incident(self) -> list[list[int]]:
        """The edges at each block, the one to its parent first."""
        found: list[list[int]] = [[] for _ in self.nodes]
        for index, edge in enumerate(self.edges):
            found[edge.parent].append(index)
            found[edge.child].append(index)
        return found

    @cached_property
    def shared(self) -> Flags:
        """Which variables of `program` are in more than one block."""
        columns = np.concatenate([node.columns for node in self.nodes])
        return np.bincount(columns, minlength=self.program.num_columns) > 1

    @cached_property
    def coupled(self) -> Flags:
        """Which variables are shared, or in a linking row."""
        return (
            self.shared | np.isin(np.arange(len(self.shared)), self.links.matrix.indices)
            if self.num_links
            else self.shared
        )

    def shared_in(self, block: int) -> Indices:
        """The local positions of a block's coupled variables."""
        return np.flatnonzero(self.coupled[self.nodes[block].columns])

    @property
    def hub(self) -> int:
        """The first of the blocks with most neighbours."""
        return int(np.argmax(list(map(len, self.incident))))

    @property
    def is_star(self) -> bool:
        return len(self.incident[self.hub]) == len(self.edges)

    @property
    def widest_boundary(self) -> int:
        return max((edge.width for edge in self.edges), default=0)

    def recover(self, values: Floats) -> Floats:
        return self.recovery @ values + self.shift


Tree = NewType("Tree", Decomposition)
"""What CRG works on: a decomposition whose blocks share only binaries."""


class Origins:
    """A tree's variable `k` is the user's `variables[k]` less `bases[k]`, or bit `places[k]` of that."""

    def __init__(self, tree: Decomposition) -> None:
        by_column = tree.recovery.tocsc().sorted_indices()
        first = by_column.indptr[:-1]
        self.variables = by_column.indices[first]
        self.bases = tree.shift[self.variables]
        self.places = np.log2(by_column.data[first]).round().astype(int)
        self._expanded = np.diff(tree.recovery.indptr)[self.variables] > 1

    def values(self, solution: Floats) -> Floats:
        """The tree's form of a solution of the user's model."""
        shifted = solution[self.variables] - self.bases
        return np.where(self._expanded, shifted // 2.0**self.places % 2, shifted)
