"""The LPs of a two-stage program: many scenarios in one call, and the master on some rows of its pool."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from treecrg.jit.compiler import kernel, subroutine
from treecrg.numerics.arrays import Flags, Floats, Indices, Places
from treecrg.numerics.basis import Matrix, signed, transpose
from treecrg.numerics.dual_simplex import Room, room_for, solve
from treecrg.numerics.simplex_states import States, Verdict
from treecrg.numerics.tolerances import ROUNDING, ZERO
from treecrg.runtime.work import LONG_SLICE

_WORK_A_DIVE = 2_000_000


class Lps(NamedTuple):
    """Independent LPs, one after another. The indices in `matrix` count from each one's own start.

    The bounds are variable, as in `SecondStage`. Each LP's costs are the true ones divided by its `scale`.
    """

    first_rows: Indices
    first_columns: Indices
    aggregate: Indices
    scale: Floats
    cost: Floats
    integer: Flags
    lower: Floats
    upper: Floats
    indicator: Indices
    row_lower: Floats
    row_upper: Floats
    link_starts: Places
    link_columns: Places
    link_entries: Floats
    states: States


def by_row_and_column(matrix: sparse.csr_array, first_rows: Indices, first_columns: Indices) -> Matrix:
    """A block-diagonal matrix, with its indices counted within each block."""
    arrays = []
    for form, own, other in (
        (matrix, first_rows, first_columns),
        (matrix.tocsc(), first_columns, first_rows),
    ):
        offsets = np.repeat(other[:-1], np.diff(form.indptr[own]))
        arrays += [form.indptr.astype(np.uint32), (form.indices - offsets).astype(np.uint32), form.data]
    return Matrix(*arrays)


@subroutine
def _between(off: float, on: float, share: float) -> float:
    return off if off == on else off * (1 - share) + on * share


@subroutine
def _set_bounds(lps: Lps, lp: int, point: Floats, lower: Floats, upper: Floats) -> None:
    """Of an LP's columns, and then of its rows, at a point of the first stage."""
    top, left = lps.first_rows[lp], lps.first_columns[lp]
    width = lps.first_columns[lp + 1] - left
    for j in range(width):
        share = point[max(lps.indicator[left + j], 0)] if len(point) else 0.0
        lower[j] = _between(lps.lower[0, left + j], lps.lower[1, left + j], share)
        upper[j] = _between(lps.upper[0, left + j], lps.upper[1, left + j], share)
    for i in range(len(lower) - width):
        used = 0.0
        for e in range(lps.link_starts[top + i], lps.link_starts[top + i + 1]):
            used += lps.link_entries[e] * point[lps.link_columns[e]]
        lower[width + i], upper[width + i] = lps.row_lower[top + i] - used, lps.row_upper[top + i] - used


@subroutine
def _add_term(k: int, term: float, scale: float, point: Floats, slopes: Floats, sizes: Floats) -> float:
    slopes[k] += scale * term
    sizes[k] += scale * abs(term)
    return abs(term * point[k])


@subroutine
def _add_slopes(
    lps: Lps, lp: int, scale: float, reduced: Floats, point: Floats, slopes: Floats, sizes: Floats
) -> float:
    """Add `scale` times the slopes of an LP's bound, and the sizes of their terms.

    Returns the margin for the rounding of its variable bounds and its sides at the point.
    """
    top, left, size = lps.first_rows[lp], lps.first_columns[lp], 0.0
    width = lps.first_columns[lp + 1] - left
    for j in range(width):
        if reduced[j] != 0.0 and lps.indicator[left + j] >= 0:
            off = lps.lower[0, left + j] if reduced[j] > 0 else lps.upper[0, left + j]
            on = lps.lower[1, left + j] if reduced[j] > 0 else lps.upper[1, left + j]
            k, term = lps.indicator[left + j], reduced[j] * (on - off)
            size += _add_term(k, term, scale, point, slopes, sizes)
    for i in range(len(reduced) - width):
        if reduced[width + i] != 0.0:
            for e in range(lps.link_starts[top + i], lps.link_starts[top + i + 1]):
                k, term = signed(lps.link_columns[e]), -reduced[width + i] * lps.link_entries[e]
                size += _add_term(k, term, scale, point, slopes, sizes)
    return ROUNDING * size


@kernel
def _dive(
    room: Room,
    matrix: Matrix,
    cost: Floats,
    integer: Flags,
    floats: Floats,
    state: States,
    bound: float,
    primal: Floats,
) -> int:
    """Round the solution a variable at a time, each the cheaper way. It may give up. Returns the work."""
    lower, upper, value, reduced = floats[0], floats[1], floats[2], floats[3]
    work = 0
    while work < _WORK_A_DIVE:
        chosen, largest = -1, ZERO
        for j in range(len(cost)):
            if integer[j] and largest < primal[j] - np.floor(primal[j]) < 1 - ZERO:
                chosen, largest = j, primal[j] - np.floor(primal[j])
        if chosen < 0:
            break
        below, low, high = np.floor(primal[chosen]), lower[chosen], upper[chosen]
        best, kept = np.inf, (low, high)
        for ends in ((below + 1, high), (low, below)):
            if ends[0] > ends[1] or best <= bound + ZERO:
                continue
            lower[chosen], upper[chosen] = ends
            verdict, reached, spent = solve(room, matrix, cost, lower, upper, state, value, reduced, best)
            work += spent + 1000
            if verdict == Verdict.OPTIMAL:
                best, kept = reached, ends
                for j in range(len(cost)):
                    primal[j] = value[j]
        if best == np.inf:
            break
        bound, (lower[chosen], upper[chosen]) = best, kept
    return work


