"""The columns of one block that the master chooses from."""

from collections.abc import Hashable

import numpy as np

from treecrg.numerics.arrays import Indices, Words
from treecrg.numerics.bits import as_scalars, mask_of, no_words
from treecrg.subproblems.pricing.protocol import Pricer


class Pool:
    """The cheapest known column of each signature. A column keeps its index until `keep` is called."""

    def __init__(self, pricer: Pricer, shared: Indices) -> None:
        self._pricer = pricer
        self._mask = mask_of(shared, len(pricer.keys))
        self._index: dict[Hashable, int] = {}
        self.columns = no_words(len(pricer.keys))
        self.costs = np.zeros(0)

    def __len__(self) -> int:
        return len(self.columns)

    def add(self, columns: Words) -> bool:
        """Whether any of the columns had a new signature, or a lower cost for a known one."""
        if not len(columns):
            return False
        costs = self._pricer.cost_reader(columns)()
        places = [self._index.setdefault(key, len(self._index)) for key in self._signatures(columns)]
        changed = len(self._index) > len(self)
        if changed:
            new = len(self._index) - len(self)
            self.columns = np.concatenate([self.columns, columns[:new]])
            self.costs = np.concatenate([self.costs, np.full(new, np.nan)])
        for source, (place, cost) in enumerate(zip(places, costs.tolist(), strict=True)):
            if not cost >= self.costs[place]:
                self.columns[place], self.costs[place] = columns[source], cost
                changed = True
        return changed

    def refresh(self) -> None:
        """Read provisional costs again."""
        self.costs = self._pricer.cost_reader(self.columns)()

    def keep(self, indices: Indices) -> None:
        self.columns, self.costs = self.columns[indices], self.costs[indices]
        self._index = {key: index for index, key in enumerate(self._signatures(self.columns))}

    def _signatures(self, columns: Words) -> list[Hashable]:
        return as_scalars(columns & self._mask).tolist()
