"""What kind of rows and costs a block has: the facts from which its pricer is chosen and set up."""

import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import owners
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING
from treecrg.subproblems.pricing.parameters import TUNED


def allowances(matrix: sparse.csr_array, sides: Floats) -> Floats:
    """How far each side may be missed. A row of tiny entries gets less, or it would say nothing."""
    largest = largest_entries(matrix)
    return np.minimum(FEASIBILITY, np.sqrt(FEASIBILITY) * largest) + ROUNDING * np.abs(sides)


def largest_entries(matrix: sparse.csr_array) -> Floats:
    """Of each row; 1 for an empty one."""
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, owners(matrix), np.abs(matrix.data))
    return np.where(largest > 0, largest, 1.0)


def as_upper_bounds(program: Program, exact: bool = False) -> tuple[sparse.csr_array, Floats]:
    """Each finite side of each row as `matrix @ x <= limit`, with its allowance unless `exact`."""
    above, below = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
    matrix, limit = program.matrix, np.concatenate([program.row_upper[above], -program.row_lower[below]])
    if below.any() or not above.all():
        matrix = sparse.vstack([matrix[np.flatnonzero(above)], -matrix[np.flatnonzero(below)]], "csr")
    return matrix, limit if exact else limit + allowances(matrix, limit)


def binding_rows(program: Program, with_lower_bounds: bool = False) -> tuple[sparse.csr_array, Floats]:
    """`as_upper_bounds` of a block of binaries, less repeated rows and those that no point breaks.

    A clause gets entries of 1 and -1, however it was written.
    """
    matrix, limit = as_upper_bounds(program)
    if with_lower_bounds and program.lower.any():
        forced = -sparse.eye_array(program.num_columns, format="csr")[np.flatnonzero(program.lower)]
        matrix, limit = sparse.vstack([matrix, forced], "csr"), np.append(limit, forced.data)
    binding = np.flatnonzero(_row_sums(matrix, matrix.data.clip(min=0)) > limit)
    matrix, limit = matrix[binding], limit[binding]
    matrix.eliminate_zeros()
    clauses = are_clauses(matrix, limit)
    matrix.data = np.where(clauses[owners(matrix)], np.sign(matrix.data), matrix.data)
    return _distinct_rows(matrix, np.where(clauses, _row_sums(matrix, matrix.data > 0) - 1, limit))


def _distinct_rows(matrix: sparse.csr_array, limit: Floats) -> tuple[sparse.csr_array, Floats]:
    """Rows with equal sums under arbitrary weights are compared in full."""
    sums = matrix @ np.sin(np.arange(matrix.shape[1]) + 1) + limit
    first, labels = np.unique(sums, return_index=True, return_inverse=True)[1:]
    if len(first) == len(limit):
        return matrix, limit
    twins = first[labels]
    differ = (abs(matrix - matrix[twins]).sum(axis=1) > 0) | (limit != limit[twins])
    kept = np.flatnonzero(differ | (twins == np.arange(len(limit))))
    return matrix[kept], limit[kept]


def are_clauses(matrix: sparse.csr_array, limit: Floats) -> Flags:
    """Which of `binding_rows` forbid just one assignment of their variables."""
    smallest = np.full(len(limit), np.inf)
    np.minimum.at(smallest, owners(matrix), np.abs(matrix.data))
    most = _row_sums(matrix, matrix.data.clip(min=0))
    return np.isfinite(smallest) & (most - smallest <= limit)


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
    packs[present] &= entries[order[first]] + entries[order[first + 1]] > limit[present]
    return packs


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
    rows, allowed = owners(matrix), program.upper > 0
    usable = allowed[matrix.indices] & (matrix.data <= limit[rows])
    allowed[matrix.indices[~usable]] = False
    usable &= (_row_sums(matrix, matrix.data * usable) > limit)[rows]
    return allowed, rows[usable], matrix.indices[usable], matrix.data[usable]


def _row_sums(matrix: sparse.csr_array, entries: Floats | Flags) -> Floats:
    return np.bincount(owners(matrix), entries, matrix.shape[0]).astype(float)


def ordinary_sizes(costs: Floats) -> Floats:
    """The costs' absolute values in ascending order, without the outliers."""
    sizes = np.sort(np.abs(costs))
    if not len(sizes):
        return sizes
    median = sizes[(sizes.searchsorted(0.0, "right") + len(sizes) - 1) // 2]  # Of those that are not 0.
    return sizes[: sizes.searchsorted(TUNED.outlier * median, "right")]


def typical_cost(linear: Floats, products: Floats | None = None) -> float:
    """The mean ordinary cost of a variable. Products count only where no variable has one."""
    sizes = ordinary_sizes(linear)
    total = sizes.sum() or (0.0 if products is None else ordinary_sizes(products).sum())
    return float(total / len(sizes)) if total else 1.0
