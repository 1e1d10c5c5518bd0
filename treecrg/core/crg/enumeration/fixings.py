"""Values that shared variables take in every solution still sought, and that lists therefore keep to.

A listing sees them as penalties, which every pricer understands. One that is too small only lists too much.
"""

import attrs
import numpy as np

from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Flags, Floats, Indices, Words
from treecrg.numerics.bits import unpack
from treecrg.subproblems.pricing.protocol import Objective

_SAMPLE = 4096


class Fixings:
    """`signs` has, for each variable of the tree, 1 if it is fixed at 0, -1 if at 1, and else 0."""

    def __init__(self, space: Workspace, signs: Floats | None = None) -> None:
        self._space = space
        self.signs = np.zeros(space.tree.program.num_columns) if signs is None else signs

    def learn(self, block: int, columns: Words) -> bool:
        """Every solution has the signature of one of these columns. Returns whether that fixes more."""
        some, every = (self._flags(block, rule.reduce(columns)) for rule in (np.bitwise_or, np.bitwise_and))
        variables, signs = self._variables(block), 1.0 * ~some - every
        new = (self.signs[variables] == 0) & (signs != 0)
        self.signs[variables[new]] = signs[new]
        return bool(new.any())

    def penalised(self, block: int, objective: Objective, penalty: float) -> tuple[Objective, float]:
        """The objective with a penalty on each broken fixing, and what it adds where none is broken."""
        charges = penalty * self.signs[self._variables(block)] if self.signs.any() else np.zeros(0)
        if not (charges.any() and np.isfinite(penalty)):
            return objective, 0.0
        coefficients = objective.coefficients.copy()
        coefficients[: len(charges)] += charges
        return attrs.evolve(objective, coefficients=coefficients), float(charges[charges < 0].sum())

    def split(self, lists: dict[int, Words]) -> list["Fixings"]:
        """The two branches of the free variable that halves these blocks' columns best, if any does."""
        scores = np.zeros(len(self.signs))
        for block, columns in lists.items():
            sample = self._flags(block, columns[:: 1 + len(columns) // _SAMPLE])
            scores[self._variables(block)] += sample.var(axis=0) if len(sample) else 0.0
        scores[self.signs != 0] = 0.0
        chosen = np.arange(len(scores)) == scores.argmax()
        return [Fixings(self._space, self.signs + sign * chosen) for sign in (-1, 1) if scores.any()]

    def _variables(self, block: int) -> Indices:
        return self._space.tree.nodes[block].columns[self._space.tree.shared_in(block)]

    def _flags(self, block: int, columns: Words) -> Flags:
        return unpack(columns, len(self._space.pricers[block].keys))[..., self._space.coupling.singles[block]]
