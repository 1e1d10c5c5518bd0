"""Big-M rows: made smaller where the blocks allow it, and named where they stay."""

import attrs
import numpy as np

from treecrg.model.conditions import row_name
from treecrg.model.model import Model
from treecrg.model.spans import wide_entries
from treecrg.presolve.coefficients import tighten
from treecrg.structure.layout import Layout


def tighten_blocks(layout: Layout) -> Layout:
    """A block keeps its minimum at each value of its boundaries, so a certificate holds for its old rows."""
    program = tighten(layout.program, layout.shared)
    return layout if program is layout.program else attrs.evolve(layout, program=program)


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
