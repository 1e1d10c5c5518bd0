"""A block whose solutions are the stable sets of a graph, priced exactly by the packing kernel."""

import math

import numpy as np

from treecrg.core.arrays import Flags, Indices, Words
from treecrg.core.backend import Backend
from treecrg.core.bits import BitSum, pack, projection
from treecrg.core.budget import Budget
from treecrg.core.pricer import Objective
from treecrg.core.program import Program
from treecrg.kernels import packing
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
        adjacent, allowed = graph
        self._order = _crowded_last(adjacent)
        self._to_kernel = projection(self._order, len(allowed))
        self._from_kernel = projection(np.argsort(self._order), len(allowed))
        self._neighbours = pack(adjacent[np.ix_(self._order, self._order)])
        self._allowed, self._interior = allowed[self._order], ~np.isin(self._order, shared)

    def _search(self, objective: Objective, ceiling: float, room: int, improving: bool) -> Search:
        terms, weights = objective.terms, -self._linear(objective)[self._order]
        active = objective.nonlinear != 0
        graph = packing.Graph(
            neighbours=self._neighbours,
            greedy=pack(self._allowed & self._interior & (weights > 0)),
            ones=self._to_kernel(terms.ones[active]),
            zeros=self._to_kernel(terms.zeros[active]),
            coefficients=-objective.nonlinear[active],
        )
        candidates = pack(self._allowed & ~(self._interior & (weights <= 0)))
        search = packing.Search(graph, weights, candidates, -ceiling, room, improving)
        return _Minimising(search, self._from_kernel, improving)


class _Minimising:
    """The kernel's search for heavy sets, in the block's own order and sign."""

    def __init__(self, search: packing.Search, to_block: BitSum, improving: bool) -> None:
        self._search, self._to_block, self._improving = search, to_block, improving
        self.bound = -search.ceiling

    @property
    def full(self) -> bool:
        return self._search.full

    @property
    def columns(self) -> Words:
        return self._to_block(self._search.sets[::-1])

    def advance(self) -> bool:
        if complete := self._search.advance():
            self.bound = -self._search.floor
        elif self._improving and self.full:
            self._search.keep_last()
        return complete


def _crowded_last(adjacent: Flags) -> Indices:
    """Vertices with the most conflicts go last, where the kernel branches first."""
    degree = adjacent.sum(axis=1).astype(float)
    order = np.empty(len(degree), dtype=int)
    for place in reversed(range(len(degree))):
        order[place] = vertex = degree.argmax()
        degree -= adjacent[vertex]
        degree[vertex] = -math.inf
    return order
