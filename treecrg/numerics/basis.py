"""The factors of a simplex basis: block triangular form, sparse LU of its nucleus, and eta updates.

The rows are `activity - matrix @ x = 0`. Variables are numbered with the columns first, then each row's
activity, and a basic one has the place of the row on which it pivots. Singletons are solved from the matrix
itself, so only the nucleus is factorised (Suhl and Suhl 1990), column by column.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from treecrg.jit.compiler import inlined, subroutine
from treecrg.numerics.arrays import Floats, Indices, Places
from treecrg.numerics.safe_bounds import NOISE
from treecrg.numerics.simplex_states import AT_LOWER, BASIC, States
from treecrg.numerics.tolerances import ROUNDING

signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]

MOST_UPDATES = 64
_THRESHOLD = 0.1
"""A pivot of the nucleus is at least this share of its column's largest entry."""


class Matrix(NamedTuple):
    """By row and by column."""

    row_starts: Places
    row_columns: Places
    row_entries: Floats
    column_starts: Places
    column_rows: Places
    column_entries: Floats


class Factors(NamedTuple):
    """Room for the factors of any basis up to some size.

    Attributes:
        basic: The variable at each place. `place` is each column's when it was factorised, or the height.
        order: The places from the top left of the triangle: activities, then singletons around the nucleus.
        pivots: The reciprocals of the pivots in that order, and then of the updates'.
        columns: The column at each step of the order; for an update, its place.
        starts: Where the vectors of `indices` and `entries` begin: U and L of each nucleus column, then etas.
        marks: Where the singletons begin, the nucleus begins and ends, and the updates end.
    """

    basic: Places
    place: Places
    order: Places
    pivots: Floats
    columns: Places
    starts: Places
    indices: Places
    entries: Floats
    marks: Indices
    counts: Places
    spare: Floats


@inlined
def room_for_factors(width: int, height: int, entries: int) -> Factors:
    fill = min(min(width, height) ** 2, 8 * entries) + entries + 8 * (height + 1)
    steps = height + MOST_UPDATES + 1
    places = np.empty((5, max(steps, width + 1)), np.uint32)
    return Factors(
        places[0],
        places[1],
        places[2],
        np.empty(steps),
        places[3],
        np.empty(2 * steps, np.uint32),
        np.empty(fill, np.uint32),
        np.empty(fill),
        np.zeros(4, np.int64),
        np.empty(2 * (width + height + 1), np.uint32),
        np.zeros(height + 1),
    )


@subroutine
def transpose(matrix: Matrix, width: int, height: int) -> None:
    """Fill in the matrix by column from its rows. `column_starts` needs two entries more than the width."""
    starts = matrix.column_starts
    for j in range(width + 2):
        starts[j] = 0
    for e in range(matrix.row_starts[height]):
        starts[matrix.row_columns[e] + 2] += 1
    for j in range(width):
        starts[j + 2] += starts[j + 1]
    for i in range(height):
        for e in range(matrix.row_starts[i], matrix.row_starts[i + 1]):
            place = starts[matrix.row_columns[e] + 1]
            matrix.column_rows[place], matrix.column_entries[place] = i, matrix.row_entries[e]
            starts[matrix.row_columns[e] + 1] = place + 1


@subroutine
def _pivot_on(factors: Factors, step: int, row: int, column: int, entry: float) -> None:
    factors.order[step], factors.columns[step], factors.pivots[step] = row, column, -1.0 / entry
    factors.basic[row], factors.place[column] = column, row


