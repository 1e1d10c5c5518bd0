"""A block with linearised products, priced with the products themselves in its objective.

Such a variable is the block's own, and its rows hold only it and a few binaries. Its best value is then a
function of those, and so is its cost: a polynomial, whose terms the kernels take as they take the encoding's.
"""

import itertools
from collections.abc import Callable
from functools import partial

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.numerics.bits import pack
from treecrg.numerics.tolerances import ROUNDING
from treecrg.subproblems.pricing.binary import pricer as binary
from treecrg.subproblems.pricing.exact import Measurable
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.packing import pricer as packing
from treecrg.subproblems.pricing.protocol import WHOLE, Objective, Priced, Scope
from treecrg.subproblems.pricing.rows import pricer as any_rows
from treecrg.subproblems.pricing.shapes import allowances, ordinary_sizes

_FACTORS = 3
_POINTS = np.array(list(itertools.product((False, True), repeat=_FACTORS)))


@attrs.frozen(eq=False)
class _Pinned:
    """Variable `variables[k]` is `values[k, p]` where `factors[k]` are at point `p`. A spare factor is -1."""

    variables: Indices
    factors: Indices
    values: Floats


def fit(block: Block, staying: Indices | None = None) -> Choice | None:
    """What is left of the block has to be all binaries. The shared variables are among those that stay."""
    program = block.program
    pinned = _find(program, block.shared if staying is None else staying) if block.products else None
    if pinned is None:
        return None
    gone = np.isin(np.arange(program.num_columns), pinned.variables)
    kept = np.flatnonzero(~gone)
    if not program.binary[kept].all():
        return None
    rest = program.restricted(np.flatnonzero(abs(program.matrix) @ gone == 0), kept)
    reduced = Block(rest, np.searchsorted(kept, block.shared))
    inner = (rest.num_rows and packing.fit(reduced)) or any_rows.fit(reduced) or binary.fit(reduced)
    assert inner
    dear = np.abs(program.cost) > ordinary_sizes(program.cost)[-1]
    if not inner.combinatorial and (dear & gone).any():
        # The dense simplex's margin grows with any product, but with a variable only where it is paid.
        return fit(block, np.union1d(block.shared, np.flatnonzero(dear)))
    build = partial(LinearisedPricer, program, pinned, kept, inner)
    return attrs.evolve(inner, name=f"{inner.name} on products", build=build, spreads_itself=True)


def _find(program: Program, staying: Indices) -> _Pinned | None:
    short = np.diff(program.matrix.indptr) <= _FACTORS + 1
    pattern = sparse.csr_array(program.matrix != 0, dtype=float)
    candidate = (~short @ pattern == 0) & (short @ pattern > 0) & (short @ pattern <= 2**_FACTORS)
    candidate[staying] = False
    if not candidate.any():
        return None
    together = sparse.csr_array(pattern[:, candidate].T @ pattern)
    few = np.diff(together.indptr)
    by_column, found, taken = program.matrix.tocsc(), [], np.zeros(program.num_columns, dtype=bool)
    held = taken.copy()
    for place in np.flatnonzero((few > 2) & (few <= _FACTORS + 1)):
        variable = int(np.flatnonzero(candidate)[place])
        factors = np.setdiff1d(together.indices[slice(*together.indptr[place : place + 2])], variable)
        if held[variable] or taken[factors].any() or not program.binary[factors].all():
            continue
        rows = by_column.indices[by_column.indptr[variable] : by_column.indptr[variable + 1]]
        if (values := _best_values(program, rows, variable, factors)) is not None:
            found.append((variable, np.append(factors, [-1] * (_FACTORS - len(factors))).astype(int), values))
            taken[variable], held[factors] = True, True
    return _Pinned(*map(np.array, zip(*found, strict=True))) if found else None


def _best_values(program: Program, rows: Indices, variable: int, factors: Indices) -> Floats | None:
    """At each point of the factors; None if some point leaves the variable no value, or no best one."""
    matrix = program.matrix[rows]
    entries = matrix.toarray()
    rest = _POINTS[:, : len(factors)] @ entries[:, factors].T
    sides, whole = np.array([program.row_lower[rows], program.row_upper[rows]]), program.integer[variable]
    if whole:  # Its values are those that meet the rows, whatever the size of its entries.
        sides += np.array([[-1], [1]]) * allowances(matrix, sides)
    ends = (sides[:, None] - rest) / entries[:, variable]
    low = np.maximum(ends.min(axis=0).max(axis=1), program.lower[variable])
    high = np.minimum(ends.max(axis=0).min(axis=1), program.upper[variable])
    if whole:
        low, high = np.ceil(low), np.floor(high)
    cost = program.cost[variable]
    values = low if cost > 0 else high if cost < 0 else np.clip(0.0, low, high)
    if not np.isfinite(values).all():
        return None
    noise = ROUNDING * np.abs(values).max()
    return values if (low <= high + noise).all() else None


