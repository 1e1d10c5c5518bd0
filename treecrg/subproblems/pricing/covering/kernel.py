"""Branch and bound for the cheapest covers of rows, with products of literals in the objective.

All state is in arrays, so that the search can return after a slice of work, and be resumed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from treecrg.jit.lanes import (
    WIDTH,
    table,
)
from treecrg.numerics.arrays import Flags, Floats, Words
from treecrg.numerics.bits import pack, unpack, word_count
from treecrg.subproblems.pricing.covering.bound import (
    COST_UNIT,
    DEAREST,
    GROUP,
    Batch,
    Lists,
    Relaxation,
)
from treecrg.subproblems.pricing.covering.tree import FIXED_AT_ONE, FIXED_AT_ZERO, Covers, Tree, explore
from treecrg.subproblems.pricing.enumeration import guides

_SLICE_ENTRIES = 500_000
_STEPS, _ROOT_STEPS = 10, 200


class Problem(NamedTuple):
    """Minimise `linear @ x` and the products, where each row has a variable at 1 and `lower <= x <= upper`.

    Attributes:
        telling: The variables whose values tell one cover from another. They include all in products. Every
            other one that is free has a positive cost.
        step: Divides the cost of every variable that is not telling; or 0.
    """

    rows: sparse.csr_array
    linear: Floats
    ones: Words
    zeros: Words
    coefficients: Floats
    lower: Flags
    upper: Flags
    telling: Flags
    step: float


class Search:
    """Finds the best cover for each assignment of the telling variables, if it is below the ceiling.

    If `improving`, each cover lowers the ceiling to its own value. Else the `tables` may give discounts.
    """

    doubtful = False

    def __init__(
        self,
        problem: Problem,
        ceiling: float,
        room: int,
        improving: bool,
        tables: Sequence[guides.Table] = (),
    ) -> None:
        self._scale = _typical_cost(problem)
        self._relaxation = relaxation = _relax(problem, self._scale)
        count, num_rows, products = len(problem.linear), len(relaxation.prices), len(problem.coefficients)
        magnitude = np.abs(relaxation.linear).sum() + np.abs(relaxation.coefficients).sum()
        self._room, self._improving, self._begun = room, improving, False
        self._entries = 500 + len(relaxation.rows.items) + len(relaxation.literals)
        self._batches, self._work = 1 + _SLICE_ENTRIES // self._entries, 0.0
        self._batch = _empty_batch(count, num_rows)
        self._covers = Covers(
            columns=np.empty((room + WIDTH, word_count(count)), dtype=np.uint64),
            values=np.empty(room + WIDTH),
            found=np.zeros(1, dtype=np.int64),
            slots=np.zeros(0 if improving else 2 << (room + WIDTH).bit_length(), dtype=np.int32),
            telling=pack(problem.telling),
            numbers=np.array([ceiling / self._scale, problem.step / self._scale, 1e-13 * magnitude]),
            points=np.empty((WIDTH, word_count(count)), dtype=np.uint64),
            sums=np.empty(WIDTH),
            limits=np.empty(WIDTH),
            discounts=np.zeros(WIDTH),
        )
        # Each frame on the stack is deeper than the one before it. Pages are not touched until they are used.
        depths, height = count + 3, count + num_rows + 1 + len(relaxation.literals)
        scaled = [
            (boundary, signatures, discounts / self._scale) for boundary, signatures, discounts in tables
        ]
        self._guides = guides.prepare(scaled, count, (depths + 1) * WIDTH)
        self._tree = tree = Tree(
            frames=table(depths * height, np.int16),
            products=np.empty((depths, products + 1), dtype=np.uint32),
            nodes=np.empty((2 * WIDTH * depths, 3), dtype=np.int64),
            bounds=np.empty(2 * WIDTH * depths),
            waiting=np.array([(problem.lower <= problem.upper).all()], dtype=np.int64),
            ends=np.full(depths, len(self._guides.discounts)),
        )
        tree.frames[:count, 0] = np.where(
            problem.lower, FIXED_AT_ONE, np.where(problem.upper, 0, FIXED_AT_ZERO)
        )
        tree.products[0] = np.append(products, np.arange(products))
        tree.nodes[0], tree.bounds[0] = (0, 0, -1), -magnitude

    @property
    def work(self) -> float:
        return self._work + float(self._guides.counts[0])

    @property
    def full(self) -> bool:
        return not self._improving and self._covers.found[0] > self._room

    @property
    def columns(self) -> Words:
        kept = slice(min(self._covers.found[0], len(self._covers.values)))
        columns = self._covers.columns[kept]
        return columns[np.argsort(self._covers.values[kept])] if self._improving else columns

    @property
    def bound(self) -> float:
        bounds = self._tree.bounds[: self._tree.waiting[0]]
        return float(bounds.min(initial=self._covers.numbers[0])) * self._scale

    def drain(self, ceiling: float) -> Words:
        """Hand over the covers of a listing, and go on below the ceiling."""
        covers, columns = self._covers, self.columns.copy()
        covers.found[0], covers.slots[:], covers.numbers[0] = 0, 0, ceiling / self._scale
        return columns

    def restrict(self, part: int, parts: int) -> None:
        """Before it begins: search only one of so many parts, which together leave nothing out."""
        tree = self._tree
        while 0 < tree.waiting[0] < 3 * WIDTH and not self.full:
            self._explore(1)
        kept = np.flatnonzero(np.arange(tree.waiting[0]) // 2 % parts == part)
        tree.nodes[: len(kept)], tree.bounds[: len(kept)] = tree.nodes[kept], tree.bounds[kept]
        tree.waiting[0] = len(kept)

    def advance(self) -> bool:
        """Whether the search is complete."""
        self._explore(self._batches)
        return not self._tree.waiting[0] and not self.full

    def _explore(self, batches: int) -> None:
        self._guides = guides.with_room(self._guides)
        state = (self._relaxation, self._batch, self._tree, self._covers, self._guides)
        if not self._begun:
            self._begun = True
            explore(*state, 1, _ROOT_STEPS)
        self._work += explore(*state, batches, _STEPS) * _STEPS * self._entries


def _typical_cost(problem: Problem) -> float:
    """About what it costs to cover a row; a power of two, so that dividing by it is exact."""
    rows, sizes = problem.rows, np.abs(np.concatenate([problem.linear, problem.coefficients]))
    costs = np.where(problem.linear > 0, problem.linear, np.inf)[rows.indices]
    cheapest = np.minimum.reduceat(costs, rows.indptr[:-1])
    for candidates in (1.5 * cheapest[cheapest < np.inf], sizes[sizes > 0]):
        if len(candidates):
            return 2.0 ** round(math.log2(max(np.median(candidates), 1e-6 * sizes.max())))
    return 1.0


def _relax(problem: Problem, scale: float) -> Relaxation:
    count, coefficients = len(problem.linear), problem.coefficients / scale
    ones, zeros = unpack(problem.ones, count), unpack(problem.zeros, count)
    as_rows = (coefficients > 0) & ~ones.any(axis=1)
    rows = sparse.vstack([problem.rows, sparse.csr_array(zeros[as_rows])], "csr")
    products, literals = np.nonzero(np.stack([zeros, ones], axis=2).reshape(len(ones), 2 * count))
    # A bound is a sum of no more than `terms` roundings, each of a number within the sum of all magnitudes.
    terms = 2 * (count + rows.shape[0]) + len(coefficients) + 16
    magnitude = np.abs(problem.linear).sum() / scale + 3 * np.abs(coefficients).sum()
    longest = np.diff(rows.indptr).max(initial=0)
    prices = np.concatenate([np.full(problem.rows.shape[0], np.inf), coefficients[as_rows]])
    return Relaxation(
        linear=problem.linear / scale,
        rows=_padded(rows),
        columns=_padded(sparse.csr_array(rows.T)),
        prices=prices,
        caps=(np.minimum(prices, DEAREST) * COST_UNIT).astype(np.int16),
        product_starts=np.searchsorted(products, np.arange(len(ones) + 1)).astype(np.uint32),
        literals=literals.astype(np.uint32),
        coefficients=coefficients,
        as_rows=as_rows,
        rounding=2.0**-24 * terms * np.array([magnitude, longest + 1]),
    )


def _padded(matrix: sparse.csr_array) -> Lists:
    lengths = np.diff(matrix.indptr)
    starts = np.concatenate([[0], np.cumsum(np.maximum(lengths + -lengths % GROUP, GROUP))])
    items = np.full(starts[-1], matrix.shape[1], dtype=np.uint32)
    items[np.arange(matrix.nnz) + np.repeat((starts - matrix.indptr)[:-1], lengths)] = matrix.indices
    return Lists(starts.astype(np.uint32), items, np.argsort(lengths, kind="stable").astype(np.uint32))


def _empty_batch(count: int, num_rows: int) -> Batch:
    return Batch(
        places=np.zeros(WIDTH, dtype=np.int64),
        holds=np.zeros(2 * count, dtype=np.int64),
        free_variables=np.zeros(count, dtype=np.uint32),
        open_rows=np.zeros(num_rows, dtype=np.uint32),
        counts=np.zeros(2, dtype=np.int64),
        last_chances=np.zeros(num_rows, dtype=np.int64),
        demand=table(count, np.int16),
        primal_steps=table(count, np.int16),
        dual_steps=table(num_rows, np.int16),
        short_costs=table(count, np.int16),
        forecast=table(count + 1, np.int16),
        averages=table(num_rows + 1, np.int16),
        appeal=table(2 * count, np.float32),
        literal_costs=table(2 * count, np.float32),
        shares=table(2 * count, np.float32),
        rewards=table(count, np.float32),
        multipliers=table(num_rows + 1, np.float32),
        reduced=table(count, np.float32),
    )
