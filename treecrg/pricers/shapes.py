"""What kind of rows a block has: the facts from which its pricer is chosen."""

import numpy as np
from scipy import sparse

from treecrg.model.arrays import Flags, Floats
from treecrg.model.program import FEASIBILITY_TOLERANCE, Program


def as_upper_bounds(program: Program) -> tuple[sparse.csr_array, Floats]:
    """Each finite side of each row as `matrix @ x <= limit`."""
    above, below = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
    if above.all() and not below.any():
        return program.matrix, program.row_upper
    matrix = sparse.vstack(
        [program.matrix[np.flatnonzero(above)], -program.matrix[np.flatnonzero(below)]], "csr"
    )
    return matrix, np.concatenate([program.row_upper[above], -program.row_lower[below]])


def binding_rows(program: Program) -> tuple[sparse.csr_array, Floats]:
    """`as_upper_bounds` of a block of binaries, less the rows that no point breaks."""
    matrix, limit = as_upper_bounds(program)
    binding = np.flatnonzero(matrix.maximum(0).sum(axis=1) > limit + FEASIBILITY_TOLERANCE)
    return matrix[binding], limit[binding]


def split_clauses(program: Program) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """Of `binding_rows`: the signs of those that forbid just one assignment; the rest; their limits."""
    matrix, limit = binding_rows(program)
    matrix.eliminate_zeros()
    smallest = np.full(len(limit), np.inf)
    np.minimum.at(smallest, np.repeat(np.arange(len(limit)), np.diff(matrix.indptr)), np.abs(matrix.data))
    is_clause = np.isfinite(smallest) & (
        matrix.maximum(0).sum(axis=1) - smallest <= limit + FEASIBILITY_TOLERANCE
    )
    return matrix[np.flatnonzero(is_clause)].sign(), matrix[np.flatnonzero(~is_clause)], limit[~is_clause]


def covering_rows(program: Program) -> sparse.csr_array | None:
    """If a block's solutions are the sets of binaries that meet every row: the rows, with entries of 1."""
    clauses, others, _ = split_clauses(program)
    return None if not program.binary.all() or others.shape[0] or (clauses.data > 0).any() else -clauses


def is_monotone(program: Program) -> bool:
    """Whether a block of binaries only packs or only covers, which suits one-flip search."""
    entries = binding_rows(program)[0].data
    return bool((entries > 0).all() or (entries < 0).all())


def conflict_graph(program: Program) -> tuple[Flags, Flags] | None:
    """If a block's solutions are the stable sets of a graph: its adjacency, and which vertices may be 1."""
    matrix, limit = binding_rows(program)
    if not program.binary.all() or program.lower.any() or (matrix.data < 0).any() or (limit < 0).any():
        return None
    rows = np.repeat(np.arange(len(limit)), np.diff(matrix.indptr))
    room = limit + FEASIBILITY_TOLERANCE
    allowed = program.upper > 0.5
    allowed[matrix.indices[matrix.data > room[rows]]] = False
    usable = allowed[matrix.indices]
    rows, columns, entries = rows[usable], matrix.indices[usable], matrix.data[usable]
    binding = (np.bincount(rows, entries, len(limit)) > room)[rows]
    rows, columns, entries = rows[binding], columns[binding], entries[binding]
    # A row is a clique when even its two smallest entries break it.
    order = np.lexsort((entries, rows))
    first = np.unique(rows[order], return_index=True)[1]
    if (entries[order[first]] + entries[order[first + 1]] <= room[rows[order[first]]]).any():
        return None
    cliques = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=matrix.shape)
    adjacent = (cliques.T @ cliques).toarray() > 0
    np.fill_diagonal(adjacent, False)
    return adjacent, allowed
