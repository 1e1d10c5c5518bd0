"""Any block, priced and listed by the backend."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from treecrg.backends.protocol import MipOptions, MipSolution, Outcome
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.numerics.bits import mask_of, no_words
from treecrg.runtime import work
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.mip.block import BlockMip
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import WHOLE, Objective, Priced, Scope
from treecrg.subproblems.pricing.stores import KeyedColumns, WholeColumns


def fit(block: Block) -> Choice:
    return Choice("backend MIP", partial(MipPricer, block.program, block.shared))


class MipPricer:
    """The base of the pricers whose costs are final. They fall back on its methods."""

    is_guided, searches_by_backend = False, True

    def __init__(self, program: Program, keys: Indices, tools: Tools) -> None:
        self.keys, self._program, self._budget = keys, program, tools.budget
        self._mip = BlockMip(program, keys, tools.backend, tools.seed)
        whole = len(keys) == program.num_columns
        self.store = WholeColumns(program) if whole else KeyedColumns(program, keys)

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        return self.price(objective, math.inf)

    def price(self, objective: Objective, threshold: float) -> Priced:
        options = MipOptions(limits=self._budget.limits(), cutoff=threshold, solutions=TUNED.dear_columns)
        return self._priced(self._mip.solve(objective, options))

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        options = MipOptions(limits=self._budget.limits(nodes=TUNED.dive_nodes))
        return self._priced(self._mip.solve(objective, options, (fixed, values))).columns

    def enumerate(
        self, objective: Objective, threshold: float, room: int, effort: float, scope: Scope = WHOLE
    ) -> Words | None:
        """Lawler's partition: the best column of a part splits the rest of it, one variable at a time."""
        budget, bits = self._budget, len(self.keys)
        until, nothing = work.done() + effort, mask_of(np.zeros(0, int), bits)
        masks = [mask_of(np.array([single]), bits) for single in objective.terms.singles]
        parts, listed = [(nothing, nothing, 0)], [no_words(bits)]
        while parts:
            fixed, values, first_free = parts.pop()
            options = MipOptions(limits=budget.limits(), cutoff=threshold)
            found = self._mip.solve(objective, options, (fixed, values))
            crowded = len(listed) > room + (not found.solutions)
            if found.outcome is Outcome.LIMIT or work.done() > until or crowded:
                return None
            for column in self._priced(found).columns:
                listed.append(column[None])
                for place, mask in enumerate(masks[first_free:], start=first_free + 1):
                    fixed = fixed | mask
                    parts.append((fixed, (column ^ mask) & fixed, place))
        return np.concatenate(listed)

    def cost_reader(self, columns: Words) -> Callable[[], Floats]:
        costs = self.store.costs(columns)
        return lambda: costs

    def solution(self, column: Words) -> Floats | None:
        if self.store.solution(column) is None:
            self._recover(column)
        return self.store.solution(column)

    def adopt(self, values: Floats) -> Words:
        return self.store.adopt(values)

    def _recover(self, column: Words) -> None:
        """Adopt the best solution of a column that came without one."""
        everything = mask_of(np.arange(len(self.keys)), len(self.keys))
        options = MipOptions(limits=self._budget.limits())
        self._priced(self._mip.solve(Objective.own_cost(len(self.keys)), options, (everything, column)))

    def _priced(self, found: MipSolution) -> Priced:
        columns = [self.adopt(values) for values in found.solutions]
        return Priced(np.array(columns) if columns else no_words(len(self.keys)), found.bound)
