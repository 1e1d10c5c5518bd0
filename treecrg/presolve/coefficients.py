"""Shrinks big-M coefficients to what the other variables of their rows can reach.

A box is narrowed so that it always holds an optimal solution. Each row then gets the least coefficients
that cut off no whole point of the box. The new rows imply the old ones, so the box itself is not kept.
"""

import attrs
import numpy as np

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY

_BIG = 1e3
"""A big M is at least this many times the smallest coefficient of its row."""
_ROUNDS = 8
_ROUNDING = 1e-14
"""The error of a sum, relative to the sizes of its terms."""


def tighten(program: Program, shared: Flags | None = None, cutoff: float = np.inf) -> Program:
    """A program with no new solution and the same optimum, unless that is above the cutoff.

    That holds for every value of the `shared` variables, and so for any costs on them.
    """
    sizes, columns = np.abs(program.matrix.data), program.matrix.indices
    if not len(sizes) or sizes.max() < _BIG * sizes.min():
        return program
    rows = program.entry_rows
    smallest = np.full(program.num_rows, np.inf)
    np.minimum.at(smallest, rows, sizes)
    entries = np.flatnonzero(sizes >= _BIG * smallest[rows])
    entries = entries[program.integer[columns[entries]]]
    entries = entries[np.isfinite(_tight_ends(program, entries, rows[entries]))]
    if not len(entries):
        return program
    kept = np.zeros(program.num_columns, dtype=bool) if shared is None else shared.copy()
    kept[columns[entries]] = True
    sides = _Sides.of(program, cutoff)
    excess = sides.excess(*_narrowed(program, sides, kept))[rows[entries]]
    enough = _rounded_up(np.maximum(excess, smallest[rows[entries]]))
    shrinks = enough < sizes[entries]
    return with_sizes(program, entries[shrinks], enough[shrinks]) if shrinks.any() else program


def with_sizes(program: Program, entries: Indices, sizes: Floats) -> Program:
    """Resize integers' entries. A one-sided row stays as it was where the integer makes it tightest."""
    rows, matrix = program.entry_rows[entries], program.matrix.astype(np.float64)
    ends = np.nan_to_num(_tight_ends(program, entries, rows), nan=0.0, posinf=0.0, neginf=0.0)
    old = np.bincount(rows, matrix.data[entries] * ends, program.num_rows)
    matrix.data[entries] = np.copysign(sizes, matrix.data[entries])
    new = np.bincount(rows, matrix.data[entries] * ends, program.num_rows)
    # The large numbers cancel first, which loses no digit of the small ones.
    lower, upper = program.row_lower - old + new, program.row_upper - old + new
    return attrs.evolve(program, matrix=matrix, row_lower=lower, row_upper=upper)


def _tight_ends(program: Program, entries: Indices, rows: Indices) -> Floats:
    """The bound at which each entry's variable makes its row tightest; NaN unless the row has one side."""
    columns, capped = program.matrix.indices[entries], np.isfinite(program.row_upper[rows])
    at_upper = (program.matrix.data[entries] > 0) == capped
    ends = np.where(at_upper, program.upper[columns], program.lower[columns])
    return np.where(capped != np.isfinite(program.row_lower[rows]), ends, np.nan)


def _rounded_up(sizes: Floats) -> Floats:
    """To ten binary digits, which absorbs the margins for rounding and leaves whole numbers whole."""
    mantissa, exponent = np.frexp(sizes)
    return np.ldexp(np.ceil(mantissa * 2**10 - 1e-10), exponent - 10)


