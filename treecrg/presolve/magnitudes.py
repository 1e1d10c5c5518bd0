"""How large the values of each continuous variable are, going by the numbers of its rows.

The estimates follow any change of units exactly. All sizes here are logarithms to the base 2.

1. Relative sizes make the continuous terms of each row as equal as they can be, in least squares (Curtis and
   Reid 1972). Sides, bounds and integers' terms pull on them weakly, or a chain of losses would drift.
2. Each connected set of variables then gets its level from those anchors. A big M or a bound of 1e9 says
   little, and a level that is too high would let a tolerance swallow real values. So the lowest kind counts.
"""

from enum import IntEnum, auto

import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, ZERO

_PULL = 1 / 16
"""The weight of an anchor, beside that of an entry."""
_ALIKE = 3
"""Variables so near their set's median take that, which keeps the user's ones as ones."""
_SPREAD = 17
"""No anchor lies further below its set's level, unless it is noise."""


class _Kind(IntEnum):
    NEED = auto()
    """A side or a bound that zero does not meet."""
    SIDE = auto()
    BOUND = auto()
    INTEGER = auto()
    """The terms of a row's integers, and its side."""


def magnitudes(program: Program) -> Floats:
    """Of the continuous variables, in their order; NaN where nothing tells."""
    # Imported late: it loads scipy.linalg, which takes a tenth of a short run.
    from scipy.sparse.csgraph import connected_components

    entries = program.matrix[:, np.flatnonzero(~program.integer)]
    rows = np.flatnonzero(np.diff(entries.indptr))
    entries = entries[rows]
    places, sizes, kinds = _anchors(program, rows)
    relative = _least_squares(entries, places, sizes)
    graph = sparse.block_array([[None, entries], [sparse.csr_array(entries.shape[::-1]), None]])
    count, sets = connected_components(graph, directed=False)
    sizes, anchored = sizes - relative[places], sets[places]
    levels = np.fmin.reduce(
        [_medians(sizes[kinds == kind], anchored[kinds == kind], count) for kind in _Kind]
    )
    felt = sizes > levels[anchored] + np.log2(ZERO)
    np.minimum.at(levels, anchored[felt], sizes[felt] + _SPREAD)
    relative, sets = relative[len(rows) :], sets[len(rows) :]
    usual = _medians(relative, sets, count)[sets]
    return levels[sets] + np.where(np.abs(relative - usual) <= _ALIKE, usual, relative)


def _anchors(program: Program, rows: Indices) -> tuple[Indices, Floats, Indices]:
    """The place, the size and the kind of each. The rows' places come first, and then the variables'."""
    whole, continuous = program.matrix[rows][:, np.flatnonzero(program.integer)], ~program.integer
    counts = np.diff(whole.indptr)
    mixed = np.flatnonzero(counts)
    terms = np.add.reduceat(np.log2(np.abs(whole.data)), whole.indptr[mixed]) / counts[mixed]
    lower = np.append(program.row_lower[rows], program.lower[continuous])
    upper = np.append(program.row_upper[rows], program.upper[continuous])
    caps = np.append(np.where(counts, _Kind.INTEGER, _Kind.SIDE), np.full(continuous.sum(), _Kind.BOUND))
    needs = np.maximum(lower, -upper)
    ends = np.abs([lower, upper])
    ends = np.where(needs > 0, needs, np.where(ends > 0, ends, np.inf).min(axis=0))
    given = np.flatnonzero(np.isfinite(ends))
    return (
        np.append(given, mixed),
        np.append(np.log2(ends[given]), terms),
        np.append(np.where(needs > 0, _Kind.NEED, caps)[given], np.full(len(mixed), _Kind.INTEGER)),
    )


def _least_squares(entries: sparse.csr_array, places: Indices, sizes: Floats) -> Floats:
    """The `r` and `c` that minimise `sum((log|a[i,j]| + c[j] - r[i])**2)` plus the anchors' pull."""
    from scipy.sparse.linalg import LinearOperator, cg

    height, width = entries.shape
    pattern = sparse.csr_array((np.ones(entries.nnz), entries.indices, entries.indptr), entries.shape)
    logs = sparse.csr_array((np.log2(np.abs(entries.data)), entries.indices, entries.indptr), entries.shape)
    pulls = _PULL * np.bincount(places, minlength=height + width)
    weights = np.append(pattern.sum(axis=1), pattern.sum(axis=0)) + pulls + FEASIBILITY
    targets = np.append(logs.sum(axis=1), -logs.sum(axis=0))
    targets += _PULL * np.bincount(places, sizes, height + width)
    # The rows are eliminated from the normal equations, and the rest is scaled to a diagonal near 1.
    of_rows, roots, transposed = weights[:height], np.sqrt(weights[height:]), pattern.T
    normal = LinearOperator(
        (width, width), lambda c: c - transposed @ (pattern @ (c / roots) / of_rows) / roots, dtype=float
    )
    side = (targets[height:] + transposed @ (targets[:height] / of_rows)) / roots
    columns = cg(normal, side, rtol=0, atol=_PULL**2 * np.sqrt(width))[0] / roots
    return np.append((targets[:height] + pattern @ columns) / of_rows, columns)


def _medians(values: Floats, groups: Indices, count: int) -> Floats:
    """The lower median of each group; NaN for an empty one."""
    if count == 1 and len(values):
        return np.partition(values, middle := (len(values) - 1) // 2)[[middle]]
    counts = np.bincount(groups, minlength=count)
    ordered = np.append(values[np.lexsort((values, groups))], np.nan)
    return ordered[np.where(counts, counts.cumsum() - counts + (counts - 1) // 2, -1)]