class LinearisedPricer:
    """The inner pricer's columns, with the products added to their costs."""

    def __init__(self, program: Program, pinned: _Pinned, kept: Indices, inner: Choice, tools: Tools) -> None:
        self.keys, self._count, self._pinned = kept, program.num_columns, pinned
        self._inner = inner.pricer(tools)
        self.is_guided: bool = self._inner.is_guided
        self._constant, self._own = _polynomial(pinned, program.cost, kept)

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        return self._shifted(self._inner.search(self._extended(objective), starts, rng), objective)

    def price(self, objective: Objective, threshold: float) -> Priced:
        threshold -= self._constant * objective.with_cost
        return self._shifted(self._inner.price(self._extended(objective), threshold), objective)

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        return self._inner.complete(self._extended(objective), fixed, values, rng)

    def enumerate(
        self, objective: Objective, threshold: float, room: int, effort: float, scope: Scope = WHOLE
    ) -> Words | None:
        threshold -= self._constant * objective.with_cost
        return self._inner.enumerate(self._extended(objective), threshold, room, effort, scope)

    def effort(self, objective: Objective, limit: float) -> float:
        inner = self._inner
        return inner.effort(self._extended(objective), limit) if isinstance(inner, Measurable) else np.inf

    def cost_reader(self, columns: Words) -> Callable[[], Floats]:
        costs = self._inner.cost_reader(columns)() + self._own.term_sums(columns) + self._constant
        return lambda: costs

    def solution(self, column: Words) -> Floats | None:
        values = np.zeros(self._count + 1)
        values[self.keys] = self._inner.solution(column)
        points = (values[self._pinned.factors] @ 2 ** np.arange(_FACTORS)[::-1]).astype(int)
        values[self._pinned.variables] = self._pinned.values[np.arange(len(points)), points]
        return values[:-1]

    def adopt(self, values: Floats) -> Words:
        return self._inner.adopt(values[self.keys])

    def _extended(self, objective: Objective) -> Objective:
        own = self._own
        if not objective.with_cost:
            return objective
        return objective.plus(own.terms.singles, np.zeros(0), own.terms.ones, own.terms.zeros, own.nonlinear)

    def _shifted(self, priced: Priced, objective: Objective) -> Priced:
        return Priced(priced.columns, priced.bound + self._constant * objective.with_cost)


def _polynomial(pinned: _Pinned, cost: Floats, kept: Indices) -> tuple[float, Objective]:
    """The pinned variables' cost: a constant, and products of the kept variables with equal ones merged.

    A cost that is paid at a single point, as a clause's is, stays one product: its monomials would cancel.
    """
    costs = pinned.values * cost[pinned.variables, None]
    least = costs.min(axis=1, keepdims=True)
    # Moebius inversion: monomial `k` has the ones of point `k`.
    monomials = costs @ np.linalg.inv((_POINTS[:, None] >= _POINTS).all(axis=2)).round().T
    noise = ROUNDING * np.abs(costs).max(axis=1, keepdims=True)
    is_clause = (costs > least + noise).sum(axis=1, keepdims=True) == 1
    coefficients = np.where(is_clause, costs - least, monomials)
    coefficients[np.abs(coefficients) <= noise] = 0.0
    variable, point = np.nonzero(coefficients)
    factors, at_one = pinned.factors[variable] % (len(cost) + 1), _POINTS[point]
    literals = np.zeros((2, len(variable), len(cost) + 1), dtype=bool)
    np.put_along_axis(literals[0], factors, at_one, axis=1)
    np.put_along_axis(literals[1], factors, ~at_one & is_clause[variable], axis=1)
    packed = np.hstack([pack(part[:, kept]) for part in literals])
    masks, labels = np.unique(packed, axis=0, return_inverse=True)
    sums = np.bincount(labels.ravel(), coefficients[variable, point], len(masks)).astype(float)
    used = masks.any(axis=1) & (sums != 0)
    ones, zeros = (np.ascontiguousarray(part) for part in np.hsplit(masks[used], 2))
    own = Objective.own_cost(len(kept)).plus(np.zeros(0, dtype=int), sums[:0], ones, zeros, sums[used])
    return float(sums[~masks.any(axis=1)].sum() + least[is_clause].sum()), own