@attrs.frozen(eq=False)
class _Sides:
    """Every finite side as `terms <= limit`. The rows' first sides come first, in the rows' order."""

    rows: Indices
    columns: Indices
    values: Floats
    limits: Floats

    @classmethod
    def of(cls, program: Program, cutoff: float) -> "_Sides":
        count, rows, matrix = program.num_rows, program.entry_rows, program.matrix
        capped = np.isfinite(program.row_upper)
        second = np.flatnonzero((capped & np.isfinite(program.row_lower))[rows])
        costed = np.flatnonzero(program.cost)
        limits = np.concatenate(
            [np.where(capped, program.row_upper, -program.row_lower), -program.row_lower, [cutoff]]
        )
        places = np.concatenate([rows, count + rows[second], np.full(len(costed), 2 * count)])
        columns = np.concatenate([matrix.indices, matrix.indices[second], costed])
        values = np.concatenate(
            [np.where(capped[rows], matrix.data, -matrix.data), -matrix.data[second], program.cost[costed]]
        )
        used = np.isfinite(limits)[places] & (values != 0)
        return cls(places[used], columns[used], values[used], np.where(np.isfinite(limits), limits, 0.0))

    def terms(self, if_positive: Floats, if_negative: Floats) -> Floats:
        return self.values * np.where(self.values > 0, if_positive[self.columns], if_negative[self.columns])

    def excess(self, lower: Floats, upper: Floats) -> Floats:
        """The most by which a point of the box passes each limit."""
        terms = self.terms(upper, lower)
        error = _ROUNDING * self._sums(np.abs(terms))
        return self._sums(terms) - self.limits + error

    def room(self, terms: Floats, lean: float) -> Floats:
        """For each entry, its limit less the row's other terms, with rounding error towards `lean`.

        NaN if one of those is infinite.
        """
        endless = np.isinf(terms)
        finite = np.where(endless, 0.0, terms)
        left = self.limits - self._sums(finite) + lean * _ROUNDING * self._sums(np.abs(finite))
        return np.where(self._sums(endless)[self.rows] > endless, np.nan, left[self.rows] + finite)

    def _sums(self, terms: Floats | Flags) -> Floats:
        return np.bincount(self.rows, terms, len(self.limits)).astype(float, copy=False)


def _narrowed(program: Program, sides: _Sides, kept: Flags) -> tuple[Floats, Floats]:
    """Bounds that an optimal solution obeys. The `kept` variables keep theirs."""
    lower, upper = program.lower, program.upper
    for _ in range(_ROUNDS):
        before = lower, upper
        for narrow in (_feasible, _worthwhile):
            low, high = narrow(program, sides, lower, upper)
            upper = np.where(kept, upper, np.clip(high, lower, upper))
            lower = np.where(kept, lower, np.clip(low, lower, upper))
        if np.allclose(before, (lower, upper), rtol=1e-2):
            break
    return lower, upper


def _feasible(program: Program, sides: _Sides, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Beyond these bounds, a variable breaks some row whatever the others do."""
    reach, rising = sides.room(sides.terms(lower, upper), 1.0) / sides.values, sides.values > 0
    low, high = np.full(len(lower), -np.inf), np.full(len(lower), np.inf)
    np.fmax.at(low, sides.columns[~rising], reach[~rising])
    np.fmin.at(high, sides.columns[rising], reach[rising])
    return (
        np.where(program.integer, np.ceil(low - FEASIBILITY), low),
        np.where(program.integer, np.floor(high + FEASIBILITY), high),
    )


def _worthwhile(program: Program, sides: _Sides, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """A variable need not pass the value at which every row that it helps holds, unless that pays."""
    enough, rising = sides.room(sides.terms(upper, lower), -1.0) / sides.values, sides.values > 0
    enough = np.where(np.isnan(enough), np.where(rising, -np.inf, np.inf), enough)
    low, high = upper.copy(), lower.copy()
    np.minimum.at(low, sides.columns[rising], enough[rising])
    np.maximum.at(high, sides.columns[~rising], enough[~rising])
    low, high = np.where(program.integer, np.floor(low), low), np.where(program.integer, np.ceil(high), high)
    return (
        np.where((program.cost <= 0) & np.isfinite(low), low, -np.inf),
        np.where((program.cost >= 0) & np.isfinite(high), high, np.inf),
    )
