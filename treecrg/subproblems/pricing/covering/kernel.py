"""Branch and bound for the cheapest covers of rows, with products of literals in the objective.

All state is in arrays, so that the search can return after a slice of work, and be resumed.
"""

import math

import numpy as np
from scipy import sparse

from treecrg.jit.lanes import WIDTH, table
from treecrg.numerics.arrays import Words
from treecrg.numerics.bits import pack, unpack, word_count
from treecrg.numerics.tolerances import ROUNDING
from treecrg.runtime.work import SLICE
from treecrg.subproblems.pricing.covering.bound import COST_UNIT, DEAREST, GROUP, Batch, Lists, Relaxation
from treecrg.subproblems.pricing.covering.tree import FIXED_AT_ONE, FIXED_AT_ZERO, Covers, Tree, explore
from treecrg.subproblems.pricing.enumeration import guides
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import Goal, Request
from treecrg.subproblems.pricing.shapes import typical_cost


class CoverSearch:
    """Over the points with a variable at 1 in each row.

    The telling variables include all in products, and every other one that is free has a positive cost.
    """

    doubtful = False

    def __init__(self, rows: sparse.csr_array, problem: Goal, request: Request) -> None:
        threshold, room, improving, scope = request
        self._scale = _cost_of_a_row(rows, problem)
        self._relaxation = relaxation = _relax(rows, problem, self._scale)
        count, num_rows, products = len(problem.linear), len(relaxation.prices), len(problem.coefficients)
        gains = np.abs(relaxation.coefficients).sum() - relaxation.linear.clip(max=0).sum()
        self._room, self._improving, self._work = room, improving, 0.0
        entries = len(relaxation.rows.items) + len(relaxation.literals)
        self._batch_work = TUNED.primal_dual_steps * (500 + entries)
        self._batch = _empty_batch(count, num_rows)
        self._covers = Covers(
            columns=np.empty((room + WIDTH, word_count(count)), dtype=np.uint64),
            values=np.empty(room + WIDTH),
            found=np.zeros(1, dtype=np.int64),
            slots=np.zeros(0 if improving else 2 << (room + WIDTH).bit_length(), dtype=np.int32),
            telling=pack(problem.telling),
            threshold=np.array([threshold / self._scale]),
            step=problem.step / self._scale,
            noise=ROUNDING * float(gains),
            points=np.empty((WIDTH, word_count(count)), dtype=np.uint64),
            sums=np.empty(WIDTH),
            limits=np.empty(WIDTH),
            discounts=np.zeros(WIDTH),
        )
        # Each frame on the stack is deeper than the one before it. Pages are not touched until they are used.
        depths, height = count + 3, count + num_rows + 1 + len(relaxation.literals)
        scaled = [guide._replace(discounts=guide.discounts / self._scale) for guide in scope.guides]
        self._guides = guides.prepare(scaled, count, (depths + 1) * WIDTH)
        self._tree = tree = Tree(
            frames=table(depths * height, np.int16),
            products=np.empty((depths, products + 1), dtype=np.uint32),
            nodes=np.empty((2 * WIDTH * depths, 3), dtype=np.int64),
            bounds=np.empty(2 * WIDTH * depths),
            waiting=np.array([(problem.lower <= problem.upper).all()], dtype=np.int64),
            ends=np.full(depths, len(self._guides.discounts)),
        )
        tree.frames[:count, 0] = np.where(problem.lower, FIXED_AT_ONE, FIXED_AT_ZERO * (problem.upper == 0))
        tree.products[0] = np.append(products, np.arange(products))
        tree.nodes[0], tree.bounds[0] = (0, 0, -1), -gains
        if scope.parts > 1:
            self._restrict(scope.part, scope.parts)

    @property
    def work(self) -> float:
        return self._work + float(self._guides.work[0])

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
        return float(bounds.min(initial=self._covers.threshold[0])) * self._scale

    def drain(self, threshold: float) -> Words:
        """Hand over the covers of an enumeration, and go on below the threshold."""
        covers, columns = self._covers, self.columns.copy()
        covers.found[0], covers.slots[:], covers.threshold[0] = 0, 0, threshold / self._scale
        return columns

    def _restrict(self, part: int, parts: int) -> None:
        """Search only one of so many parts, which together leave nothing out."""
        tree = self._tree
        while 0 < tree.waiting[0] < 3 * WIDTH and not self.full:
            self._explore(1)
        kept = np.flatnonzero(np.arange(tree.waiting[0]) // 2 % parts == part)
        tree.nodes[: len(kept)], tree.bounds[: len(kept)] = tree.nodes[kept], tree.bounds[kept]
        tree.waiting[0] = len(kept)

    def advance(self) -> bool:
        """Whether the search is complete."""
        self._explore(1 + int(SLICE / self._batch_work))
        return not self._tree.waiting[0] and not self.full

    def _explore(self, batches: int) -> None:
        self._guides = guides.with_room(self._guides)
        state = (self._relaxation, self._batch, self._tree, self._covers, self._guides)
        self._work += explore(*state, batches) * self._batch_work


def _cost_of_a_row(rows: sparse.csr_array, problem: Goal) -> float:
    """About what it costs to cover a row; a power of two, so that dividing by it is exact."""
    costs = np.where(problem.linear > 0, problem.linear, np.inf)
    cheapest = np.minimum.reduceat(costs[rows.indices], rows.indptr[:-1])
    paid = 1.5 * cheapest[cheapest < np.inf]
    typical = np.median(paid) if len(paid) else typical_cost(problem.linear, problem.coefficients)
    return math.ldexp(1.0, round(math.log2(typical)))


def _relax(own: sparse.csr_array, problem: Goal, scale: float) -> Relaxation:
    count, coefficients = len(problem.linear), problem.coefficients / scale
    ones, zeros = unpack(problem.ones, count), unpack(problem.zeros, count)
    as_rows = (coefficients > 0) & ~ones.any(axis=1)
    rows = sparse.vstack([own, sparse.csr_array(zeros[as_rows])], "csr")
    products, literals = np.nonzero(np.stack([zeros, ones], axis=2).reshape(len(ones), 2 * count))
    # A term of a bound is rounded at most so many times, each by at most half an epsilon of its size.
    roundings = 2 * (count + rows.shape[0]) + len(coefficients) + 16
    error, linear = roundings * float(np.finfo(np.float32).eps) / 2, problem.linear / scale
    longest = np.diff(rows.indptr).max(initial=0)
    prices = np.concatenate([np.full(own.shape[0], np.inf), coefficients[as_rows]])
    return Relaxation(
        linear=linear,
        rows=_padded(rows),
        columns=_padded(sparse.csr_array(rows.T)),
        prices=prices,
        caps=(np.minimum(prices, DEAREST) * COST_UNIT).astype(np.int16),
        product_starts=np.searchsorted(products, np.arange(len(ones) + 1)).astype(np.uint32),
        literals=literals.astype(np.uint32),
        coefficients=coefficients,
        as_rows=as_rows,
        understated=linear - error * linear.clip(min=0),
        margin=error * float(3 * np.abs(coefficients).sum() - linear.clip(max=0).sum()),
        multiplier_margin=error * float(longest + 1),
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
        num_free=np.zeros(1, dtype=np.int64),
        num_open=np.zeros(1, dtype=np.int64),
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