@subroutine
def _peel_rows(matrix: Matrix, state: States, factors: Factors, height: int) -> int:
    """Put each tight row that has one basic column left at the bottom. Returns where those begin."""
    width, counts = len(state) - height, factors.counts
    owners, waiting, top, end = counts[height : 2 * height], factors.starts, 0, height
    for i in range(height):
        counts[i] = owners[i] = 0
    for j in range(width):
        factors.place[j] = height
        if state[j] == BASIC:
            for e in range(matrix.column_starts[j], matrix.column_starts[j + 1]):
                counts[matrix.column_rows[e]] += 1
                owners[matrix.column_rows[e]] ^= j  # With one column left, this is that one.
    for i in range(height):
        waiting[top] = i
        top += (counts[i] == 1) & (factors.basic[i] == len(state))
    while top:
        top -= 1
        i = signed(waiting[top])
        if counts[i] == 1:
            j, entry = signed(owners[i]), 0.0
            for e in range(matrix.column_starts[j], matrix.column_starts[j + 1]):
                other = matrix.column_rows[e]
                entry = matrix.column_entries[e] if other == i else entry
                counts[other] -= 1
                owners[other] ^= j
                waiting[top] = other
                top += (counts[other] == 1) & (factors.basic[other] == len(state))
            end -= 1
            _pivot_on(factors, end, i, j, entry)
    return end


@subroutine
def _peel_columns(matrix: Matrix, state: States, factors: Factors, height: int, step: int) -> tuple[int, int]:
    """Put each basic column that has one tight row left at the top. Returns their end, and how many are left.

    Those that are left come first in the second half of `counts`, the shortest first.
    """
    width, free = len(state) - height, len(state)
    lengths, left, waiting = factors.counts[height:], factors.counts[len(state) :], factors.starts
    top = count = 0
    for j in range(width):
        lengths[j] = 0
        if state[j] == BASIC and factors.place[j] == height:
            for e in range(matrix.column_starts[j], matrix.column_starts[j + 1]):
                lengths[j] += factors.basic[matrix.column_rows[e]] == free
            left[count], waiting[top] = j, j
            count, top = count + 1, top + (lengths[j] == 1 and top < height)
    while top:
        top -= 1
        j = signed(waiting[top])
        for e in range(matrix.column_starts[j], matrix.column_starts[j + 1]):
            i = signed(matrix.column_rows[e])
            if lengths[j] == 1 and factors.basic[i] == free:
                _pivot_on(factors, step, i, j, matrix.column_entries[e])
                step += 1
                for f in range(matrix.row_starts[i], matrix.row_starts[i + 1]):
                    other = matrix.row_columns[f]
                    if lengths[other]:
                        lengths[other] -= 1
                        waiting[top] = other
                        top += (lengths[other] == 1) & (top < height)
    kept = 0
    for at in range(count):
        j, to = left[at], kept
        if factors.place[j] == height:
            while to and lengths[left[to - 1]] > lengths[j]:
                left[to], to = left[to - 1], to - 1
            left[to], kept = j, kept + 1
    return step, kept


@subroutine
def _sparsest_pivot(factors: Factors, begin: int, end: int) -> int:
    """Of the rows at these steps whose entry is large enough, the shortest one's step; -1 if none."""
    largest, best, fewest = 0.0, -1, np.inf
    for t in range(begin, end):
        largest = max(largest, abs(factors.spare[factors.order[t]]))
    for t in range(begin, end):
        i = factors.order[t]
        if abs(factors.spare[i]) >= max(_THRESHOLD * largest, NOISE) and factors.counts[i] < fewest:
            best, fewest = t, float(factors.counts[i])
    return best


