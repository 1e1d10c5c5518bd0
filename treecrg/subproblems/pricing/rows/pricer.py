"""A block with any linear rows over bounded variables, priced and listed by the general kernel."""

import math
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

from treecrg.model.granularity import objective_step
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Words
from treecrg.numerics.bits import mask_of, unpack
from treecrg.subproblems.pricing.exact import ExactPricer, charge
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.protocol import WHOLE, Objective, Priced, Scope
from treecrg.subproblems.pricing.rows.boxes import boxed
from treecrg.subproblems.pricing.stores import KeyedColumns, WholeColumns

if TYPE_CHECKING:
    from treecrg.subproblems.pricing.rows.kernel import Search

LARGEST_TABLEAU = 60_000
"""In entries. The kernel copies a dense tableau at each node; beyond this, the backend's sparse one wins."""
MOST_VARIABLES = 1000
_SEARCH_WORK, _SEARCH_KEPT = 1e6, 80
_MARGIN = 0.05
"""In typical costs: how far above the best a search still collects columns."""
_DIVE_KEPT = 3


def box_of(block: Block) -> Program | None:
    """The block with every variable bounded, if the kernel can take it."""
    if not 0 < (count := block.program.num_columns) <= MOST_VARIABLES:
        return None
    program = block.program.binding()
    return boxed(program) if count * program.num_rows <= LARGEST_TABLEAU else None


def fit(block: Block) -> Choice | None:
    box = box_of(block) if block.products else None
    return None if box is None else Choice("simplex kernel", partial(RowsPricer, block, box), compiled=True)


def fit_binaries(block: Block) -> Choice | None:
    """With no other variables, the kernel beats a lower model."""
    return fit(block) if block.program.binary.all() else None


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
        self._walk = None
        if whole:
            from treecrg.subproblems.pricing.binary.walk import Walk

            self._walk = Walk(program, block.shared, tools.seed)
        self._was_hard = True

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        """A short exact search just above the best known. Tabu search helps while that is too short."""
        walked = starts[:0]
        if self._walk and self._was_hard:
            walked = self._walk.search(objective, starts, rng)
        known = np.concatenate([walked[:1], starts])
        values = objective.term_sums(known) + self.store.costs(known) * objective.with_cost
        linear = self._linear(objective)
        margin = _MARGIN * float(np.abs(linear).sum() + np.abs(objective.nonlinear).sum() / 2) / len(linear)
        search = self._start(objective, values.min(initial=math.inf) + margin, _SEARCH_KEPT, margin)
        self._was_hard = not search.advance(_SEARCH_WORK)
        charge(search.work)
        return Priced(np.concatenate([search.columns, walked]), -math.inf if self._was_hard else search.bound)

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        search = self._start(objective, math.inf, _SEARCH_KEPT, 0.0, (fixed, values))
        search.advance(_SEARCH_WORK / 2)
        charge(search.work)
        return search.columns[:_DIVE_KEPT]

    def begin(
        self, objective: Objective, ceiling: float, room: int, improving: bool, scope: Scope = WHOLE
    ) -> "_Recording":
        margin = 0.0 if improving else math.inf
        if scope.parts == 1:
            return self._start(objective, ceiling, room, margin, None, scope)
        # The parts differ in the shared variables on which branching has gained most.
        singles, gains, bits = objective.terms.singles, self._block.gains, len(self.keys)
        singles = singles[self._sorted.lower[singles] < self._sorted.upper[singles]]
        ranked = singles[np.argsort(-(gains[0] * gains[1])[singles], kind="stable")]
        held = ranked[: scope.parts.bit_length() - 1]
        fixing = mask_of(held, bits), mask_of(held[scope.part >> np.arange(len(held)) & 1 == 1], bits)
        return self._start(
            objective, -math.inf if scope.part >> len(held) else ceiling, room, margin, fixing, scope
        )

    def _recover(self, column: Words) -> None:
        bits = len(self.keys)
        search = self._start(
            Objective.own_cost(bits), math.inf, 2, 0.0, (mask_of(np.arange(bits), bits), column)
        )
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
        ceiling: float,
        room: int,
        margin: float,
        fixing: tuple[Words, Words] | None = None,
        scope: Scope = WHOLE,
    ) -> "_Recording":
        from treecrg.subproblems.pricing.rows.kernel import Goal, Search

        program, terms, active = self._sorted, objective.terms, objective.nonlinear != 0
        lower, upper = program.lower, program.upper
        if fixing is not None:
            held, at_one = (unpack(words, program.num_columns) for words in fixing)
            lower, upper = np.where(held & at_one, 1.0, lower), np.where(held & ~at_one, 0.0, upper)
        telling = np.zeros(program.num_columns, dtype=bool)
        telling[terms.singles] = True
        goal = Goal(
            linear=self._linear(objective),
            ones=terms.ones[active],
            zeros=terms.zeros[active],
            coefficients=objective.nonlinear[active],
            lower=lower,
            upper=upper,
            telling=telling,
            step=self._step(objective, telling),
        )
        # Parts run at once, so each learns its pseudo-costs apart.
        block = self._block if scope.parts == 1 else self._block._replace(gains=self._block.gains.copy())
        return _Recording(Search(block, goal, ceiling, room, margin, scope.guides), self.store)

    def _step(self, objective: Objective, telling: np.ndarray) -> float:
        """Of the cost of the variables that are not telling; 0 if a product has any of them."""
        if not objective.with_cost or (objective.terms.in_products & ~telling[: len(self.keys)]).any():
            return 0.0
        if (name := telling.tobytes()) not in self._steps:
            self._steps[name] = objective_step(attrs.evolve(self._sorted, cost=self._sorted.cost * ~telling))
        return self._steps[name]


class _Recording:
    """A kernel's search, whose columns get their costs noted as they are read."""

    def __init__(self, search: "Search", store: WholeColumns | KeyedColumns) -> None:
        self._search, self._store = search, store
        self.advance = search.advance

    full = property(lambda self: self._search.full)
    doubtful = property(lambda self: self._search.doubtful)
    bound = property(lambda self: self._search.bound)
    best = property(lambda self: self._search.best)
    work = property(lambda self: self._search.work)

    @property
    def columns(self) -> Words:
        columns = self._search.columns
        self._store.note(columns, self._search.costs)
        return columns
