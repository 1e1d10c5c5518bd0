"""Cut a finished layout into the nodes and edges of a tree."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from treecrg.model.decomposition import Decomposition, Edge, Node
from treecrg.model.program import Program
from treecrg.numerics.arrays import Indices
from treecrg.numerics.incidence import (
    containing,
    count_marked,
    frequencies,
    incidence,
    locate,
    owners,
    sizes,
)
from treecrg.structure.layout import Layout


def cut(layout: Layout) -> Decomposition:
    """The layout must be numbered from its root, with the holders of each variable connected."""
    whole = len(layout.names) == 1
    everything = np.arange(layout.program.num_columns)
    return Decomposition(
        program=layout.program,
        nodes=(Node(name=layout.names[0], program=layout.program, columns=everything),)
        if whole
        else tuple(_nodes(layout)),
        edges=() if whole else tuple(_edges(layout)),
        recovery=layout.recovery,
        shift=layout.shift,
        offset=float(layout.model.program.cost @ layout.shift),
        notes=layout.notes,
        row_block=layout.row_block,
        linking=None if layout.linking is None else np.flatnonzero(layout.row_block == layout.linking),
    )


def _nodes(layout: Layout) -> Iterator[Node]:
    program, holdings, rows_of = layout.program, layout.holdings, _rows_of_blocks(layout)
    cost = program.cost / frequencies(holdings)
    # One pass renumbers all entries; slicing columns block by block would take quadratic time.
    stacked = program.matrix[rows_of.indices]
    places = np.empty(program.num_columns, dtype=stacked.indptr.dtype)
    places[holdings.indices] = np.arange(holdings.nnz) - np.repeat(holdings.indptr[:-1], sizes(holdings))
    local, shared = places[stacked.indices], np.flatnonzero(layout.shared[stacked.indices])
    holders = np.searchsorted(stacked.indptr[rows_of.indptr], shared, side="right") - 1
    local[shared] = locate(holdings, holders, stacked.indices[shared])
    for block, name in enumerate(layout.names):
        columns = holdings.indices[holdings.indptr[block] : holdings.indptr[block + 1]].astype(int)
        first, last = rows_of.indptr[block : block + 2]
        rows, starts = rows_of.indices[first:last], stacked.indptr[first : last + 1]
        entries = slice(starts[0], starts[-1])
        part = Program(
            cost=cost[columns],
            lower=program.lower[columns],
            upper=program.upper[columns],
            integer=program.integer[columns],
            matrix=sparse.csr_array(
                (stacked.data[entries], local[entries], starts - starts[0]), shape=(len(rows), len(columns))
            ),
            row_lower=program.row_lower[rows],
            row_upper=program.row_upper[rows],
        )
        yield Node(name=name, program=part, columns=columns)


def _edges(layout: Layout) -> Iterator[Edge]:
    holdings, parents = layout.holdings, layout.parents
    assert parents is not None
    entries = np.flatnonzero(layout.shared[holdings.indices] & (owners(holdings) > 0))
    children = owners(holdings)[entries]
    in_child = entries - holdings.indptr[children]
    in_parent = locate(holdings, parents[children], holdings.indices[entries])
    crossing = in_parent >= 0
    in_parent, in_child = in_parent[crossing], in_child[crossing]
    starts = np.searchsorted(children[crossing], np.arange(len(parents) + 1))
    for child in range(1, len(parents)):
        span = slice(starts[child], starts[child + 1])
        yield Edge(
            parent=int(parents[child]), child=child, in_parent=in_parent[span], in_child=in_child[span]
        )


def _rows_of_blocks(layout: Layout) -> sparse.csr_array:
    """Each block's own rows, and once each the other blocks' rows on variables that it holds.

    The blocks that hold all of a row's variables form a subtree, so this is what copying rows across
    boundaries until nothing changes would give.
    """
    program, matrix = layout.program, layout.program.matrix
    on_boundaries = np.flatnonzero(count_marked(matrix, layout.shared) == sizes(matrix))
    original = np.arange(program.num_rows)
    original[on_boundaries] = _first_equal_rows(program, on_boundaries)
    distinct = on_boundaries[original[on_boundaries] == on_boundaries]
    takers = containing(layout.holdings, matrix[distinct], layout.search_budget)
    return incidence(
        np.concatenate([layout.row_block, takers.indices]),
        np.concatenate([original, distinct[owners(takers)]]),
        (len(layout.names), program.num_rows),
    )


def _first_equal_rows(program: Program, rows: Indices) -> Indices:
    """For each of the rows, the first of them with the same entries and bounds."""
    if len(rows) < 2:
        return rows
    # Sorting by a generic linear form brings equal rows together; the comparison itself is exact.
    fingerprint = program.matrix[rows] @ np.sin(np.arange(program.num_columns) ** 1.5 + 1)
    order = np.lexsort((program.row_lower[rows], program.row_upper[rows], fingerprint))
    earlier, later = rows[order[:-1]], rows[order[1:]]
    repeats = np.zeros(len(rows), dtype=bool)
    repeats[1:] = (
        (sizes(program.matrix[earlier] != program.matrix[later]) == 0)
        & (program.row_lower[earlier] == program.row_lower[later])
        & (program.row_upper[earlier] == program.row_upper[later])
    )
    first = np.empty_like(rows)
    first[order] = rows[order[~repeats]][np.cumsum(~repeats) - 1]
    return first
