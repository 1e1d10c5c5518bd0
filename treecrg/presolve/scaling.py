"""Powers of two that bring a program's numbers near 1, whatever its units. They lose no digit."""

from itertools import pairwise
from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.granularity import row_steps
from treecrg.model.program import Program
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.incidence import components, spans, starts_of
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE, ROUNDING, ZERO
from treecrg.presolve.magnitudes import magnitudes

_USUAL = 6
"""The exponent that a usual value, and a usual cost, are brought to."""
MILD = 10
"""Numbers that are within so many powers of two of their place are left as the user wrote them."""


@attrs.frozen(eq=False)
class Scaling:
    """`program` counts each variable of `given` in units of `columns`, each row in `rows`, and `cost`."""

    given: Program
    program: Program
    columns: Floats
    rows: Floats
    cost: float

    @classmethod
    def of(cls, given: Program) -> Self:
        staged = given.staged
        if staged and not staged.is_uniform and not given.is_linear:
            staged = None  # An integer's coefficients may differ in size from node to node.
        columns, rows, cost = _exponents_by_form(given, staged) if staged else _exponents(given)
        program = attrs.evolve(given, cost=given.cost / 2.0**cost) if cost else given
        if not (columns.any() or rows.any()):
            ones = np.broadcast_to(1.0, given.num_columns), np.broadcast_to(1.0, given.num_rows)
            return cls(given, program, *ones, 2.0**cost)
        columns, rows = np.exp2(columns), np.exp2(rows)
        if staged:
            columns = _tiled(columns, staged.form, staged.first_columns)
            rows = _tiled(rows, staged.form, staged.first_rows)
        program = Program(
            cost=program.cost * columns,
            lower=_endless(given.lower / columns, -1.0),
            upper=_endless(given.upper / columns, 1.0),
            integer=given.integer,
            matrix=staged.scaled(columns, rows) if staged else _scaled(given, columns, rows),
            row_lower=_endless(given.row_lower / rows, -1.0),
            row_upper=_endless(given.row_upper / rows, 1.0),
        )
        return cls(given, program, columns, rows, 2.0**cost)

    def broken_rows(self, values: Floats) -> Indices:
        """Of a solution of `given`, each row by the tolerance of its own unit."""
        return self.given.broken_rows(values, self.rows)


def _exponents(given: Program) -> tuple[Floats, Floats, float]:
    """Those of the units of the columns, the rows and the cost."""
    columns, rows = np.zeros(given.num_columns), np.zeros(given.num_rows)
    is_whole = given.whole_rows
    if not given.integer.all():
        columns[~given.integer] = np.nan_to_num(magnitudes(given) - _USUAL).round()
        columns = _alike_where_tied(given, columns)
        rows[~is_whole] = _mixed_exponents(given, np.flatnonzero(~is_whole), columns)
        if _are_mild(np.append(columns, rows)):
            columns[:], rows[:] = 0.0, 0.0
    whole = _whole_exponents(given.matrix if is_whole.all() else given.matrix[np.flatnonzero(is_whole)])
    rows[is_whole] = 0.0 if _are_mild(whole) else whole
    cost = _cost_exponent(given.cost * np.exp2(columns))
    return columns, rows, 0.0 if abs(cost) <= MILD and not columns.any() else cost


def _exponents_by_form(given: Program, staged: StagedMatrix) -> tuple[Floats, Floats, float]:
    """Form after form, the least among a few of its nodes, as a large unit would loosen a tolerance."""
    form, nodes, firsts = staged.form, staged.representatives, (staged.first_columns, staged.first_rows)
    *found, cost = _exponents(given.sample())
    for at, first in enumerate(firsts):
        starts = _form_starts(form, first)
        least = np.full(starts[-1], np.inf)
        np.minimum.at(least, spans(starts[form[nodes]], starts[form[nodes] + 1]), found[at])
        found[at] = least
    return found[0], found[1], cost


def _form_starts(form: Indices, first: Indices) -> Indices:
    lengths = np.zeros(form.max() + 1, dtype=int)
    lengths[form] = np.diff(first)
    return starts_of(lengths)


def _tiled(by_form: Floats, form: Indices, first: Indices) -> Floats:
    starts, tiled = _form_starts(form, first), np.empty(first[-1])
    for begin, end in pairwise([*np.flatnonzero(np.diff(form, prepend=-1)).tolist(), len(form)]):
        own = by_form[starts[form[begin]] : starts[form[begin] + 1]]
        tiled[first[begin] : first[end]].reshape(end - begin, -1)[:] = own
    return tiled


def _scaled(given: Program, columns: Floats, rows: Floats) -> sparse.csr_array:
    matrix = given.matrix.astype(float)
    matrix.data *= columns[matrix.indices] / rows[given.entry_rows]
    return matrix


def _are_mild(exponents: Floats) -> bool:
    return bool(np.abs(exponents).max(initial=0.0) <= MILD)


def _alike_where_tied(program: Program, exponents: Floats) -> Floats:
    """Copies of a variable stay copies: they take an integer's exponent among them, or else their least."""
    _, first, second = program.tie_rows()
    if not len(first):
        return exponents
    groups, common = components(program.num_columns, first, second), np.full(len(exponents), np.inf)
    np.minimum.at(common, groups, exponents)
    common[groups[program.integer]] = 0.0
    return common[groups]


def _endless(bounds: Floats, sign: float) -> Floats:
    bounds[bounds >= INFINITE if sign > 0 else bounds <= -INFINITE] = sign * np.inf
    return bounds


def _extremes(matrix: sparse.csr_array, noise: float) -> tuple[Floats, Floats]:
    """The exponents of each row's least entry that is more than `noise` of the largest, and of that."""
    counts, sizes = np.diff(matrix.indptr), np.abs(matrix.data)
    filled, extremes = np.flatnonzero(counts), np.ones((2, len(counts)))
    extremes[1, filled] = np.maximum.reduceat(sizes, matrix.indptr[filled])
    felt = sizes > noise * np.repeat(extremes[1], counts)
    extremes[0, filled] = np.minimum.reduceat(np.where(felt, sizes, np.inf), matrix.indptr[filled])
    return np.log2(extremes[0]), np.log2(extremes[1])


def _mixed_exponents(program: Program, rows: Indices, columns: Floats) -> Floats:
    """The continuous entries of a row lie around 1, unless an integer's would then dwarf them wholly."""
    matrix = program.matrix[rows].astype(float)
    matrix.data *= np.exp2(columns)[matrix.indices]
    least, most = _extremes(matrix[:, np.flatnonzero(~program.integer)], ZERO)
    return np.maximum((least + most) / 2, _extremes(matrix, ZERO)[1] + np.log2(ROUNDING)).round()


def _whole_exponents(matrix: sparse.csr_array) -> Floats:
    """A row of integers counts in its step, so that no tolerance hides a miss; else in its least entry."""
    if (np.abs(matrix.data) == 1).all():
        return np.zeros(matrix.shape[0])
    steps = row_steps(matrix)
    return np.log2(steps, out=_extremes(matrix, ZERO)[0], where=steps > 0).round()


def _cost_exponent(cost: Floats) -> float:
    """That of the median, as far as it keeps both penalties and the least real costs in a solver's range."""
    sizes = np.abs(cost)
    if not len(exponents := np.log2(sizes[sizes > ROUNDING * sizes.max(initial=0.0)])):
        return 0.0
    least, most = exponents.max() + np.log2(FEASIBILITY), exponents.min() + MILD
    return float(np.round(np.clip(np.median(exponents) - _USUAL, least, most) if least <= most else most))
