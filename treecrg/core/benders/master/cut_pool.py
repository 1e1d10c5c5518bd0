"""All the master's rows, of which its LP holds only the few that matter at a node."""

from typing import Any, Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.subproblems.recourse.batch import row_factors

NO_AGGREGATE, PERMANENT = -1, -2
"""The kinds of row beside an aggregate's cut, whose kind is the aggregate's number."""
_LABELS = ("lower", "upper", "kinds", "holds", "names", "used")


@attrs.frozen(eq=False)
class CutPool:
    """Rows over the first stage's `width` variables and the aggregates' costs. A change gives a new pool.

    Costs count in `unit`s, and so does a row that has them: an aggregate's entry in its cut is 1. `names`
    ascend and stay with their rows, and `used` is when each last bound.
    """

    width: int
    unit: float
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    kinds: Indices
    holds: Indices
    names: Indices
    used: Indices

    @classmethod
    def empty(cls, width: int, aggregates: int) -> Self:
        matrix, sides, none = sparse.csr_array((0, width + aggregates)), np.zeros(0), np.zeros(0, int)
        return cls(width, 1.0, matrix, sides, sides, none, none, none, none)

    def __len__(self) -> int:
        return len(self.lower)

    def find(self, names: Indices) -> tuple[Indices, Flags]:
        """Where the rows of these names are, and which of them still exist."""
        places = np.searchsorted(self.names, names)
        return places, places < np.searchsorted(self.names, names, side="right")

    def extended(self, matrix: sparse.csr_array, lower: Floats, upper: Floats, **labels: Indices) -> Self:
        """With further rows, given in true costs."""
        old, weights = self.matrix, _cost_weights(matrix, self.width)
        divisors = np.where(weights, weights * self.unit, 1.0 if weights.all() else 1 / row_factors(matrix))
        entries = matrix.data * np.where(matrix.indices < self.width, 1.0, self.unit)
        arrays = (
            np.concatenate([old.data, entries / divisors.repeat(np.diff(matrix.indptr))]),
            np.concatenate([old.indices, matrix.indices], dtype=np.int32),
            np.concatenate([old.indptr, matrix.indptr[1:] + old.nnz], dtype=np.int32),
        )
        shape = len(self) + len(lower), old.shape[1]
        new = {"lower": lower / divisors, "upper": upper / divisors, **labels}
        joined: dict[str, Any] = {name: np.concatenate([getattr(self, name), new[name]]) for name in _LABELS}
        return attrs.evolve(self, matrix=sparse.csr_array(arrays, shape), **joined)

    def only(self, kept: Indices) -> Self:
        labels = {name: getattr(self, name)[kept] for name in _LABELS}
        return attrs.evolve(self, matrix=self.matrix[kept], **labels)

    def in_unit(self, unit: float) -> Self:
        matrix = self.matrix.copy()
        factors = np.where(_cost_weights(matrix, self.width), self.unit / unit, 1.0)
        matrix.data *= np.where(matrix.indices < self.width, factors.repeat(np.diff(matrix.indptr)), 1.0)
        return attrs.evolve(self, unit=unit, matrix=matrix, lower=self.lower * factors)


def _cost_weights(matrix: sparse.csr_array, width: int) -> Floats:
    return matrix @ (np.arange(matrix.shape[1]) >= width)