@subroutine
def _eliminate(matrix: Matrix, state: States, factors: Factors, height: int, begin: int, count: int) -> int:
    """LU of the nucleus. A column without a pivot leaves the basis. Returns its end, or -1 without room."""
    free, work, starts, indices, entries = (
        len(state),
        factors.spare,
        factors.starts,
        factors.indices,
        factors.entries,
    )
    rows, open_rows, step, used = factors.order, 0, begin, 0
    for i in range(height):
        if factors.basic[i] == free:
            rows[begin + open_rows] = i
            open_rows += 1
    end, starts[0] = begin + open_rows, 0
    for at in range(count):
        j = signed(factors.counts[free + at])
        if used + open_rows + 2 * height > len(entries):
            return -1
        for t in range(begin, end):
            work[rows[t]] = 0.0
        for e in range(matrix.column_starts[j], matrix.column_starts[j + 1]):
            work[matrix.column_rows[e]] = matrix.column_entries[e]
        for t in range(begin, step):
            value = work[rows[t]]
            if value != 0.0:
                indices[used], entries[used], used = rows[t], -value, used + 1
                for e in range(starts[2 * (t - begin) + 1], starts[2 * (t - begin) + 2]):
                    work[indices[e]] -= entries[e] * value
        best = _sparsest_pivot(factors, step, end)
        if best < 0:
            state[j], used = AT_LOWER, signed(starts[2 * (step - begin)])
            continue
        row = signed(rows[best])
        rows[best] = rows[step]
        _pivot_on(factors, step, row, j, work[row])
        starts[2 * (step - begin) + 1] = used
        for t in range(step + 1, end):
            indices[used], entries[used] = rows[t], work[rows[t]] / work[row]
            used += abs(entries[used]) > ROUNDING * NOISE
        step += 1
        starts[2 * (step - begin)] = used
    for t in range(step, end):
        state[free - height + rows[t]] = BASIC
    return step


@subroutine
def factorise(matrix: Matrix, state: States, factors: Factors, height: int) -> bool:
    """From the states alone, which are mended if they are no basis. Returns False if it lacks the room."""
    width, marks = len(state) - height, factors.marks
    while True:
        slacks = 0
        for i in range(height):
            factors.basic[i], factors.order[slacks] = (
                width + i if state[width + i] == BASIC else len(state),
                i,
            )
            slacks += state[width + i] == BASIC
        bottom = _peel_rows(matrix, state, factors, height) if slacks < height else height
        for j in range(width if slacks == height else 0):
            state[j], factors.place[j] = state[j] or AT_LOWER, height
        begin, count = _peel_columns(matrix, state, factors, height, slacks)
        end = _eliminate(matrix, state, factors, height, begin, count)
        marks[0], marks[1], marks[2], marks[3] = slacks, begin, end, height
        if end < 0 or end == bottom:
            return end >= 0


@subroutine
def _back_substitute(matrix: Matrix, factors: Factors, begin: int, end: int, vector: Floats) -> None:
    for step in range(end - 1, begin - 1, -1):
        i = factors.order[step]
        if vector[i] != 0.0:
            j, value = factors.columns[step], vector[i] * factors.pivots[step]
            for e in range(matrix.column_starts[j], matrix.column_starts[j + 1]):
                vector[matrix.column_rows[e]] += value * matrix.column_entries[e]
            vector[i] = value


@subroutine
def ftran(matrix: Matrix, factors: Factors, height: int, vector: Floats) -> None:
    """Solve `basis @ x = vector` in place: from a value for each row to one for each place."""
    starts, indices, entries, order = factors.starts, factors.indices, factors.entries, factors.order
    first, begin, end, last = factors.marks[0], factors.marks[1], factors.marks[2], factors.marks[3]
    _back_substitute(matrix, factors, end, height, vector)
    for t in range(begin, end):
        value = vector[order[t]]
        if value != 0.0:
            for e in range(starts[2 * (t - begin) + 1], starts[2 * (t - begin) + 2]):
                vector[indices[e]] -= entries[e] * value
    for t in range(end - 1, begin - 1, -1):
        factors.spare[t] = value = vector[order[t]] * factors.pivots[t]
        if value != 0.0:
            for e in range(starts[2 * (t - begin)], starts[2 * (t - begin) + 1]):
                vector[indices[e]] -= entries[e] * value
    for t in range(begin, end):
        value = factors.spare[t]
        if value != 0.0:
            j = factors.columns[t]
            for e in range(matrix.column_starts[j], matrix.column_starts[j + 1]):
                vector[matrix.column_rows[e]] += value * matrix.column_entries[e]
    for t in range(begin, end):
        vector[order[t]] = factors.spare[t]
    _back_substitute(matrix, factors, first, begin, vector)
    for t in range(height, last):
        i, at = factors.columns[t], 2 * (end - begin) + t - height
        if vector[i] != 0.0:
            vector[i] = value = vector[i] * factors.pivots[t]
            for e in range(starts[at], starts[at + 1]):
                vector[indices[e]] -= entries[e] * value


