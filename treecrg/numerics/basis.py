"""The basis of a sparse LP, as a dense inverse of its basic columns within its tight rows.

A row that does not bind costs almost nothing, so this suits LPs with few rows or with few columns. Variables
are numbered with the columns first, then each row's activity.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from treecrg.jit.compiler import subroutine
from treecrg.numerics.arrays import Floats, Places
from treecrg.numerics.safe_bounds import NOISE
from treecrg.numerics.simplex_states import BASIC, States
from treecrg.numerics.tolerances import ROUNDING

signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]


class Matrix(NamedTuple):
    """By row and by column."""

    row_starts: Places
    row_columns: Places
    row_entries: Floats
    column_starts: Places
    column_rows: Places
    column_entries: Floats


class Basis(NamedTuple):
    """`inverse[s, t]` is the rate of `columns[s]` in the activity of `rows[t]`; `slot` holds s or t."""

    state: States
    slot: Places
    columns: Places
    rows: Places
    inverse: Floats


@subroutine
def _subtract(target: Floats, source: Floats, factor: float, size: int) -> None:
    for t in range(size):
        target[t] -= factor * source[t]


@subroutine
def invert(matrix: Matrix, basis: Basis, spare: Floats) -> int:
    """Gauss-Jordan elimination from the states alone. Returns the size, or -1 if they are no basis."""
    state, slot, columns, rows, inverse = basis
    width, size, tight = len(matrix.column_starts) - 1, 0, 0
    # A master's last columns are its sparsest.
    for j in range(width - 1, -1, -1):
        if state[j] == BASIC:
            columns[size], slot[j] = j, size
            size += 1
    for i in range(len(state) - width):
        if state[width + i] != BASIC:
            rows[tight] = i
            tight += 1
    if tight != size:
        return -1
    for t in range(size):
        for s in range(size):
            inverse[t, s] = 0.0
        for e in range(matrix.row_starts[rows[t]], matrix.row_starts[rows[t] + 1]):
            if state[matrix.row_columns[e]] == BASIC:
                inverse[t, slot[matrix.row_columns[e]]] = matrix.row_entries[e]
    for s in range(size):
        best, largest = s, 0.0
        for t in range(s, size):
            if abs(inverse[t, s]) > largest:
                best, largest = t, abs(inverse[t, s])
        if largest < NOISE:
            return -1
        rows[s], rows[best] = rows[best], rows[s]
        factor, inverse[best, s] = 1.0 / inverse[best, s], 1.0
        for t in range(size):
            spare[t] = inverse[best, t] * factor
        if best != s:
            for t in range(size):
                inverse[best, t] = inverse[s, t]
        for t in range(size):
            inverse[s, t] = spare[t]
        for t in range(size):
            factor = inverse[t, s]
            if factor != 0.0 and t != s:
                inverse[t, s] = 0.0
                if abs(factor) > ROUNDING:
                    _subtract(inverse[t], spare, factor, size)
    for t in range(size):
        slot[width + rows[t]] = t
    return size


@subroutine
def shift(matrix: Matrix, variable: int, step: float, drift: Floats) -> None:
    """Add to `drift` how far each row's activity parts from its variable when a nonbasic one moves."""
    width = len(matrix.column_starts) - 1
    if variable >= width:
        drift[variable - width] -= step
    else:
        for e in range(matrix.column_starts[variable], matrix.column_starts[variable + 1]):
            drift[matrix.column_rows[e]] += step * matrix.column_entries[e]


@subroutine
def follow(matrix: Matrix, basis: Basis, size: int, drift: Floats, moves: Floats) -> int:
    """The moves of the basic columns that undo the tight rows' drift, which leaves the others' in `drift`."""
    work = size
    for s in range(size):
        moves[s] = 0.0
    for t in range(size):
        excess = drift[basis.rows[t]]
        if excess != 0.0:
            work += size
            for s in range(size):
                moves[s] -= excess * basis.inverse[s, t]
    for s in range(size):
        if abs(moves[s]) > ROUNDING:
            j, move = basis.columns[s], moves[s]
            work += matrix.column_starts[j + 1] - matrix.column_starts[j]
            for e in range(matrix.column_starts[j], matrix.column_starts[j + 1]):
                drift[matrix.column_rows[e]] += move * matrix.column_entries[e]
        else:
            moves[s] = 0.0
    return work


@subroutine
def rates_of(matrix: Matrix, basis: Basis, size: int, variable: int, rates: Floats) -> None:
    """How a basic variable moves with the activity of each tight row."""
    row = variable - (len(matrix.column_starts) - 1)
    for t in range(size):
        rates[t] = 0.0
    if row < 0:
        _subtract(rates, basis.inverse[basis.slot[variable]], -1.0, size)
        return
    for e in range(matrix.row_starts[row], matrix.row_starts[row + 1]):
        j = matrix.row_columns[e]
        if basis.state[j] == BASIC:
            _subtract(rates, basis.inverse[basis.slot[j]], -matrix.row_entries[e], size)


@subroutine
def exchange(
    basis: Basis,
    size: int,
    width: int,
    entering: int,
    leaving: int,
    pivot: float,
    moves: Floats,
    rates: Floats,
) -> int:
    """Update the inverse, given the entering variable's moves and the leaving one's rates. The new size."""
    _, slot, columns, rows, inverse = basis
    for s in range(size):
        if moves[s] != 0.0:
            _subtract(inverse[s], rates, moves[s] / pivot, size)
    s = signed(slot[leaving]) if leaving < width else size
    t = signed(slot[entering]) if entering >= width else size
    if leaving >= width:
        for other in range(size):
            inverse[other, t] = moves[other] / pivot
        rows[t], slot[leaving] = leaving - width, t
    if entering < width:
        for other in range(size):
            inverse[s, other] = -rates[other] / pivot
        columns[s], slot[entering] = entering, s
        if leaving >= width:
            inverse[s, t] = 1.0 / pivot
            size += 1
    elif leaving < width:
        size -= 1
        for other in range(size + 1):
            inverse[s, other] = inverse[size, other]
        for other in range(size):
            inverse[other, t] = inverse[other, size]
        columns[s], rows[t] = columns[size], rows[size]
        slot[columns[s]], slot[width + rows[t]] = s, t
    return size
