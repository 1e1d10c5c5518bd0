"""A block whose solutions are the stable sets of a graph, priced exactly by the packing kernel."""

import numpy as np

from treecrg.core.backend import Backend
from treecrg.core.budget import Budget
from treecrg.core.pricer import Objective
from treecrg.kernels import packing
from treecrg.model.arrays import Flags, Indices, Words
from treecrg.model.bits import pack, unpack
from treecrg.model.program import Program
from treecrg.pricers.exact import ExactPricer, Search


class PackingPricer(ExactPricer):
    def __init__(
        self,
        program: Program,
        shared: Indices,
        backend: Backend,
        budget: Budget,
        seed: int,
        graph: tuple[Flags, Flags],
    ) -> None:
        super().__init__(program, shared, backend, budget, seed)
        self._adjacent, self._allowed = graph
        self._interior = ~np.isin(np.arange(program.num_columns), shared)

    def _search(self, objective: Objective, ceiling: float, room: int, improving: bool) -> Search:
        terms, weights, rewards = objective.terms, -self._linear(objective), -objective.nonlinear
        ones, zeros = unpack(terms.ones, terms.bits), unpack(terms.zeros, terms.bits)
        is_pair = (ones.sum(axis=1) == 2) & ~zeros.any(axis=1)
        pairs = np.zeros(self._adjacent.shape)
        np.add.at(pairs, tuple(np.nonzero(ones[is_pair])[1].reshape(-1, 2).T), rewards[is_pair])
        pairs += pairs.T
        order = packing.search_order(self._adjacent, weights, pairs)
        pairs, others = pairs[np.ix_(order, order)], ~is_pair & (rewards != 0)
        graph = packing.Graph(
            names=order,
            neighbours=pack(self._adjacent[np.ix_(order, order)]),
            greedy=pack((self._allowed & self._interior & (weights > 0))[order]),
            pairs=pairs,
            partners=pack(np.tril(pairs > 0)),
            ones=pack(ones[others][:, order]),
            zeros=pack(zeros[others][:, order]),
            coefficients=rewards[others],
        )
        candidates = pack((self._allowed & ~(self._interior & (weights <= 0)))[order])
        return _Minimising(
            packing.Search(graph, weights[order], candidates, -ceiling, room, improving), improving
        )


class _Minimising:
    """The kernel's search for heavy sets, in the block's own sign."""

    def __init__(self, search: packing.Search, improving: bool) -> None:
        self._search, self._improving = search, improving
        self.bound = -search.ceiling

    @property
    def full(self) -> bool:
        return self._search.full

    @property
    def columns(self) -> Words:
        return self._search.sets[::-1].copy()

    def advance(self) -> bool:
        if complete := self._search.advance():
            self.bound = -self._search.floor
        elif self._improving and self.full:
            self._search.keep_last()
        return complete