@subroutine
def _spread(matrix: Matrix, factors: Factors, row: int, value: float, vector: Floats) -> None:
    for e in range(matrix.row_starts[row], matrix.row_starts[row + 1]):
        vector[factors.place[matrix.row_columns[e]]] += value * matrix.row_entries[e]


@subroutine
def _substitute(matrix: Matrix, factors: Factors, begin: int, end: int, vector: Floats) -> None:
    for step in range(begin, end):
        i = factors.order[step]
        if vector[i] != 0.0:
            value = vector[i] * (factors.pivots[step] if step >= factors.marks[0] else 1.0)
            _spread(matrix, factors, i, value, vector)
            vector[i] = value


@subroutine
def btran(matrix: Matrix, factors: Factors, height: int, vector: Floats) -> None:
    """Solve `y @ basis = vector` in place. The vector needs one spare entry at its end."""
    starts, indices, entries, order = factors.starts, factors.indices, factors.entries, factors.order
    begin, end, last = factors.marks[1], factors.marks[2], factors.marks[3]
    for t in range(last - 1, height - 1, -1):
        i, at = factors.columns[t], 2 * (end - begin) + t - height
        value = vector[i]
        for e in range(starts[at], starts[at + 1]):
            value -= entries[e] * vector[indices[e]]
        vector[i] = value * factors.pivots[t]
    _substitute(matrix, factors, 0, begin, vector)
    for t in range(begin, end):
        value = vector[order[t]]
        for e in range(starts[2 * (t - begin)], starts[2 * (t - begin) + 1]):
            value -= entries[e] * vector[indices[e]]
        vector[order[t]] = value * factors.pivots[t]
    for t in range(end - 1, begin - 1, -1):
        value = vector[order[t]]
        for e in range(starts[2 * (t - begin) + 1], starts[2 * (t - begin) + 2]):
            value -= entries[e] * vector[indices[e]]
        vector[order[t]] = factors.spare[t] = value
    for t in range(begin, end if end < height else 0):
        if factors.spare[t] != 0.0:
            _spread(matrix, factors, order[t], factors.spare[t], vector)
    for t in range(begin, end):
        vector[order[t]] = factors.spare[t]
    _substitute(matrix, factors, end, height, vector)
    vector[height] = 0.0


@subroutine
def update(factors: Factors, height: int, place: int, column: Floats) -> tuple[int, int]:
    """Take in the solved column of an entering variable, and clear it. Returns its span in `entries`."""
    last = factors.marks[3]
    at = 2 * (factors.marks[2] - factors.marks[1]) + last - height
    factors.columns[last], factors.pivots[last], column[place] = place, 1.0 / column[place], 0.0
    used = signed(factors.starts[at])
    for i in range(height):
        factors.indices[used], factors.entries[used] = i, column[i]
        used += abs(column[i]) > ROUNDING
        column[i] = 0.0
    factors.starts[at + 1], factors.marks[3] = used, last + 1
    return signed(factors.starts[at]), used


@subroutine
def is_spent(factors: Factors, height: int) -> bool:
    """Whether fresh factors would be quicker than more updates, or there is no room for one."""
    updates = factors.marks[3] - height
    used = signed(factors.starts[2 * (factors.marks[2] - factors.marks[1]) + updates])
    return updates == MOST_UPDATES or used + height >= len(factors.entries)
