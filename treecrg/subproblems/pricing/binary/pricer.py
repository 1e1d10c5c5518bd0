"""A block of binaries alone: tabu search finds its columns, and the backend proves its bounds."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices, Words
from treecrg.numerics.bits import no_words, pack, unpack
from treecrg.runtime import work
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.mip.pricer import MipPricer
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import Objective, Priced
from treecrg.subproblems.pricing.shapes import are_clauses, binding_rows, largest_entries, typical_cost

if TYPE_CHECKING:
    from treecrg.subproblems.pricing.binary.tabu import Rows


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


class Walk:
    def __init__(self, program: Program, shared: Indices, seed: int) -> None:
        self._program, self._count = program, program.num_columns
        self._fixed, self._at_one = program.lower >= program.upper, pack(program.lower > 0)
        self._codes = np.zeros(self._count, dtype=np.uint64)
        self._codes[shared] = np.random.default_rng(seed).integers(2**63, size=len(shared))
        self._steps = max(TUNED.tabu_steps, self._count)

    @cached_property
    def rows(self) -> "Rows":
        from treecrg.numerics.two_way import both_ways
        from treecrg.subproblems.pricing.binary.tabu import Rows

        matrix, limits = binding_rows(self._program)
        is_clause, sizes = are_clauses(matrix, limits), largest_entries(matrix)
        matrix.data /= np.repeat(sizes, np.diff(matrix.indptr))
        clauses, others = (both_ways(matrix[np.flatnonzero(kept)]) for kept in (is_clause, ~is_clause))
        return Rows(clauses, others, (limits / sizes)[~is_clause])

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Words:
        """Good columns, best first, one for each signature."""
        starts = starts if len(starts) else self._at_one[None]
        return self._run(objective, starts, self._fixed, self._steps, TUNED.columns, rng)

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        if ((values ^ self._at_one) & fixed & pack(self._fixed)).any():
            return no_words(self._count)
        frozen, start = self._fixed | unpack(fixed, self._count), values | self._at_one
        return self._run(objective, start[None], frozen, 2 * self._steps, TUNED.dive_columns, rng)

    def _run(
        self, goal: Objective, starts: Words, frozen: Flags, steps: int, kept: int, rng: np.random.Generator
    ) -> Words:
        from treecrg.numerics.two_way import index_products
        from treecrg.subproblems.pricing.binary import tabu

        terms, linear = goal.terms, goal.linear + self._program.cost * goal.with_cost
        products = index_products(terms.ones, terms.zeros, terms.bits)
        weights = goal.nonlinear[: len(terms.ones)]
        costs = tabu.Costs(linear, products, weights, typical_cost(linear, weights))
        found, values = np.zeros((kept, starts.shape[1]), dtype=np.uint64), np.full(kept, np.inf)
        seed = int(rng.integers(2**62))
        tabu.search(self.rows, costs, starts, frozen, self._codes, steps, seed, found, values)
        work.charge_kernel((self._count + len(weights) / 4) * steps * len(starts))
        return found[np.argsort(values)[: np.isfinite(values).sum()]]
