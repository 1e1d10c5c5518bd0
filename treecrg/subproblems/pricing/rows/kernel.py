"""Branch and bound for any linear rows over bounded variables, with products of literals in the objective.

All state is in arrays, so that the search can return after a slice of work, and be resumed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from treecrg.model.granularity import objective_step
from treecrg.model.program import Program
from treecrg.numerics import two_way
from treecrg.numerics.arrays import Flags, Floats, Words
from treecrg.numerics.bits import no_words, pack
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.subproblems.pricing.enumeration import guides
from treecrg.subproblems.pricing.enumeration.finds import no_finds, resized
from treecrg.subproblems.pricing.rows import node as rows_node
from treecrg.subproblems.pricing.rows import tree as rows_tree
from treecrg.subproblems.pricing.rows.node import (
    BEST,
    BOUND,
    CEILING,
    DEPTH,
    DOUBT,
    NOISE,
    WORK,
    Block,
    Stack,
)
from treecrg.subproblems.pricing.rows.products import Products

SLICE = 2e6
"""A unit of work takes a few nanoseconds."""
_FIRST_ROOM = 256
_INTEGER_DEPTH = 40


def prepare(program: Program, keys: int) -> Block:
    """Every variable must be bounded, and the first `keys` binary."""
    entries, (lower, upper) = program.matrix.toarray(), (program.lower, program.upper)
    sizes = np.abs(entries).max(axis=1, initial=0.0)
    scales = np.exp2(-np.ceil(np.log2(np.where(sizes > 0, sizes, 1.0))))
    matrix = entries * scales[:, None]
    reaches = np.abs(matrix) @ np.maximum(np.abs(lower), np.abs(upper))
    low, high, tolerances = (
        program.row_lower * scales,
        program.row_upper * scales,
        scales * FEASIBILITY,
    )
    # Sides that are missing are put out of reach, so that a row's activity is boxed too.
    sides = np.array([np.maximum(low, -reaches - 1), np.minimum(high, reaches + 1), tolerances / 2])
    above, below = high < np.inf, low > -np.inf
    upper_rows = np.concatenate([matrix[above], -matrix[below]])
    margins = tolerances / 4 + 1e-13 * reaches
    typical = 0.1 * np.abs(program.cost).mean() if program.cost.any() else 0.1
    return Block(
        matrix=matrix,
        reaches=2 * reaches + 1,
        sides=sides,
        upper_rows=two_way.both_ways(sparse.csr_array(upper_rows)),
        limits=np.concatenate([(high + margins)[above], (margins - low)[below]]),
        widest=(np.abs(upper_rows) * ((upper - lower) * program.integer)).max(axis=1, initial=0.0),
        integer=program.integer.copy(),
        cost=program.cost.copy(),
        keys=keys,
        gains=np.repeat([[typical], [typical], [1.0], [1.0]], program.num_columns, axis=1),
    )


class Goal(NamedTuple):
    """Minimise `linear @ x` and the products, within `lower` and `upper`.

    Attributes:
        telling: The keys whose values tell one column from another. They include all in products.
        step: Divides the cost of every other variable, all of them integer; or 0.
    """

    linear: Floats
    ones: Words
    zeros: Words
    coefficients: Floats
    lower: Floats
    upper: Floats
    telling: Flags
    step: float


class Search:
    """Finds the best column of each signature below the ceiling, which follows the best at the `margin`.

    With a finite margin, the worse half of the columns is dropped whenever there is no more room. With an
    infinite one, the `tables` may give discounts.
    """

    def __init__(
        self,
        block: Block,
        goal: Goal,
        ceiling: float,
        room: int,
        margin: float,
        tables: Sequence[guides.Table] = (),
    ) -> None:
        rows, count = block.matrix.shape
        products = two_way.index_products(goal.ones, goal.zeros, block.keys)
        shares = np.repeat(np.where(goal.coefficients < 0, 1.0, 0.0), np.diff(products.starts))
        self._products = Products(
            products.starts, products.variables, products.entries, goal.coefficients, shares
        )
        self._block, self._telling, self._room, self._listing = block, goal.telling, room, margin == math.inf
        self._finds = no_finds(min(room + 1, _FIRST_ROOM), pack(goal.telling[: block.keys]))
        spans = goal.upper - goal.lower
        depths = 2 + int(np.minimum(spans, _INTEGER_DEPTH) @ block.integer) if spans.min() >= 0 else 1
        size = np.abs(goal.linear) @ np.maximum(goal.upper, -goal.lower) + 3 * np.abs(goal.coefficients).sum()
        noise = 2.0**-50 * (rows + count + len(shares) + 256) * size
        reals, places = rows_node.widths(block, len(goal.coefficients))
        self._stack = Stack(
            tables=np.empty((depths, rows, count)),
            reals=np.empty((depths, reals)),
            places=np.empty((depths, places), dtype=np.uint32),
            numbers=np.array([-(depths == 1), ceiling, margin, noise, goal.step, 0, 0, math.inf]),
            best=np.empty(count),
        )
        self._numbers = self._stack.numbers
        self._guides = guides.prepare(tables, count, depths)
        rows_node.begin(block, self._stack, goal.linear, goal.lower, goal.upper)

    @property
    def full(self) -> bool:
        return self._listing and self._finds.size[0] > self._room

    @property
    def doubtful(self) -> bool:
        """Whether rounding error has stopped the search. What it has found and proved still holds."""
        return bool(self._numbers[DOUBT])

    @property
    def work(self) -> float:
        return float(self._numbers[WORK] + self._guides.counts[0])

    @property
    def best(self) -> Floats | None:
        return self._stack.best if self._numbers[BEST] < math.inf else None

    @property
    def columns(self) -> Words:
        return self._finds.columns[self._order()]

    @property
    def costs(self) -> Floats:
        """The block's own cost of each column."""
        return self._finds.costs[self._order()]

    @property
    def bound(self) -> float:
        numbers, notes = self._numbers, 4 * sum(self._block.matrix.shape)
        waiting = self._stack.reals[: int(numbers[DEPTH]) + 1, notes + BOUND]
        return float(waiting.min(initial=min(numbers[CEILING], numbers[BEST])) - 2 * numbers[NOISE])

    def advance(self, work: float = SLICE) -> bool:
        """Whether the search is complete."""
        until = self.work + work
        while self._numbers[DEPTH] >= 0 and self.work < until and not (self.full or self.doubtful):
            self._make_room()
            self._guides = guides.with_room(self._guides)
            parts = (self._block, self._products, self._telling, self._stack, self._finds, self._guides)
            rows_tree.explore(*parts, until - self.work)
        return self._numbers[DEPTH] < 0 and not self.full

    def _order(self) -> np.ndarray | slice:
        count = self._finds.size[0]
        return slice(count) if self._listing else np.argsort(self._finds.values[:count])

    def _make_room(self) -> None:
        finds = self._finds
        if (count := int(finds.size[0])) < len(finds.values):
            return
        if count <= self._room:
            self._finds = resized(finds, np.arange(count), min(8 * count, self._room + 1))
        else:
            kept = np.argsort(finds.values)[: count // 2]
            self._numbers[CEILING] = min(self._numbers[CEILING], finds.values[kept[-1]])
            self._finds = resized(finds, kept, count)


def minimise(program: Program, ceiling: float, work: float) -> tuple[bool, Search]:
    """Search a program's own cost for so much work. Whether that was enough, and the search."""
    none, nothing = no_words(0), np.zeros(program.num_columns, dtype=bool)
    goal = Goal(
        program.cost, none, none, np.zeros(0), program.lower, program.upper, nothing, objective_step(program)
    )
    search = Search(prepare(program, 0), goal, ceiling, 2, 0.0)
    return search.advance(work), search