@kernel
def sweep(
    matrix: Matrix,
    lps: Lps,
    start: int,
    point: Floats,
    dives: bool,
    values: Floats,
    slopes: Floats,
    sizes: Floats,
    violations: Floats,
    primal: Floats,
) -> tuple[int, int]:
    """Solve the LPs whose value is nan at a point, from `start` on. Returns where to go on, and the work.

    One that is in doubt stays nan. An aggregate's slopes are summed, but its first infeasible LP replaces
    them with those of its violation. With `dives`, `primal` is made integer where that is easy.
    """
    work = width = height = entries = 0
    for lp in range(start, len(lps.aggregate)):
        top, bottom = lps.first_rows[lp], lps.first_rows[lp + 1]
        width, height = (
            max(width, lps.first_columns[lp + 1] - lps.first_columns[lp]),
            max(height, bottom - top),
        )
        entries = max(entries, signed(matrix.row_starts[bottom]) - signed(matrix.row_starts[top]))
    room = room_for(width, height, entries)
    for lp in range(start, len(lps.aggregate)):
        aggregate = lps.aggregate[lp]
        if work > LONG_SLICE:
            return lp, work
        if not np.isnan(values[lp]) or violations[aggregate] > 0:
            continue
        top, left = lps.first_rows[lp], lps.first_columns[lp]
        height, width = lps.first_rows[lp + 1] - top, lps.first_columns[lp + 1] - left
        floats = np.empty((4, width + height))
        lower, upper, value, reduced = floats[0], floats[1], floats[2], floats[3]
        _set_bounds(lps, lp, point, lower, upper)
        own = Matrix(
            matrix.row_starts[top : top + height + 1],
            matrix.row_columns,
            matrix.row_entries,
            matrix.column_starts[left : left + width + 1],
            matrix.column_rows,
            matrix.column_entries,
        )
        state = lps.states[top + left : top + left + width + height]
        cost = lps.cost[left : left + width]
        verdict, bound, spent = solve(room, own, cost, lower, upper, state, value, reduced, np.inf)
        work += spent + 1000
        if verdict == Verdict.DOUBTFUL or verdict == Verdict.FEASIBLE:
            continue
        own_slopes, own_sizes, scale = slopes[aggregate], sizes[aggregate], lps.scale[lp]
        if verdict == Verdict.INFEASIBLE:
            violation = bound - _add_slopes(lps, lp, 0.0, reduced, point, own_slopes, own_sizes)
            if violation > 0:
                for k in range(len(point)):
                    own_slopes[k] = own_sizes[k] = 0.0
                _add_slopes(lps, lp, 1.0, reduced, point, own_slopes, own_sizes)
                values[lp], violations[aggregate] = np.inf, violation
            continue
        values[lp] = scale * (bound - _add_slopes(lps, lp, scale, reduced, point, own_slopes, own_sizes))
        for j in range(width):
            primal[left + j] = value[j]
        if dives:
            work += _dive(room, own, cost, lps.integer[left:], floats, state, bound, primal[left:])
    return len(lps.aggregate), work


@kernel
def solve_rows(
    starts: Places,
    columns: Places,
    entries: Floats,
    chosen: Indices,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    state: States,
    value: Floats,
    reduced: Floats,
    cutoff: float,
) -> tuple[Verdict, float, int]:
    """The dual simplex method on the chosen rows of a matrix."""
    width, height, count = len(cost), len(chosen), 0
    row_starts, column_starts = np.zeros(height + 1, np.uint32), np.zeros(width + 2, np.uint32)
    for i in range(height):
        count += signed(starts[chosen[i] + 1]) - signed(starts[chosen[i]])
        row_starts[i + 1] = count
    places, floats = np.empty((2, count), np.uint32), np.empty((2, count))
    matrix = Matrix(row_starts, places[0], floats[0], column_starts, places[1], floats[1])
    count = 0
    for i in range(height):
        for e in range(starts[chosen[i]], starts[chosen[i] + 1]):
            places[0, count], floats[0, count] = columns[e], entries[e]
            count += 1
    transpose(matrix, width, height)
    room = room_for(width, height, count)
    verdict, bound, work = solve(room, matrix, cost, lower, upper, state, value, reduced, cutoff)
    return verdict, bound, work + 4 * count


def load() -> None:
    """Compile the kernels, or load them from the cache, by calls that have nothing to do."""
    floats, table, indices = np.zeros(0), np.zeros((2, 0)), np.zeros(0, int)
    places, states, flags = np.zeros(1, np.uint32), np.zeros(0, np.int8), np.zeros(0, dtype=bool)
    lps = Lps(
        *(indices, indices, indices, floats, floats, flags, table, table, indices, floats, floats),
        *(places, places, floats, states),
    )
    matrix = Matrix(places, places, floats, places, places, floats)
    sweep(matrix, lps, 0, floats, False, floats, table, table, floats, floats)
    solve_rows(places, places, floats, indices, floats, floats, floats, states, floats, floats, 0.0)
