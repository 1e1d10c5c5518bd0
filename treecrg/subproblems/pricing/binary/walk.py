"""Tabu search over a block of binaries."""

import numpy as np

from treecrg.model.program import Program
from treecrg.numerics import two_way
from treecrg.numerics.arrays import Flags, Indices, Words
from treecrg.numerics.bits import no_words, pack, unpack
from treecrg.runtime import work
from treecrg.subproblems.pricing.binary import tabu
from treecrg.subproblems.pricing.protocol import Objective
from treecrg.subproblems.pricing.shapes import split_clauses

SEARCH_STEPS, SEARCH_KEPT = 220, 60
DIVE_STEPS, DIVE_KEPT = 400, 3
_CALL_WORK, _STEP_WORK = 1e-4, 3e-9


class Walk:
    def __init__(self, program: Program, shared: Indices, seed: int) -> None:
        self._cost, self._rows = program.cost, tabu.rows_of(*split_clauses(program))
        self._fixed, self._at_one = program.lower >= program.upper, pack(program.lower > 0.5)
        self._may_be_one = pack(program.upper > 0.5)
        self._codes = np.zeros(program.num_columns, dtype=np.uint64)
        self._codes[shared] = np.random.default_rng(seed).integers(2**63, size=len(shared))
        self._steps_factor = max(1, program.num_columns // 200)

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Words:
        """Good columns, best first, one for each signature."""
        starts = starts if len(starts) else self._at_one[None]
        return self._run(objective, starts, self._fixed, SEARCH_STEPS, SEARCH_KEPT, rng)

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        if (values & ~self._may_be_one).any() or (self._at_one & fixed & ~values).any():
            return no_words(len(self._cost))
        frozen = self._fixed | unpack(fixed, len(self._cost))
        return self._run(objective, (values | self._at_one)[None], frozen, DIVE_STEPS, DIVE_KEPT, rng)

    def _run(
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
            objective.linear + self._cost * objective.with_cost,
            two_way.index_products(terms.ones, terms.zeros, terms.bits),
            objective.nonlinear[: len(terms.ones)],
            starts,
            frozen,
            self._codes,
            steps * self._steps_factor,
            int(rng.integers(2**62)),
            found,
            values,
        )
        size = len(self._cost) + len(terms.ones) / 4
        work.charge(_CALL_WORK + _STEP_WORK * size * steps * self._steps_factor * len(starts))
        return found[np.argsort(values)[: np.isfinite(values).sum()]]
