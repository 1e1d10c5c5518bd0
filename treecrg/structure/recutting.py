"""Other trees over a tree's own program: with other blocks, and with linking rows left out of the blocks."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.decomposition import Tree
from treecrg.model.model import Model
from treecrg.model.partition import UNASSIGNED
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Indices
from treecrg.numerics.incidence import count_marked, frequencies, sizes
from treecrg.structure.cutting import cut
from treecrg.structure.detection.rules import RULES
from treecrg.structure.grain import Grain, grain_of
from treecrg.structure.layout import Layout
from treecrg.structure.rooting import carry, number_from_root
from treecrg.structure.spanning import span

MOST_LINKS = 32
_LARGEST_MODEL, _FINE = 500_000, 30
_OUTLIER = 2.5
"""A linking row has this many times the entries of every row that is not one."""
_LEAST_REACH = 0.15
"""The share of the variables that the linking rows must hold. Fewer are better merged into a block."""


@attrs.frozen(eq=False)
class Blocks:
    """The block of each row, `UNASSIGNED` for a linking row; and each block's parent, where that is known."""

    of_row: Indices
    parents: Indices | None = None


def linking_rows(tree: Tree) -> Flags:
    """A few rows of binaries that tie much of the model together, and that no block holds with others."""
    program, lengths = tree.program, sizes(tree.program.matrix)
    ranked = np.sort(lengths)[::-1][: MOST_LINKS + 1]
    steps = np.flatnonzero(ranked[:-1] > _OUTLIER * ranked[1:])
    rows = lengths >= ranked[steps[-1]] if len(steps) else lengths < 0
    if tree.linking is not None and len(tree.linking) <= MOST_LINKS:
        rows[tree.linking] = True
    rows &= count_marked(program.matrix, ~program.binary) == 0
    reach = (frequencies(program.matrix[np.flatnonzero(rows)]) > 0).mean() if rows.any() else 0.0
    return rows & (reach >= _LEAST_REACH) & (not rows.all())


def may_be_cut(tree: Tree) -> bool:
    """Whether the matrix, without its linking rows, falls into blocks that a kernel could price."""
    program, links = tree.program, linking_rows(tree)
    if (grain := grain_without(program, links)) is None:
        return False
    row_block, parents = grain.blocks(_FINE)
    heaviest = np.bincount(row_block, sizes(program.matrix)[~links]).max()
    return len(parents) > 2 and heaviest <= RULES.largest_share / 2 * program.matrix.nnz


def grain_without(program: Program, links: Flags) -> Grain | None:
    if not 0 < program.matrix.nnz <= _LARGEST_MODEL:
        return None
    return grain_of(program.with_rows(np.flatnonzero(~links)))


def recut(model: Model, tree: Tree, blocks: Blocks) -> Tree:
    """Its blocks are numbered from 1. A linking row that lies within one of them joins it."""
    program, row_block = tree.program, blocks.of_row.copy()
    layout = _layout(model, tree, blocks)
    for row in np.flatnonzero(row_block == UNASSIGNED):
        variables = np.isin(np.arange(program.num_columns), program.matrix[[row]].indices)
        holders = np.flatnonzero(count_marked(layout.holdings, variables) == variables.sum())
        row_block[row] = holders[0] if len(holders) else UNASSIGNED
    if (row_block != blocks.of_row).any():
        layout = _layout(model, tree, Blocks(row_block, blocks.parents))
    layout = number_from_root(carry(span(layout) if layout.parents is None else layout))
    pieces = cut(attrs.evolve(layout, names=[str(block + 1) for block in range(len(layout.names))]))
    links = np.flatnonzero(row_block == UNASSIGNED)
    rows = np.concatenate([np.flatnonzero(row_block != UNASSIGNED), links])
    whole = program.with_rows(rows) if len(links) else program
    return Tree(attrs.evolve(pieces, program=whole, offset=tree.offset, num_links=len(links)))


def _layout(model: Model, tree: Tree, blocks: Blocks) -> Layout:
    program, placed = tree.program, np.flatnonzero(blocks.of_row != UNASSIGNED)
    count = int(blocks.of_row.max()) + 1 if blocks.parents is None else len(blocks.parents)
    return Layout(
        model=model,
        program=program.with_rows(placed),
        recovery=tree.recovery,
        shift=tree.shift,
        names=[""] * count,
        row_block=blocks.of_row[placed],
        pinned=sparse.csr_array((count, program.num_columns), dtype=bool),
        parents=blocks.parents,
    )
