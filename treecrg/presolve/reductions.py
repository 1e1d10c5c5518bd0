"""Exact rewritings that give a program one form, however it was written."""

from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.granularity import row_steps
from treecrg.model.program import Program
from treecrg.model.substitution import Substitution, cancelled
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING
from treecrg.presolve.scaling import Scaling


@attrs.frozen(eq=False, kw_only=True)
class Reduction:
    """A program, and the way back to the one that it was made from.

    Attributes:
        columns: The given variable that each of the program's stands for; likewise `rows`.
        row_units: What 1 is in each given row; `cost_unit` is the same for the objective.
        prices: Of each given row, the part of its dual that has moved into the costs.
    """

    program: Program
    recovery: Substitution
    columns: Indices
    rows: Indices
    row_units: Floats
    prices: Floats
    cost_unit: float = 1.0

    @classmethod
    def none(cls, program: Program) -> Self:
        return cls(
            program=program,
            recovery=Substitution.identity(program.num_columns),
            columns=np.arange(program.num_columns),
            rows=np.arange(program.num_rows),
            row_units=np.ones(program.num_rows),
            prices=np.zeros(program.num_rows),
        )

    def changed(self, change: Substitution, kept: Indices, lower: Floats, upper: Floats) -> Self:
        """In new variables with these bounds, which stand for the `kept` ones."""
        program = change.applied(self.program, lower + 0.0, upper + 0.0, self.program.integer[kept])
        recovery = self.recovery.then(change)
        return attrs.evolve(self, program=program, recovery=recovery, columns=self.columns[kept])

    def without_rows(self, gone: Flags) -> Self:
        kept = np.flatnonzero(~gone)
        return attrs.evolve(self, program=self.program.with_rows(kept), rows=self.rows[kept])

    def in_units(self, program: Program, rows: Floats) -> Self:
        units = self.row_units.copy()
        units[self.rows] *= rows
        return attrs.evolve(self, program=program, row_units=units)

    def reduced(self, values: Floats) -> Floats:
        return (values - self.recovery.shift)[self.columns] / self.recovery.matrix[self.columns].diagonal()

    def duals(self, reduced: Floats) -> Floats:
        duals = self.prices.copy()
        duals[self.rows] += reduced * self.cost_unit / self.row_units[self.rows]
        return duals


@attrs.frozen(eq=False)
class Rescaling:
    """A change of units alone, whose way back needs no matrix and no index."""

    program: Program
    column_units: Floats
    row_units: Floats
    cost_unit: float

    @classmethod
    def of(cls, given: Program, relaxes: bool) -> Self:
        scaling = Scaling.of(given)
        program = scaling.program.relaxed() if relaxes and given.integer.any() else scaling.program
        return cls(program, scaling.columns, scaling.rows, scaling.cost)

    def recovery(self, values: Floats) -> Floats:
        return values * self.column_units

    def reduced(self, values: Floats) -> Floats:
        return values / self.column_units

    def duals(self, reduced: Floats) -> Floats:
        return reduced * self.cost_unit / self.row_units


def shift_bounds(reduction: Reduction) -> Reduction:
    """An integer of two values becomes a binary, and a range that lacks zero starts or ends there.

    A fixed continuous variable waits for the scaling, as its value tells how precise its rows are.
    """
    program = reduction.program
    lower, upper = program.lower, program.upper
    shift = np.where(program.integer & (upper == lower + 1), lower, np.clip(0.0, lower, upper))
    shift[(upper < lower) | (~program.integer & (upper - lower <= FEASIBILITY * np.abs(shift)))] = 0.0
    if not shift.any():
        return reduction
    change = attrs.evolve(Substitution.identity(len(shift)), shift=shift)
    return reduction.changed(change, np.arange(len(shift)), lower - shift, upper - shift)


def substitute_defined(reduction: Reduction) -> Reduction:
    """Take out continuous variables that one row defines and no other uses, such as a total cost.

    The row is then `x = (side - rest) / entry`. It goes if the bounds of `x` cannot bind. If they can, it
    stays to keep them, which is worth it only where `x` is the whole objective.
    """
    program = reduction.program
    places = _defined_entries(program)
    rows, columns = program.entry_rows[places], program.matrix.indices[places]
    entries, cost = program.matrix.data[places], program.cost[columns]
    others = program.with_rows(rows)
    others.matrix.data[places - program.matrix.indptr[rows] + others.matrix.indptr[:-1]] = 0.0
    others.matrix.eliminate_zeros()
    falls = np.where(cost != 0, cost * entries > 0, np.isfinite(others.row_lower))
    sides = np.where(falls, others.row_lower, others.row_upper)
    is_bounded, sides = np.isfinite(sides), np.where(np.isfinite(sides), sides, 0.0)
    terms = np.sort(entries * np.array([program.lower[columns], program.upper[columns]]), axis=0)
    low, high = (cancelled(sides - term, np.abs(sides)) for term in terms[::-1])
    above, below = others.least_activity() >= low, -others.least_activity(-1.0) <= high
    is_tight = is_bounded & ((others.row_lower == others.row_upper) | np.where(falls, below, above))
    is_objective = (cost != 0) & (np.count_nonzero(program.cost) == 1)
    if not (used := is_tight & ((above & below) | is_objective)).any():
        return reduction
    kept = np.delete(np.arange(program.num_columns), columns[used])
    picks = sparse.csr_array(
        (1 / entries[used], (columns[used], np.flatnonzero(used))), (program.num_columns, len(rows))
    )
    change = sparse.eye_array(program.num_columns, format="csr") - picks @ others.matrix
    bounds = program.lower[kept], program.upper[kept]
    rowless = attrs.evolve(reduction, program=program.with_rows(rows[:0]))  # No other row has these columns.
    reduced = rowless.changed(Substitution(change[:, kept], picks @ sides), kept, *bounds)
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    row_lower[rows[used]], row_upper[rows[used]] = low[used], high[used]
    rest = attrs.evolve(
        reduced.program, matrix=program.matrix[:, kept], row_lower=row_lower, row_upper=row_upper
    )
    prices, gone = reduction.prices.copy(), np.zeros(program.num_rows, dtype=bool)
    prices[reduction.rows[rows[used]]] += (cost / entries)[used]
    gone[rows[used & above & below]] = True
    return attrs.evolve(reduced, program=rest, prices=prices).without_rows(gone)


