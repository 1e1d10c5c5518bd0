"""A block with any linear rows over bounded variables, priced and listed by the general kernel."""

import math
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

from treecrg.model.granularity import objective_step
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Words
from treecrg.numerics.bits import mask_of, unpack
from treecrg.runtime import work
from treecrg.subproblems.pricing.binary.pricer import Walk
from treecrg.subproblems.pricing.exact import ExactPricer
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import WHOLE, Goal, Objective, Priced, Request, Scope
from treecrg.subproblems.pricing.rows.boxes import boxed
from treecrg.subproblems.pricing.shapes import ordinary_sizes

if TYPE_CHECKING:
    from treecrg.subproblems.pricing.rows.kernel import TableauSearch


def box_of(block: Block) -> Program | None:
    """The block with every variable bounded, if the kernel can take it."""
    if not 0 < (count := block.program.num_columns) <= TUNED.most_variables:
        return None
    program = block.program.binding()
    return boxed(program) if count * program.num_rows <= TUNED.largest_tableau else None


def fit(block: Block) -> Choice | None:
    box = box_of(block) if block.products else None
    return None if box is None else Choice("simplex kernel", partial(RowsPricer, block, box), compiled=True)


class RowsPricer(ExactPricer):
    """`program` is the block with every variable bounded. The kernel has the keys first."""

    searches_by_backend = False

    def __init__(self, block: Block, program: Program, tools: Tools) -> None:
        from treecrg.subproblems.pricing.rows.kernel import prepare

        everything, whole = np.arange(program.num_columns), program.binary.all()
        super().__init__(block.program, everything if whole else block.shared, tools)
        self._order = np.concatenate([self.keys, np.setdiff1d(everything, self.keys)])
        self._sorted = program if whole else program.restricted(np.arange(program.num_rows), self._order)
        self._block = prepare(self._sorted, len(self.keys))
        self._steps: dict[bytes, float] = {}
        self._walk = Walk(program, block.shared, tools.seed) if whole else None
        self._was_hard = True

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        """A short exact search just above the best known. Tabu search helps while that is too short."""
        walked = self._walk.search(objective, starts, rng) if self._walk and self._was_hard else starts[:0]
        known = np.concatenate([walked[:1], starts])
        values = objective.term_sums(known) + self.store.costs(known) * objective.with_cost
        linear = self._linear(objective)
        total = ordinary_sizes(linear).sum() + ordinary_sizes(objective.nonlinear).sum() / 2
        margin = TUNED.near_best * total / len(linear)
        search = self._start(objective, values.min(initial=math.inf) + margin, TUNED.columns, margin)
        self._was_hard = not search.advance(work.SLICE)
        work.charge_kernel(search.work)
        return Priced(np.concatenate([search.columns, walked]), -math.inf if self._was_hard else search.bound)

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        search = self._start(objective, math.inf, TUNED.columns, 0.0, (fixed, values))
        search.advance(work.SLICE / 2)
        work.charge_kernel(search.work)
        return search.columns[: TUNED.dive_columns]

    def begin(self, objective: Objective, request: Request) -> "TableauSearch":
        threshold, room, improving, scope = request
        margin = 0.0 if improving else math.inf
        if scope.parts == 1:
            return self._start(objective, threshold, room, margin, None, scope)
        # The parts differ in the shared variables on which branching has gained most.
        singles, gains, bits = objective.terms.singles, self._block.gains, len(self.keys)
        singles = singles[self._sorted.lower[singles] < self._sorted.upper[singles]]
        ranked = singles[np.argsort(-(gains[0] * gains[1])[singles], kind="stable")]
        held = ranked[: scope.parts.bit_length() - 1]
        fixing = mask_of(held, bits), mask_of(held[scope.part >> np.arange(len(held)) & 1 == 1], bits)
        threshold = -math.inf if scope.part >> len(held) else threshold
        return self._start(objective, threshold, room, margin, fixing, scope)

    def _recover(self, column: Words) -> None:
        bits = len(self.keys)
        fixing = mask_of(np.arange(bits), bits), column
        search = self._start(Objective.own_cost(bits), math.inf, 2, 0.0, fixing)
        if self._run(search, 1.0) and search.best is not None:
            self.adopt(search.best[np.argsort(self._order)])
        else:
            super()._recover(column)

    def _linear(self, objective: Objective) -> Floats:
        linear = self._sorted.cost * objective.with_cost
        linear[: len(self.keys)] += objective.linear
        return linear

    def _start(
        self,
        objective: Objective,
        threshold: float,
        room: int,
        margin: float,
        fixing: tuple[Words, Words] | None = None,
        scope: Scope = WHOLE,
    ) -> "TableauSearch":
        from treecrg.subproblems.pricing.rows.kernel import TableauSearch

        program = self._sorted
        lower, upper = program.lower, program.upper
        if fixing is not None:
            held, at_one = (unpack(words, program.num_columns) for words in fixing)
            lower, upper = np.where(held & at_one, 1.0, lower), np.where(held & ~at_one, 0.0, upper)
        telling = np.zeros(program.num_columns, dtype=bool)
        telling[objective.terms.singles] = True
        step = self._step(objective, telling)
        goal = Goal(self._linear(objective), *objective.products, lower, upper, telling, step)
        # Parts run at once, so each learns its pseudo-costs apart.
        block = self._block if scope.parts == 1 else self._block._replace(gains=self._block.gains.copy())
        search = TableauSearch(block, goal, threshold, room, margin, scope.guides)
        search.record = self.store.note
        return search

    def _step(self, objective: Objective, telling: Flags) -> float:
        """Of the cost of the variables that are not telling; 0 if a product has any of them."""
        if not objective.with_cost or (objective.terms.in_products & ~telling[: len(self.keys)]).any():
            return 0.0
        if (name := telling.tobytes()) not in self._steps:
            self._steps[name] = objective_step(attrs.evolve(self._sorted, cost=self._sorted.cost * ~telling))
        return self._steps[name]
