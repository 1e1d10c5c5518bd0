"""A staged program level by level, with the nodes whose subtrees are equal but for their weight."""

import attrs
import numpy as np

from treecrg.model.program import Program
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.incidence import starts_of
from treecrg.subproblems.nodes.classes import cost_units, refined


@attrs.frozen(eq=False, kw_only=True)
class Level:
    """The nodes of one depth, in their parents' order. Those with one `future` share the cuts on it.

    A node's costs count in its `unit`. Its children are split into groups, each with a variable for its cost
    that counts in the sum of the children's units. The groups of all the level's nodes are its *cells*.

    Attributes:
        nodes: Their numbers in the staged matrix.
        weight: The unit of each, as a share of its own and its siblings' together.
        ahead: What its children's units come to in its own.
        first_children: Where each one's children begin in the next level. Likewise `first_cells`.
        cell_children: Where each cell's children begin.
        state: The local columns that any child reads.
    """

    nodes: Indices
    unit: Floats
    weight: Floats
    ahead: Floats
    future: Indices
    first_children: Indices
    first_cells: Indices
    cell_children: Indices
    state: Indices


def levels_of(program: Program, matrix: StagedMatrix, root_groups: int, groups: int) -> list[Level]:
    """From the root down. `groups` is the most that a node below the root has."""
    parents, firsts = matrix.parents, matrix.first_nodes
    unit = cost_units(program.cost, matrix.first_columns[:-1], matrix.first_columns[1:])
    below, future, rank = np.zeros(len(unit)), np.zeros(len(unit), dtype=int), np.arange(len(unit))
    patterns = _pattern_labels(matrix) if len(firsts) > 3 else None
    for depth in range(len(firsts) - 2, 0, -1):
        nodes, above = np.arange(*firsts[depth : depth + 2]), np.arange(*firsts[depth - 1 : depth + 1])
        unit[nodes] = np.where(unit[nodes] > 0, unit[nodes], below[nodes])
        below[above] = np.bincount(parents[nodes] - above[0], unit[nodes], len(above))
        if patterns is not None and len(above) > 1:
            rank[nodes] = _kinds(program, matrix, nodes, patterns, future, unit, below)
            nodes = nodes[np.lexsort((unit[nodes], rank[nodes], parents[nodes]))]
            runs = starts_of(np.bincount(parents[nodes] - above[0], minlength=len(above)))
            labels = refined(0 * above, rank[nodes].astype(float), runs[:-1], runs[1:], np.ones(len(above)))
            future[above] = refined(labels, unit[nodes], runs[:-1], runs[1:], _or_one(below[above]))
        elif len(above) > 1:
            future[above] = above - above[0]
    unit[0] = unit[0] or below[0]
    levels, nodes = [], np.zeros(1, dtype=int)
    for depth in range(len(firsts) - 1):
        children = np.arange(firsts[depth + 1], firsts[min(depth + 2, len(firsts) - 1)])
        places = np.argsort(nodes)[parents[children] - firsts[depth]]
        children = children[np.lexsort((unit[children], rank[children], places))]
        counts = np.bincount(places, minlength=len(nodes))
        cells = np.minimum(counts, groups if depth else root_groups)
        owner, first_children, first_cells = (
            np.repeat(np.arange(len(nodes)), cells),
            *map(starts_of, (counts, cells)),
        )
        within = (np.arange(len(owner)) - first_cells[owner]) * counts[owner] // cells[owner]
        levels.append(
            Level(
                nodes=nodes,
                unit=_or_one(unit[nodes]),
                weight=unit[nodes] / _or_one(below[parents[nodes]]) if depth else _or_one(unit[nodes]),
                ahead=below[nodes] / _or_one(unit[nodes]),
                future=future[nodes],
                first_children=first_children,
                first_cells=first_cells,
                cell_children=np.append(first_children[owner] + within, len(children)),
                state=np.unique(matrix.reads[matrix.reads_of(np.unique(matrix.pattern[children]))]),
            )
        )
        nodes = children
    return levels


def _or_one(units: Floats) -> Floats:
    """A subtree without costs may count in anything."""
    return np.where(units > 0, units, 1.0)


def _pattern_labels(matrix: StagedMatrix) -> Indices:
    entries, rows, reads = matrix.entries, matrix.pattern_rows, matrix.pattern_reads
    labels, ones, places = 0 * rows[1:], np.ones(len(rows) - 1), entries.indptr[rows].astype(int)
    runs = (
        (np.diff(entries.indptr), rows),
        (entries.indices, places),
        (entries.data, places),
        (matrix.reads, reads),
    )
    for values, starts in runs:
        labels = refined(labels, values.astype(float), starts[:-1], starts[1:], ones)
    return labels


def _kinds(
    program: Program,
    matrix: StagedMatrix,
    nodes: Indices,
    patterns: Indices,
    future: Indices,
    unit: Floats,
    below: Floats,
) -> Indices:
    """Labels that are equal for nodes whose LPs are, and their futures."""
    labels, ones, units = patterns[matrix.pattern[nodes]], np.ones(len(nodes)), _or_one(unit[nodes])
    columns = matrix.first_columns[nodes], matrix.first_columns[nodes + 1]
    rows = matrix.first_rows[nodes], matrix.first_rows[nodes + 1]
    for values, (begins, ends), scale in (
        (future.astype(float), (nodes, nodes + 1), ones),
        (below, (nodes, nodes + 1), units),
        (program.row_lower, rows, ones),
        (program.row_upper, rows, ones),
        (program.cost, columns, units),
        (program.lower, columns, ones),
        (program.upper, columns, ones),
    ):
        labels = refined(labels, values, begins, ends, scale)
    return labels
