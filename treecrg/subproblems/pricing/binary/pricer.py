"""A block of binaries alone: tabu search finds its columns, and the backend proves its bounds."""

from functools import partial

import numpy as np

from treecrg.numerics.arrays import Floats, Words
from treecrg.subproblems.pricing.binary.walk import Walk
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.mip.pricer import MipPricer
from treecrg.subproblems.pricing.protocol import Objective, Priced


def fit(block: Block) -> Choice | None:
    build = partial(BinaryPricer, block)
    return Choice("tabu search + backend MIP", build) if block.program.binary.all() else None


class BinaryPricer(MipPricer):
    searches_by_backend = False

    def __init__(self, block: Block, tools: Tools) -> None:
        super().__init__(block.program, np.arange(block.program.num_columns), tools)
        self._walk = Walk(block.program, block.shared, tools.seed)

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        return Priced(self._walk.search(objective, starts, rng))

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        return self._walk.complete(objective, fixed, values, rng)

    def _linear(self, objective: Objective) -> Floats:
        return objective.linear + self._program.cost * objective.with_cost
