"""Values that shared variables take in every solution still sought, and that lists therefore keep to.

A listing sees them as penalties, which every pricer understands. One that is too small only lists too much.
"""

import attrs
import numpy as np

from treecrg.core.crg.coupling import Coupling
from treecrg.core.crg.parameters import TUNED
from treecrg.numerics.arrays import Words
from treecrg.search.tree import BoundChanges
from treecrg.subproblems.pricing.protocol import Objective


class Fixings:
    """For each variable of the tree it has a sign: 1 if that is fixed at 0, -1 if at 1, and else 0."""

    def __init__(self, coupling: Coupling) -> None:
        self._coupling, self._signs = coupling, np.zeros(coupling.tree.program.num_columns)

    def impose(self, changes: BoundChanges) -> None:
        self._signs[changes.columns] = 1 - changes.lower - changes.upper

    def learn(self, block: int, columns: Words) -> bool:
        """Every solution has the signature of one of these columns. Returns whether that fixes more."""
        extremes = np.array([np.bitwise_or.reduce(columns), np.bitwise_and.reduce(columns)])
        some, every = self._coupling.shared_values(block, extremes)
        variables, signs = self._coupling.variables[block], 1.0 * ~some - every
        new = (self._signs[variables] == 0) & (signs != 0)
        self._signs[variables[new]] = signs[new]
        return bool(new.any())

    def penalised(self, block: int, objective: Objective, penalty: float) -> tuple[Objective, float]:
        """The objective with a penalty on each broken fixing, and what it adds where none is broken."""
        signs = self._signs[self._coupling.variables[block]]
        if not (signs.any() and np.isfinite(penalty)):
            return objective, 0.0
        coefficients = objective.coefficients.copy()
        coefficients[: len(signs)] += penalty * signs
        return attrs.evolve(objective, coefficients=coefficients), float(penalty * signs[signs < 0].sum())

    def split(self, lists: dict[int, Words]) -> list[BoundChanges]:
        """The two branches of the free variable that halves these blocks' columns best, if any does."""
        scores, fixed = np.zeros(len(self._signs)), np.flatnonzero(self._signs)
        for block, columns in lists.items():
            sample = self._coupling.shared_values(block, columns[:: 1 + len(columns) // TUNED.pool_size])
            scores[self._coupling.variables[block]] += sample.var(axis=0) if len(sample) else 0.0
        scores[fixed] = 0.0
        branches = [np.append(self._signs[fixed] < 0, value) for value in (1.0, 0.0) if scores.any()]
        return [BoundChanges(np.append(fixed, scores.argmax()), values, values) for values in branches]
