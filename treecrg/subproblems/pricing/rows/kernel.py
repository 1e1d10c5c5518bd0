"""Branch and bound for any linear rows over bounded variables, with products of literals in the objective.

All state is in arrays, so that the search can return after a slice of work, and be resumed.
"""

import math
import sys
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from treecrg.model.granularity import objective_step
from treecrg.model.program import Program
from treecrg.numerics import two_way
from treecrg.numerics.arrays import Floats, Words
from treecrg.numerics.bits import no_words, pack
from treecrg.numerics.tolerances import ROUNDING, ZERO
from treecrg.runtime.work import SLICE
from treecrg.subproblems.pricing.enumeration import guides
from treecrg.subproblems.pricing.enumeration.finds import no_finds, resized
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import Goal, Guide
from treecrg.subproblems.pricing.rows import node as rows_node
from treecrg.subproblems.pricing.rows import tree as rows_tree
from treecrg.subproblems.pricing.rows.node import Block
from treecrg.subproblems.pricing.rows.products import Products
from treecrg.subproblems.pricing.shapes import allowances, largest_entries, typical_cost


def prepare(program: Program, keys: int) -> Block:
    """Every variable must be bounded, and the first `keys` binary."""
    entries, (lower, upper) = program.matrix.toarray(), (program.lower, program.upper)
    scales = np.exp2(-np.ceil(np.log2(largest_entries(program.matrix))))
    matrix, ends = entries * scales[:, None], np.array([-program.row_lower, program.row_upper])
    reaches = np.abs(matrix) @ np.maximum(np.abs(lower), np.abs(upper))
    allowed = allowances(program.matrix, np.nan_to_num(np.abs(ends), posinf=0.0).max(axis=0))
    # The simplex method knows no allowance, so a row of integers has it in its sides.
    stepped = program.whole_rows & (entries == entries.round()).all(axis=1)
    widened = program.whole_rows & ~stepped
    ends = np.where(stepped, np.floor(ends + allowed), ends + allowed * widened) * scales
    allowed *= scales * ~program.whole_rows / 2
    low, high, margins = -ends[0], ends[1], allowed + ROUNDING * reaches
    # Sides that are missing are put out of reach, so that a row's activity is boxed too.
    sides = np.array([np.maximum(low, -reaches - 1), np.minimum(high, reaches + 1), allowed])
    above, below = high < np.inf, low > -np.inf
    upper_rows = np.concatenate([matrix[above], -matrix[below]])
    typical = 0.1 * typical_cost(program.cost)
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


class TableauSearch:
    """Finds the best column of each signature below the threshold, which follows the best at the `margin`.

    With a finite margin, the worse half of the columns is dropped whenever there is no more room. With an
    infinite one, the guides may give discounts.
    """

    def __init__(
        self,
        block: Block,
        goal: Goal,
        threshold: float,
        room: int,
        margin: float,
        tables: Sequence[Guide] = (),
    ) -> None:
        rows, count = block.matrix.shape
        starts, variables, signs, *_ = two_way.index_products(goal.ones, goal.zeros, block.keys)
        shares = np.repeat(np.where(goal.coefficients < 0, 1.0, 0.0), np.diff(starts))
        self._products = Products(starts, variables, signs, goal.coefficients, shares)
        self._block, self._room, self._enumerates = block, room, margin == math.inf
        self._finds = no_finds(min(room + 1, TUNED.batch), pack(goal.telling[: block.keys]))
        spans = goal.upper - goal.lower
        depths = 2 + int(np.minimum(spans, -math.log2(ZERO)) @ block.integer) if spans.min() >= 0 else 1
        self._depth, self.doubtful = -(depths == 1), False
        """Whether rounding error has stopped the search. What it has found and proved still holds."""
        # The terms of a value are no larger than the value itself, plus twice all that can be gained.
        gains = -np.minimum(goal.linear * goal.lower, goal.linear * goal.upper).clip(max=0).sum()
        typical = float(typical_cost(goal.linear, goal.coefficients))
        self._aim = rows_tree.Aim(
            telling=goal.telling,
            step=float(goal.step),
            margin=float(margin),
            typical_cost=typical,
            rounding=ROUNDING + 4 * sys.float_info.epsilon * (rows + count + len(shares)),
            size=float(count * typical + 2 * gains + 3 * np.abs(goal.coefficients).sum()),
            best=np.empty(count),
            least=np.array([math.inf]),
            threshold=np.array([threshold], dtype=float),
            work=np.zeros(1),
        )
        self.record: Callable[[Words, Floats], None] = lambda columns, costs: None
        """Told the block's own cost of the columns, whenever they are read."""
        self._stack = rows_node.new_stack(block, depths, len(goal.coefficients))
        self._guides = guides.prepare(tables, count, depths)
        rows_node.begin(block, self._stack, goal.linear, goal.lower, goal.upper)

    @property
    def full(self) -> bool:
        return self._enumerates and self._finds.size[0] > self._room

    @property
    def work(self) -> float:
        return float(self._aim.work[0] + self._guides.work[0])

    @property
    def best(self) -> Floats | None:
        return self._aim.best if self._aim.least[0] < math.inf else None

    @property
    def columns(self) -> Words:
        finds, count = self._finds, self._finds.size[0]
        order = slice(count) if self._enumerates else np.argsort(finds.values[:count])
        self.record(columns := finds.columns[order], finds.costs[order])
        return columns

    @property
    def bound(self) -> float:
        aim = self._aim
        least = float(self._stack.bounds[: self._depth + 1].min(initial=min(aim.threshold[0], aim.least[0])))
        return least - 2 * aim.rounding * (aim.size + abs(least)) if least < math.inf else least

    def advance(self, work: float = SLICE) -> bool:
        """Whether the search is complete."""
        until = self.work + work
        while self._depth >= 0 and self.work < until and not (self.full or self.doubtful):
            self._make_room()
            self._guides = guides.with_room(self._guides)
            parts = (self._block, self._products, self._aim, self._stack, self._finds, self._guides)
            self._depth, self.doubtful = rows_tree.explore(*parts, self._depth, until - self.work)
        return self._depth < 0 and not self.full

    def _make_room(self) -> None:
        finds = self._finds
        if (count := int(finds.size[0])) < len(finds.values):
            return
        if count <= self._room:
            self._finds = resized(finds, np.arange(count), min(8 * count, self._room + 1))
        else:
            kept = np.argsort(finds.values)[: count // 2]
            self._aim.threshold[0] = min(self._aim.threshold[0], finds.values[kept[-1]])
            self._finds = resized(finds, kept, count)


def minimise(program: Program, threshold: float, work: float) -> tuple[bool, TableauSearch]:
    """Search a program's own cost for so much work. Whether that was enough, and the search."""
    none, nothing = no_words(0), np.zeros(program.num_columns, dtype=bool)
    step = objective_step(program)
    goal = Goal(program.cost, none, none, np.zeros(0), program.lower, program.upper, nothing, step)
    search = TableauSearch(prepare(program, 0), goal, threshold, 2, 0.0)
    return search.advance(work), search
