"""Exact changes of variables that leave blocks sharing fewer variables, or only binaries."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.model import LARGEST_COEFFICIENT, common_domains
from treecrg.model.program import Program
from treecrg.model.substitution import Substitution
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import components, owners, sizes
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.structure.layout import Layout

MOST_BITS = 16
"""With more, a solver's integrality tolerance on the top bit would blur the lowest."""


def identify_copies(layout: Layout, wanted: Flags | None = None) -> Layout:
    """Replace each set of tied variables by one, if any of them is `wanted` (by default, shared).

    No boundary widens: a block with a tie row holds both of its variables already.
    """
    program = layout.program
    _, first, second = program.tie_rows()
    if not len(first):
        return layout
    label = components(program.num_columns, first, second)
    domains = program.lower, program.upper, program.integer
    lower, upper, _ = common_domains(label, *domains)
    spreads = np.bincount(label, layout.shared if wanted is None else wanted) > 0
    # Copies with no value in common keep their rows, which then prove the model infeasible.
    used = (spreads & (lower <= upper))[label[first]]
    if not used.any():
        return layout
    label = components(program.num_columns, first[used], second[used])
    mapping = sparse.csr_array((np.ones(len(label)), label, np.arange(len(label) + 1)))
    return _substitute(layout, mapping, np.zeros(len(label)), *common_domains(label, *domains))


def remove_fixed(layout: Layout) -> Layout:
    """Replace each shared variable that has only one value by that value."""
    fixed = layout.shared & (layout.program.lower == layout.program.upper)
    return _in_binary(layout, fixed) if fixed.any() else layout


def expandable(program: Program) -> Flags:
    """The variables that blocks can share: binaries, and integers with few enough bits."""
    span = program.upper - program.lower
    small = program.integer & ~program.binary & (span >= 0) & (span < 2**MOST_BITS)
    if small.any():
        largest = np.abs(program.cost)
        np.maximum.at(largest, program.matrix.indices, np.abs(program.matrix.data))
        small[small] = largest[small] * span[small] < LARGEST_COEFFICIENT
    return program.binary | small


def expand_integers(layout: Layout) -> Layout:
    """Write each shared general integer in binary. All of them must be `expandable`."""
    general = layout.shared & ~layout.program.binary
    return _in_binary(_with_upper_bound_rows(layout, general), general) if general.any() else layout


def drop_vacuous_rows(layout: Layout) -> Layout:
    """Remove the rows that every point satisfies for want of variables or of bounds."""
    program = layout.program
    free = np.isinf(program.row_lower) & np.isinf(program.row_upper)
    holds_at_zero = np.maximum(program.row_lower, -program.row_upper) <= FEASIBILITY
    kept = np.flatnonzero(~(free | ((sizes(program.matrix) == 0) & holds_at_zero)))
    if len(kept) == program.num_rows:
        return layout
    return attrs.evolve(layout, program=program.with_rows(kept), row_block=layout.row_block[kept])


def _bit_counts(program: Program, columns: Flags) -> Indices:
    return np.frexp(program.upper[columns] - program.lower[columns])[1]


def _with_upper_bound_rows(layout: Layout, columns: Flags) -> Layout:
    """State as rows, each in a block that holds its variable, the upper bounds that bits could pass."""
    program = layout.program
    reach = program.lower[columns] + 2.0 ** _bit_counts(program, columns) - 1
    capped = np.flatnonzero(columns)[reach > program.upper[columns]]
    holder = np.zeros(program.num_columns, dtype=int)
    holder[layout.holdings.indices] = owners(layout.holdings)
    rows = sparse.eye_array(program.num_columns, format="csr")[capped]
    longer = program.extended(rows, -np.inf, program.upper[capped])
    return attrs.evolve(layout, program=longer, row_block=np.append(layout.row_block, holder[capped]))


def _in_binary(layout: Layout, columns: Flags) -> Layout:
    """Replace each of the variables by its lower bound plus its bits; a fixed one has none."""
    program = layout.program
    counts = np.ones(program.num_columns, dtype=int)
    counts[columns] = _bit_counts(program, columns)
    starts = np.concatenate([[0], np.cumsum(counts)])
    origin, new = np.repeat(np.arange(len(counts)), counts), np.arange(starts[-1])
    is_bit = columns[origin]
    mapping = sparse.csr_array((2.0 ** (new - starts[origin]), new, starts), shape=(len(counts), len(new)))
    lower, upper = np.where(is_bit, 0.0, program.lower[origin]), np.where(is_bit, 1.0, program.upper[origin])
    shift = np.where(columns, program.lower, 0.0)
    return _substitute(layout, mapping, shift, lower, upper, program.integer[origin])


def _substitute(
    layout: Layout, mapping: sparse.csr_array, shift: Floats, lower: Floats, upper: Floats, integer: Flags
) -> Layout:
    """Put `mapping @ y + shift` in place of `x`, where `y` has the given domain."""
    return attrs.evolve(
        layout,
        program=Substitution(mapping, shift).applied(layout.program, lower, upper, integer),
        recovery=layout.recovery @ mapping,
        shift=layout.shift + layout.recovery @ shift,
        pinned=(layout.pinned @ mapping.astype(bool)).sorted_indices(),
    )
