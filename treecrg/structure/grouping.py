"""Settle what the blocks are: place the linking rows, and merge blocks that cannot stay apart."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.expressions.printing import MOST_SHOWN
from treecrg.model.partition import UNASSIGNED
from treecrg.numerics.arrays import Flags
from treecrg.numerics.incidence import (
    by_label,
    containing,
    count_marked,
    frequencies,
    linked,
    only_marked,
    sizes,
)
from treecrg.structure.layout import Layout
from treecrg.structure.substitution import MOST_BITS, expandable

LINKING_NAME = "linking rows"


def place_linking_rows(layout: Layout) -> Layout:
    """Give each unassigned row to a block that holds all its variables, and the rest to a new block.

    Rows on variables that every block holds are a first stage: they go to the new block, to centre the star.
    """
    loose = np.flatnonzero(layout.row_block == UNASSIGNED)
    if not len(loose):
        return layout
    rows, common = layout.program.matrix[loose], _first_stage_variables(layout)
    searched = count_marked(rows, common) < sizes(rows)
    homes = containing(layout.holdings, rows[np.flatnonzero(searched)], layout.search_budget)
    housed = sizes(homes) > 0
    row_block = layout.row_block.copy()
    row_block[loose[searched][housed]] = homes.indices[homes.indptr[:-1][housed]]
    layout = attrs.evolve(layout, row_block=row_block)
    return _with_linking_block(layout, common) if (row_block == UNASSIGNED).any() else layout


def merge_inseparable(layout: Layout) -> Layout:
    """Merge the blocks that share a variable with no binary form."""
    culprits = layout.shared & ~expandable(layout.program)
    if not culprits.any():
        return layout
    group = linked(only_marked(layout.holdings, culprits))
    members = by_label(group, group.max() + 1)
    parents = None
    if layout.parents is not None:
        # Variables have been carried, so each group is a subtree, with one member at its top.
        above = np.where(layout.parents == UNASSIGNED, UNASSIGNED, group[layout.parents])
        parents = np.empty(len(members), dtype=int)
        parents[group[above != group]] = above[above != group]
    names = [_joined([layout.names[block] for block in blocks]) for blocks in members]
    note = _merge_note(layout, culprits, [len(blocks) for blocks in members if len(blocks) > 1])
    return attrs.evolve(layout.regrouped(group, names, parents), notes=(*layout.notes, note))


def _first_stage_variables(layout: Layout) -> Flags:
    blocks = np.count_nonzero(sizes(layout.holdings))
    return (frequencies(layout.holdings) == blocks) & (blocks > 2 and layout.parents is None)


def _with_linking_block(layout: Layout, pinned: Flags) -> Layout:
    block, loose = len(layout.names), layout.row_block == UNASSIGNED
    parents = layout.parents
    if parents is not None:
        used = frequencies(layout.program.matrix[np.flatnonzero(loose)]) > 0
        parents = np.append(parents, count_marked(layout.holdings, used).argmax())
    return attrs.evolve(
        layout,
        names=[*layout.names, LINKING_NAME],
        row_block=np.where(loose, block, layout.row_block),
        pinned=sparse.vstack([layout.pinned, sparse.csr_array(pinned[None])], format="csr"),
        parents=parents,
        linking=block,
    )


def _joined(names: Sequence[str]) -> str:
    if len(names) <= MOST_SHOWN:
        return " + ".join(names)
    return f"{names[0]} + {names[1]} + {len(names) - 2} more"


def _merge_note(layout: Layout, culprits: Flags, group_sizes: Sequence[int]) -> str:
    column, others = int(culprits.argmax()), int(culprits.sum()) - 1
    kind = f"needs more than {MOST_BITS} bits" if layout.program.integer[column] else "is continuous"
    rest = f" (and {others} more with no binary form)" if others else ""
    return (
        f"merged {sum(group_sizes)} blocks into {len(group_sizes)}: "
        f"the shared variable {layout.variable_name(column)!r} {kind}{rest}"
    )
