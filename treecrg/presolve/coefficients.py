"""Shrinks big-M coefficients to what the other variables of their rows can reach (Savelsbergh 1994).

A box is narrowed so that it always holds an optimal solution. Each row then gets the least coefficients
that cut off no whole point of the box. The new rows imply the old ones, so the box itself is not kept.
"""

import attrs
import numpy as np

from treecrg.model.program import Program
from treecrg.model.spans import wide_entries
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.propagation import ROUNDS, Inequalities
from treecrg.numerics.tolerances import FEASIBILITY, ZERO

_BIG = 1e3
"""A big M is wide, or at least this many times the smallest coefficient of its row."""


def tighten(program: Program, shared: Flags | None = None, cutoff: float = np.inf) -> Program:
    """A program with no new solution and the same optimum, unless that is above the cutoff.

    That holds for every value of the `shared` variables, and so for any costs on them.
    """
    sizes, columns, wide = np.abs(program.matrix.data), program.matrix.indices, wide_entries(program)[0]
    if not len(wide) and sizes.max(initial=0.0) < _BIG * sizes.min(initial=np.inf):
        return program
    rows, smallest = program.entry_rows, np.full(program.num_rows, np.inf)
    np.minimum.at(smallest, rows, sizes)
    entries = np.union1d(wide, np.flatnonzero((sizes >= _BIG * smallest[rows]) & program.integer[columns]))
    entries = entries[np.isfinite(_tight_ends(program, entries))]
    if not len(entries):
        return program
    kept = np.zeros(program.num_columns, dtype=bool) if shared is None else shared.copy()
    kept[columns[entries]] = True
    sides, room = Inequalities(program.with_cutoff(cutoff)), np.zeros(len(sizes) + program.num_columns)
    room[sides.places] = sides.room(*_narrowed(program, sides, kept), most=False)
    # The most by which a point of the box passes the row's side.
    signs = np.where(np.isfinite(program.row_upper[rows[entries]]), 1.0, -1.0)
    excess = signs * program.matrix.data[entries] * _tight_ends(program, entries) - room[entries]
    enough = _rounded_up(np.maximum(excess, smallest[rows[entries]]))
    shrinks = enough < sizes[entries]
    return with_sizes(program, entries[shrinks], enough[shrinks]) if shrinks.any() else program


def with_sizes(program: Program, entries: Indices, sizes: Floats) -> Program:
    """Resize integers' entries. A one-sided row stays as it was where the integer makes it tightest."""
    rows, matrix = program.entry_rows[entries], program.matrix.astype(np.float64)
    ends = np.nan_to_num(_tight_ends(program, entries), nan=0.0, posinf=0.0, neginf=0.0)
    old = np.bincount(rows, matrix.data[entries] * ends, program.num_rows)
    matrix.data[entries] = np.copysign(sizes, matrix.data[entries])
    new = np.bincount(rows, matrix.data[entries] * ends, program.num_rows)
    # The large numbers cancel first, which loses no digit of the small ones.
    lower, upper = program.row_lower - old + new, program.row_upper - old + new
    return attrs.evolve(program, matrix=matrix, row_lower=lower, row_upper=upper)


def _tight_ends(program: Program, entries: Indices) -> Floats:
    """The bound at which each entry's variable makes its row tightest; NaN unless the row has one side."""
    rows, columns = program.entry_rows[entries], program.matrix.indices[entries]
    capped = np.isfinite(program.row_upper[rows])
    at_upper = (program.matrix.data[entries] > 0) == capped
    ends = np.where(at_upper, program.upper[columns], program.lower[columns])
    return np.where(capped != np.isfinite(program.row_lower[rows]), ends, np.nan)


def _rounded_up(sizes: Floats) -> Floats:
    """To ten binary digits, which absorbs rounding error and leaves small whole numbers whole."""
    mantissa, exponent = np.frexp(sizes)
    return np.ldexp(np.ceil(mantissa * 2**10 - ZERO), exponent - 10)


def _narrowed(program: Program, sides: Inequalities, kept: Flags) -> tuple[Floats, Floats]:
    """Bounds that an optimal solution obeys. The `kept` variables keep theirs."""
    box = np.array([program.lower, program.upper])
    for _ in range(ROUNDS):
        before, box = box, np.where(kept, box, sides.implied(box[0], box[1], program.integer))
        box = np.where(kept, box, _worthwhile(program, sides, *box))
        if np.allclose(before, box, rtol=FEASIBILITY, atol=0):
            break
    return box[0], box[1]


def _worthwhile(program: Program, sides: Inequalities, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """A variable need not pass the value at which every row that it helps holds, unless that pays."""
    enough, rising = sides.room(lower, upper, most=False) / sides.weights, sides.rising
    low, high = upper.copy(), lower.copy()
    np.minimum.at(low, sides.columns[rising], enough[rising])
    np.maximum.at(high, sides.columns[~rising], enough[~rising])
    low, high = np.where(program.integer, [np.floor(low), np.ceil(high)], [low, high])
    high = np.where((program.cost >= 0) & np.isfinite(high), high.clip(lower, upper), upper)
    return np.where((program.cost <= 0) & np.isfinite(low), low.clip(lower, high), lower), high
