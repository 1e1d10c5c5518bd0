"""Any block, priced by the backend."""

import math
from collections.abc import Callable

import numpy as np

from treecrg.core.backend import Backend, MipOptions
from treecrg.core.budget import Budget
from treecrg.core.pricer import Objective, Priced
from treecrg.model.arrays import Floats, Indices, Words
from treecrg.model.bits import no_words, pack
from treecrg.model.program import Program
from treecrg.pricers.block_mip import BlockMip

SOLUTIONS = 10
_DIVE_NODES = 50


class MipPricer:
    """Columns record the keys alone; the best solution met for each column is kept here."""

    provisional = False

    def __init__(self, program: Program, keys: Indices, backend: Backend, budget: Budget, seed: int) -> None:
        self.keys, self._program, self._budget = keys, program, budget
        self._mip = BlockMip(program, keys, backend, seed)
        self._best: dict[bytes, tuple[float, Floats]] = {}

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        return self.price(objective, math.inf)

    def price(self, objective: Objective, ceiling: float) -> Priced:
        return self._price_within(objective, ceiling, math.inf)

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        options = MipOptions(limits=self._budget.limits(nodes=_DIVE_NODES))
        return self._columns(self._mip.solve(objective, options, (fixed, values)).solutions)

    def enumerate(
        self, objective: Objective, ceiling: float, room: int, seconds: float = math.inf
    ) -> Words | None:
        return None

    def cost_reader(self, columns: Words) -> Callable[[], Floats]:
        return lambda: np.array([self._best[column.tobytes()][0] for column in columns])

    def tighten(self, columns: Words, most: int) -> bool:
        return False

    def settle(self, column: Words, allowance: float) -> Floats | None:
        return self._best[column.tobytes()][1]

    def adopt(self, values: Floats) -> Words:
        column, cost = pack(values[self.keys] > 0.5), float(self._program.cost @ values)
        if cost < self._best.get(column.tobytes(), (math.inf,))[0]:
            self._best[column.tobytes()] = (cost, values)
        return column

    def _price_within(self, objective: Objective, ceiling: float, seconds: float) -> Priced:
        options = MipOptions(limits=self._budget.limits(seconds), cutoff=ceiling, solutions=SOLUTIONS)
        found = self._mip.solve(objective, options)
        return Priced(self._columns(found.solutions), found.bound)

    def _columns(self, solutions: list[Floats]) -> Words:
        return (
            np.array([self.adopt(values) for values in solutions]) if solutions else no_words(len(self.keys))
        )
