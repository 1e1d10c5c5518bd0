"""What kind of rows a block has: the facts from which its pricer is chosen."""

import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY


def as_upper_bounds(program: Program) -> tuple[sparse.csr_array, Floats]:
    """Each finite side of each row as `matrix @ x <= limit`."""
    above, below = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
    if above.all() and not below.any():
        return program.matrix, program.row_upper
    matrix = sparse.vstack(
        [program.matrix[np.flatnonzero(above)], -program.matrix[np.flatnonzero(below)]], "csr"
    )
    return matrix, np.concatenate([program.row_upper[above], -program.row_lower[below]])


def binding_rows(program: Program, with_lower_bounds: bool = False) -> tuple[sparse.csr_array, Floats]:
    """`as_upper_bounds` of a block of binaries, less the rows that no point breaks."""
    matrix, limit = as_upper_bounds(program)
    if with_lower_bounds and program.lower.any():
        forced = -sparse.eye_array(program.num_columns, format="csr")[np.flatnonzero(program.lower)]
        matrix, limit = sparse.vstack([matrix, forced], "csr"), np.append(limit, forced.data)
    binding = np.flatnonzero(_row_sums(matrix, matrix.data.clip(min=0)) > limit + FEASIBILITY)
    matrix = matrix[binding]
    matrix.eliminate_zeros()
    return matrix, limit[binding]


def are_clauses(matrix: sparse.csr_array, limit: Floats) -> Flags:
    """Which of `binding_rows` forbid just one assignment of their variables."""
    smallest = np.full(len(limit), np.inf)
    np.minimum.at(smallest, _rows_of_entries(matrix), np.abs(matrix.data))
    most = _row_sums(matrix, matrix.data.clip(min=0))
    return np.isfinite(smallest) & (most - smallest <= limit + FEASIBILITY)


def are_covers(matrix: sparse.csr_array, limit: Floats) -> Flags:
    """Which of `binding_rows` ask for at least one of their variables."""
    return are_clauses(matrix, limit) & (_row_sums(matrix, matrix.data > 0) == 0)


def are_cliques(matrix: sparse.csr_array, limit: Floats, program: Program) -> Flags:
    """Which of `binding_rows` allow at most one of their variables, or only rule some out."""
    packs = (_row_sums(matrix, matrix.data < 0) == 0) & (limit >= 0)
    rows, _, entries = _conflicts(matrix, limit, program)[1:]
    # A row is a clique when even its two smallest entries break it.
    order = np.lexsort((entries, rows))
    present, first, counts = np.unique(rows[order], return_index=True, return_counts=True)
    present, first = present[counts > 1], first[counts > 1]
    packs[present] &= entries[order[first]] + entries[order[first + 1]] > limit[present] + FEASIBILITY
    return packs


def split_clauses(program: Program) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """Of `binding_rows`: the signs of the clauses; the rest; their limits."""
    matrix, limit = binding_rows(program)
    is_clause = are_clauses(matrix, limit)
    return matrix[np.flatnonzero(is_clause)].sign(), matrix[np.flatnonzero(~is_clause)], limit[~is_clause]


def is_monotone(program: Program) -> bool:
    """Whether a block of binaries only packs or only covers, which suits one-flip search."""
    entries = binding_rows(program)[0].data
    return bool((entries > 0).all() or (entries < 0).all())


def conflict_graph(program: Program) -> tuple[Flags, Flags]:
    """Of a block whose rows are all cliques: its adjacency, and which vertices may be 1."""
    matrix, limit = binding_rows(program)
    allowed, rows, columns, _ = _conflicts(matrix, limit, program)
    cliques = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=matrix.shape)
    adjacent = (cliques.T @ cliques).toarray() > 0
    np.fill_diagonal(adjacent, False)
    return adjacent, allowed


def _conflicts(
    matrix: sparse.csr_array, limit: Floats, program: Program
) -> tuple[Flags, Indices, Indices, Floats]:
    """The variables that may be 1; and the entries of those, in the rows that they can still break."""
    rows, room, allowed = _rows_of_entries(matrix), limit + FEASIBILITY, program.upper > 0.5
    usable = allowed[matrix.indices] & (matrix.data <= room[rows])
    allowed[matrix.indices[~usable]] = False
    usable &= (_row_sums(matrix, matrix.data * usable) > room)[rows]
    return allowed, rows[usable], matrix.indices[usable], matrix.data[usable]


def _rows_of_entries(matrix: sparse.csr_array) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _row_sums(matrix: sparse.csr_array, entries: Floats | Flags) -> Floats:
    return np.bincount(_rows_of_entries(matrix), entries, matrix.shape[0]).astype(float)
