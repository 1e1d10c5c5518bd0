"""A block of binaries alone: tabu search finds its columns, and the backend proves its bounds."""

from collections.abc import Callable

import numpy as np

from treecrg.core.backend import Backend
from treecrg.core.budget import Budget
from treecrg.core.pricer import Objective, Priced
from treecrg.kernels import tabu
from treecrg.model.arrays import Flags, Floats, Indices, Words
from treecrg.model.bits import BitSum, no_words, pack, unpack
from treecrg.model.program import Program
from treecrg.pricers.mip import MipPricer
from treecrg.pricers.shapes import split_clauses

SEARCH_STEPS, SEARCH_KEPT = 220, 60
DIVE_STEPS, DIVE_KEPT = 400, 3


class BinaryPricer(MipPricer):
    """Columns record every variable, so nothing needs keeping beside them."""

    def __init__(
        self, program: Program, shared: Indices, backend: Backend, budget: Budget, seed: int
    ) -> None:
        count = program.num_columns
        super().__init__(program, np.arange(count), backend, budget, seed)
        self._rows = tabu.rows_of(*split_clauses(program))
        self._cost = BitSum(program.cost)
        self._fixed, self._at_one = program.lower >= program.upper, pack(program.lower > 0.5)
        self._may_be_one = pack(program.upper > 0.5)
        self._codes = np.zeros(count, dtype=np.uint64)
        self._codes[shared] = np.random.default_rng(seed).integers(2**63, size=len(shared))
        self._steps_factor = max(1, count // 200)

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        starts = starts if len(starts) else self._at_one[None]
        return Priced(self._tabu(objective, starts, self._fixed, SEARCH_STEPS, SEARCH_KEPT, rng))

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        if (values & ~self._may_be_one).any() or (self._at_one & fixed & ~values).any():
            return no_words(len(self.keys))
        frozen = self._fixed | unpack(fixed, len(self.keys))
        return self._tabu(objective, (values | self._at_one)[None], frozen, DIVE_STEPS, DIVE_KEPT, rng)

    def cost_reader(self, columns: Words) -> Callable[[], Floats]:
        costs = self._cost(columns)
        return lambda: costs

    def settle(self, column: Words, allowance: float) -> Floats | None:
        return unpack(column, len(self.keys)).astype(float)

    def adopt(self, values: Floats) -> Words:
        return pack(values > 0.5)

    def _linear(self, objective: Objective) -> Floats:
        return objective.linear + self._program.cost * objective.with_cost

    def _tabu(
        self,
        objective: Objective,
        starts: Words,
        frozen: Flags,
        steps: int,
        kept: int,
        rng: np.random.Generator,
    ) -> Words:
        terms = objective.terms
        found, values = np.zeros((kept, starts.shape[1]), dtype=np.uint64), np.full(kept, np.inf)
        tabu.search(
            self._rows,
            self._linear(objective),
            tabu.index_products(terms.ones, terms.zeros, terms.bits),
            objective.nonlinear[: len(terms.ones)],
            starts,
            frozen,
            self._codes,
            steps * self._steps_factor,
            int(rng.integers(2**62)),
            found,
            values,
        )
        return found[np.argsort(values)[: np.isfinite(values).sum()]]