def _defined_entries(program: Program) -> Indices:
    """In each row, of the continuous variables that no other row has, the one with the widest range."""
    matrix, ranges = program.matrix, program.upper - program.lower
    is_single = ~program.integer & (ranges > 0) & (np.bincount(matrix.indices, minlength=len(ranges)) == 1)
    places = np.flatnonzero(is_single[matrix.indices])
    rows, columns = program.entry_rows[places], matrix.indices[places]
    order = np.lexsort((program.cost[columns] == 0, -np.abs(matrix.data[places]) * ranges[columns], rows))
    return places[order[np.unique(rows[order], return_index=True)[1]]]


def scale(reduction: Reduction) -> Reduction:
    scaling = Scaling.of(reduction.program)
    if scaling.program is reduction.program:
        return reduction
    change = Substitution(sparse.diags_array(scaling.columns, format="csr"), np.zeros(len(scaling.columns)))
    scaled = reduction.in_units(scaling.program, scaling.rows)
    return attrs.evolve(scaled, recovery=reduction.recovery.then(change), cost_unit=scaling.cost)


def drop_idle(reduction: Reduction) -> Reduction:
    """Take out the variables that are fixed, and those in no row that have a best value."""
    program = reduction.program
    lower, upper, cost = program.lower, program.upper, program.cost
    best = np.where(cost > 0, lower, np.where(cost < 0, upper, np.clip(0.0, lower, upper)))
    is_idle = np.bincount(program.matrix.indices, minlength=len(cost)) == 0
    gone = (lower == upper) | (is_idle & np.isfinite(best) & (lower < upper))
    if not gone.any():
        return reduction
    kept = np.flatnonzero(~gone)
    change = Substitution(sparse.eye_array(len(cost), format="csr")[:, kept], np.where(gone, best, 0.0))
    return reduction.changed(change, kept, lower[kept], upper[kept])


def round_whole_rows(reduction: Reduction) -> Reduction:
    """A row of integers that has a step gets coprime entries and whole sides, so no tolerance bears on it."""
    program = reduction.program
    rows, steps = np.flatnonzero(program.whole_rows), np.zeros(program.num_rows)
    steps[rows] = row_steps(program.matrix[rows])
    has_step, steps = steps > 0, np.where(steps > 0, steps, 1.0)
    # As in the check of a solution, which is never looser than in the user's own units.
    slack = FEASIBILITY * np.minimum(np.minimum(1.0, 1 / reduction.row_units[reduction.rows]), steps) / steps
    lower, upper = program.row_lower / steps, program.row_upper / steps
    lower = np.where(has_step, np.ceil(lower - slack - ROUNDING * np.abs(np.nan_to_num(lower))), lower)
    upper = np.where(has_step, np.floor(upper + slack + ROUNDING * np.abs(np.nan_to_num(upper))), upper)
    if (steps == 1).all() and (lower == program.row_lower).all() and (upper == program.row_upper).all():
        return reduction
    matrix, of_entries = program.matrix.astype(float), program.entry_rows
    matrix.data = np.where(has_step[of_entries], (matrix.data / steps[of_entries]).round(), matrix.data)
    rounded = attrs.evolve(program, matrix=matrix, row_lower=lower + 0.0, row_upper=upper + 0.0)
    return reduction.in_units(rounded, steps)


def complement_binaries(reduction: Reduction) -> Reduction:
    """Where most rows pack, or most rows cover, they do so with the variables and not their complements."""
    program = reduction.program
    is_capped, is_floored = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
    rows, columns = program.entry_rows, program.matrix.indices
    entries = program.matrix.data * (is_capped * 1.0 - is_floored)[rows]  # As in `entries @ x <= side`.
    count, signs = program.num_columns, np.sign(entries)
    is_monotone = 2 * np.abs(np.bincount(columns, signs, count)) > np.bincount(columns, minlength=count)
    is_plain = np.bincount(rows, ~(program.binary & is_monotone)[columns], program.num_rows) == 0
    if not (is_plain := is_plain & (is_capped != is_floored)).any():
        return reduction
    total, least = np.bincount(rows, np.abs(entries), len(is_plain)), np.full(len(is_plain), np.inf)
    np.minimum.at(least, rows, np.abs(entries))
    room = np.where(is_capped, program.row_upper, -program.row_lower)
    room -= np.bincount(rows, entries.clip(max=0), len(room))
    packs, covers = (is_plain & (room < 2 * least))[rows], (is_plain & (room >= total - least))[rows]
    # A row of two does both. A few other rows must not turn a stable set into the slower vertex cover.
    kind, sign = (packs, 1) if packs.sum() >= 0.9 * covers.sum() else (covers, -1)
    flips = sign * np.bincount(columns, signs * kind, count) < 0
    if 2 * kind.sum() <= len(rows) or not flips.any():
        return reduction
    change = Substitution(sparse.diags_array(1.0 - 2 * flips, format="csr"), flips.astype(float))
    lower, upper = np.where(flips, [1 - program.upper, 1 - program.lower], [program.lower, program.upper])
    return reduction.changed(change, np.arange(count), lower, upper)
