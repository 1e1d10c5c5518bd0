"""How far an integer's coefficient exceeds the values that its row has to tell apart.

A solver takes an integer within its tolerance of whole as whole. In `flow <= M * open`, a flow of M times
the tolerance is then lost in the noise, and solvers have answered with bounds that are too low or too high.
"""

import numpy as np

from treecrg.model.conditions import row_name
from treecrg.model.model import Model
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE

WIDE = 1e5
"""From this span on, the solvers' usual tolerance is too near."""

_FINEST = 1e-4
"""No row counts as telling smaller values apart, as its own tolerance is then too near."""


def wide_entries(program: Program) -> tuple[Indices, Floats]:
    """The entries of free integers that span `WIDE` or more, as places in `matrix.data`, and their spans."""
    columns, sizes = program.matrix.indices, np.abs(program.matrix.data)
    large = sizes >= WIDE * _FINEST
    if large.any():
        large &= (program.integer & (program.lower < program.upper))[columns]
    if not large.any():
        return np.empty(0, dtype=int), np.empty(0)
    rows = program.entry_rows
    steps = sizes * _grains(program, rows, large)[columns]
    steps = np.maximum(steps, np.where(program.integer[columns], 1.0, _FINEST))
    finest = np.maximum(_least_nonzero(program.row_lower, program.row_upper), _FINEST)
    np.minimum.at(finest, rows, steps)
    entries = np.flatnonzero(large)
    spans = sizes[entries] / finest[rows[entries]]
    return entries[spans >= WIDE], spans[spans >= WIDE]


def _grains(program: Program, rows: Indices, large: Flags) -> Floats:
    """The least value that each variable may be needed at, going by its bounds and its rows' sides."""
    columns, sizes = program.matrix.indices, np.abs(program.matrix.data)
    asked = _least_nonzero(program.row_lower, program.row_upper)[rows] / np.maximum(sizes, 1 / INFINITE)
    # A row with no constant passes on the needs of other rows, which may be small.
    switched = np.bincount(rows[large], minlength=program.num_rows) > 0
    asked[np.isinf(asked) & ~switched[rows]] = 1.0
    least = _least_nonzero(program.lower, program.upper)
    np.minimum.at(least, columns, asked)
    # What is needed may be a difference of two sides, so a large one counts for a hundredth.
    return np.where(program.integer | np.isinf(least), 1.0, np.minimum(least, np.maximum(least / 100, 1.0)))


def _least_nonzero(lower: Floats, upper: Floats) -> Floats:
    sizes = np.abs([lower, upper])
    return np.where(sizes > FEASIBILITY, sizes, np.inf).min(axis=0)


def big_m_notes(model: Model) -> list[str]:
    """A note on the widest row, if any is too wide for the solvers' usual tolerances."""
    program = model.program
    is_uniform = program.staged and program.staged.is_uniform
    if program.is_linear or (is_uniform and not len(wide_entries(program.sample())[0])):
        return []
    entries, spans = wide_entries(program)
    if not len(entries):
        return []
    rows, widest = program.entry_rows, entries[spans.argmax()]
    row, variable = row_name(model, int(rows[widest])), model.variables[int(program.matrix.indices[widest])]
    others = len(np.unique(rows[entries])) - 1
    return [
        f"row {row!r} has a coefficient of {program.matrix.data[widest]:g} on the integer {variable!r}, "
        f"{spans.max():.0e} times the values that it may have to tell apart"
        f"{f' (rows like it: {others} more)' if others else ''}; what cannot be tightened may have to be "
        "branched on, so a smaller coefficient, or bounds on the row's variables, would be faster"
    ]
