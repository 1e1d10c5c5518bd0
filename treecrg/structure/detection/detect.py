"""Find blocks with narrow boundaries from the matrix alone."""

import numpy as np

from treecrg.model.model import Model
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.numerics.arrays import Flags, Indices
from treecrg.numerics.incidence import owners, sizes
from treecrg.structure.detection.dissection import dissect
from treecrg.structure.detection.hypergraph import Hypergraph, contract
from treecrg.structure.detection.pieces import Piece, Workbench
from treecrg.structure.detection.rules import RULES
from treecrg.structure.detection.sliding import slide
from treecrg.structure.detection.stages import find_stages
from treecrg.structure.layout import Layout
from treecrg.structure.substitution import identify_copies


def detect(model: Model) -> Partition | None:
    """Blocks that share few variables, or None if there are none. The same model gives the same answer.

    Blocks that share only binaries suit every method, so a model with integers gets those if it has any.
    """
    program = model.program
    if not program.matrix.nnz:
        return None
    layout = identify_copies(Layout.whole(model), np.ones(len(model.variables), dtype=bool))
    if program.integer.any():
        return _on_binaries(layout) or _in_stages(layout)
    return _in_stages(layout) or _on_binaries(layout)


def without_tree(partition: Partition) -> Partition:
    """For a `.dec` file, which holds only rows. As linking rows, a first stage's become the centre again."""
    if partition.parents is None or partition.parents.max() > 0:
        return partition
    return _numbered(np.where(partition.row_block == 0, UNASSIGNED, partition.row_block))


def _in_stages(layout: Layout) -> Partition | None:
    if not (found := find_stages(layout.program)):
        return None
    row_block, parents = found
    pinned = layout.program.integer[layout.recovery.indices]
    return Partition(
        names=[str(number + 1) for number in range(len(parents))],
        row_block=row_block
        if layout.program is layout.model.program
        else _with_ties_placed(layout, row_block),
        column_block=np.where(pinned, 0, UNASSIGNED),
        parents=parents,
        source="detected",
    )


def _on_binaries(layout: Layout) -> Partition | None:
    graph, fused = contract(layout.program)
    pieces = _pieces(graph)
    if pieces is None:
        return None
    block = np.empty(len(graph.private), dtype=int)
    for index, piece in enumerate(pieces):
        block[piece.rows] = index
    # As linking rows, a first stage's rows become the centre of the star.
    block[_first_stage_rows(graph, pieces)] = UNASSIGNED
    return _numbered(_with_ties_placed(layout, block[fused]))


def _pieces(graph: Hypergraph) -> list[Piece] | None:
    whole = Piece(np.arange(len(graph.private)))
    splitting, sliding = Workbench(graph), Workbench(graph)
    size = splitting.size
    pieces = slide(sliding, dissect(splitting, [whole], seed=0))
    for seed in range(1, 1 + RULES.tries):
        limit = RULES.outsized * np.median([size(piece) for piece in pieces])
        outsized = [piece for piece in pieces if size(piece) > limit]
        if len(smaller := dissect(splitting, outsized, seed)) > len(outsized):
            pieces = slide(sliding, [piece for piece in pieces if size(piece) <= limit] + smaller)
    return pieces if len(pieces) > 1 and max(map(size, pieces)) <= RULES.largest_share * size(whole) else None


def _first_stage_rows(graph: Hypergraph, pieces: list[Piece]) -> Flags:
    """If the pieces form a star, the rows that are in no scenario."""
    nothing = np.zeros(len(graph.private), dtype=bool)
    joints = {joint for piece in pieces for joint in piece.joints}
    if len(joints) != 1 or len(pieces) < RULES.star_leaves:
        return nothing
    parts = graph.parts(np.isin(np.arange(graph.num_variables), joints.pop().variables))
    typical = np.median(np.repeat(parts.weight, parts.weight))
    rows = (parts.weight < RULES.slight * typical)[parts.label]
    # Blocks that are graphs have some edges inside the boundary by chance, and those make no stage.
    return rows if (sizes(graph.rows) + graph.private)[rows].max(initial=0) > 2 else nothing


def _with_ties_placed(layout: Layout, row_block: Indices) -> Indices:
    """Put each row that ties copies, which the search did not see, with another row on those copies."""
    matrix = layout.program.matrix
    holder = np.zeros(layout.program.num_columns, dtype=int)
    holder[matrix.indices] = row_block[owners(matrix)]
    ties, variables, _ = layout.model.program.tie_rows()
    vanished = sizes(matrix)[ties] == 0
    placed = row_block.copy()
    placed[ties[vanished]] = holder[layout.recovery.indices[variables[vanished]]]
    return placed


def _numbered(row_block: Indices) -> Partition:
    """The blocks that have rows, named 1, 2, ... as in a `.dec` file."""
    used = np.unique(row_block[row_block != UNASSIGNED])
    return Partition(
        names=[str(number + 1) for number in range(len(used))],
        row_block=np.where(row_block == UNASSIGNED, UNASSIGNED, np.searchsorted(used, row_block)),
        source="detected",
    )
