"""Each variable of a tree's program as a function of the user's variables: the inverse of `recover`."""

import numpy as np

from treecrg.model.decomposition import Decomposition
from treecrg.numerics.arrays import Floats


class Origins:
    """Variable `k` is the user's `variables[k]` less `bases[k]`, or binary digit `places[k]` of that."""

    def __init__(self, tree: Decomposition) -> None:
        by_column = tree.recovery.tocsc().sorted_indices()
        first = by_column.indptr[:-1]
        self.variables = by_column.indices[first]
        self.bases = tree.shift[self.variables]
        self.places = np.log2(by_column.data[first]).round().astype(int)
        self._expanded = np.diff(tree.recovery.indptr)[self.variables] > 1

    def values(self, solution: Floats) -> Floats:
        """The tree's form of a solution of the user's model."""
        shifted = solution[self.variables] - self.bases
        return np.where(self._expanded, shifted // 2.0**self.places % 2, shifted)
