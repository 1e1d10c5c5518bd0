"""From blocks on a tree to stages: each variable is decided in the highest block that holds it."""

import numpy as np
from scipy import sparse

from treecrg.model.names import Picked
from treecrg.model.problem import Problem
from treecrg.model.staged import StagedMatrix
from treecrg.model.staging import Staging
from treecrg.model.substitution import Substitution
from treecrg.numerics.arrays import Indices
from treecrg.numerics.incidence import breadth_first, incidence, locate, owners, sizes, starts_of
from treecrg.structure.alignment import aligned
from treecrg.structure.layout import Layout

_CHAIN_ROWS = 400
"""An only child joins its parent up to so many rows, as each level of a pass has a cost of its own."""
_SHORTEST_CHAIN, _MOST_STRETCHES, _WIDEST_ROOT = 8, 64, 512


def as_staged(problem: Problem) -> Staging | None:
    """A large program that is in stages already, unless it is a chain whose stretches should be joined."""
    program, matrix = problem.model.program, problem.model.program.staged
    if not matrix or not problem.partition:
        return None
    is_only = np.bincount(matrix.parents[1:], minlength=1)[1:] == 1
    if 2 * is_only.sum() > len(matrix.parents) and program.num_rows < _CHAIN_ROWS * len(matrix.first_nodes):
        return None
    return Staging(program, matrix, names=problem.partition.names)


def stage(layout: Layout) -> Staging:
    """The layout must have its tree."""
    assert layout.parents is not None
    heights = np.bincount(layout.row_block, minlength=len(layout.names))
    below, root = np.flatnonzero(layout.parents >= 0), int(np.argmin(layout.parents))
    order = breadth_first(len(heights), below, layout.parents[below], root)[0]
    stretches = _stretches(layout, layout.parents, order[-1])
    most_rows = max(_CHAIN_ROWS, heights.sum() // stretches if stretches else 0)
    node_of, parents, heads = _nodes(layout.parents, order, heights, most_rows)
    parents = np.minimum(parents, 0) if stretches else parents
    program, count = layout.program, len(parents)
    held = incidence(node_of[owners(layout.holdings)], layout.holdings.indices, (count, program.num_columns))
    home, incoming = _homes(held, parents)
    row_node = node_of[layout.row_block]
    if stretches:
        # A row on states alone, such as a store's size, spares the root many feasibility cuts.
        row_node = np.where(abs(program.matrix) @ (home > 0) > 0, row_node, 0)
    rows, columns = aligned(program, row_node, home, parents)
    program, incoming = program.restricted(rows, columns), incoming[:, columns].sorted_indices()
    first_columns = starts_of(np.bincount(home, minlength=count))
    first_rows = starts_of(np.bincount(row_node, minlength=count))

    def local(nodes: Indices, wanted: Indices) -> Indices:
        places, is_incoming = (
            wanted - first_columns[nodes] + sizes(incoming)[nodes],
            wanted < first_columns[nodes],
        )
        places[is_incoming] = locate(incoming, nodes[is_incoming], wanted[is_incoming])
        return places

    whole = program.matrix
    places = local(np.repeat(np.arange(count), np.diff(whole.indptr[first_rows])), whole.indices)
    matrix = StagedMatrix(
        parents=parents,
        pattern=np.arange(count),
        form=np.arange(count),
        first_columns=first_columns,
        first_rows=first_rows,
        entries=sparse.csr_array((whole.data, places, whole.indptr), (len(rows), places.max(initial=0) + 1)),
        pattern_rows=first_rows,
        reads=local(parents[owners(incoming)], incoming.indices),
        pattern_reads=incoming.indptr.astype(int),
    )
    recovery = Substitution(layout.recovery[:, columns], layout.shift)
    return Staging(program, matrix, recovery, rows, Picked(layout.names, heads), layout.notes)


def _stretches(layout: Layout, parents: Indices, deepest: int) -> int:
    """Into how many a chain is cut, all children of a root that decides what they hand on; else 0.

    On a path a cut needs a pass for each node that it climbs, and no trust region steadies the states.
    """
    depth = 0
    while (deepest := parents[deepest]) >= 0:
        depth += 1
    if depth < max(_SHORTEST_CHAIN, len(parents) / 4):  # The root may lie in the middle, and twigs beside.
        return 0
    handed_on = max(layout.shared.sum() / len(parents), 1.0)
    return min(_MOST_STRETCHES, int(_WIDEST_ROOT / handed_on))


def _nodes(
    parents: Indices, order: Indices, heights: Indices, most_rows: int
) -> tuple[Indices, Indices, Indices]:
    """Each block's node, level by level and with short stretches of a chain joined.

    Then each node's parent, and its highest block. `order` lists the blocks breadth first.
    """
    count, root, below = len(parents), int(order[0]), np.flatnonzero(parents >= 0)
    top, rows = np.arange(count), heights.tolist()
    is_only = np.append(np.bincount(parents[below], minlength=count) == 1, False)
    is_only[root] = False  # It stays the first stage, as a block of investments must.
    for block in order[is_only[parents[order]]].tolist():
        if rows[above := top[parents[block]]] + rows[block] <= most_rows:
            top[block], rows[above] = above, rows[above] + rows[block]
    heads = below[top[below] == below]
    order = breadth_first(count, heads, top[parents[heads]], root)[0]
    number = np.empty(count, dtype=int)
    number[order] = np.arange(len(order))
    return number[top], np.append(-1, number[top[parents[order[1:]]]]), order


def _homes(held: sparse.csr_array, parents: Indices) -> tuple[Indices, sparse.csr_array]:
    """For each variable the lowest node above all that hold it, and for each node the variables from above.

    The holders climb, the last in the numbering first, until they have met.
    """
    by_column = held.T.tocsr()
    home, is_shared = np.zeros(held.shape[1], dtype=int), sizes(by_column) > 1
    home[sizes(by_column) > 0] = by_column.indices[by_column.indptr[:-1][sizes(by_column) > 0]]
    columns = np.flatnonzero(is_shared)
    climbers, passed = by_column[columns], [(columns[:0], columns[:0])]
    while len(columns):
        highest = climbers.indices[climbers.indptr[:-1]]
        sets, nodes = owners(climbers), climbers.indices.astype(int)
        moves = nodes > highest[sets]
        passed.append((nodes[moves], columns[sets[moves]]))
        climbers = incidence(sets, np.where(moves, parents[nodes], nodes), climbers.shape)
        home[columns], apart = climbers.indices[climbers.indptr[:-1]], np.flatnonzero(sizes(climbers) > 1)
        columns, climbers = columns[apart], climbers[apart]
    nodes, columns = map(np.concatenate, zip(*passed, strict=True))
    return home, incidence(nodes, columns, held.shape)
