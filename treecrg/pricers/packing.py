"""A block whose solutions are the stable sets of a graph, priced exactly by the packing kernel."""

import math
import time

import numpy as np

from treecrg.core.arrays import Flags, Indices, Words
from treecrg.core.backend import Backend, MipOptions, Outcome
from treecrg.core.bits import pack, projection
from treecrg.core.budget import Budget
from treecrg.core.pricer import Objective, Priced
from treecrg.core.program import Program
from treecrg.kernels import packing
from treecrg.pricers.binary import BinaryPricer

REACH = 1.5
_FIRST_TURN_SECONDS = 1.0
_KEPT = 64
_ENUMERATION_EFFORT = 200
"""Slices that a listing may take for each slice of the last exact pricing."""


class PackingPricer(BinaryPricer):
    """The kernel wins on dense graphs and the backend on large sparse ones: a slow call tries both."""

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
        self._turn_seconds, self._kernel_first, self._last_slices = _FIRST_TURN_SECONDS, True, 1
        self.reach = REACH

    def price(self, objective: Objective, ceiling: float) -> Priced:
        if not objective.terms.all_products:
            return super().price(objective, ceiling)
        search = self._search(objective, ceiling, _KEPT, improving=True)
        bound = -search.ceiling
        while not self._budget.spent():
            for use_kernel in (self._kernel_first, not self._kernel_first):
                if use_kernel and self._run(search, time.monotonic() + self._turn_seconds):
                    self._kernel_first, self._last_slices, self.reach = True, search.slices, REACH
                    return Priced(self._from_kernel(search.sets[::-1]), -search.floor)
                if not use_kernel:
                    limits = self._budget.limits(self._turn_seconds)
                    found = self._mip.solve(objective, MipOptions(limits=limits, cutoff=ceiling))
                    bound = max(bound, found.bound)
                    if found.outcome is not Outcome.LIMIT:
                        self._kernel_first, self.reach = False, 0.0
                        return Priced(self._columns(found.solutions), found.bound)
            self._turn_seconds *= 4
        return Priced(self._from_kernel(search.sets[::-1]), min(bound, ceiling))

    def enumerate(self, objective: Objective, ceiling: float, room: int) -> Words | None:
        if not objective.terms.all_products:
            return None
        search = self._search(objective, ceiling, room, improving=False)
        while not search.advance():
            if search.full or search.slices > _ENUMERATION_EFFORT * self._last_slices or self._budget.spent():
                return None
        return self._from_kernel(search.sets)

    def _run(self, search: packing.Search, until: float) -> bool:
        while not search.advance():
            if search.full:
                search.keep_last()
            if time.monotonic() > until or self._budget.spent():
                return False
        return True

    def _search(self, objective: Objective, ceiling: float, room: int, improving: bool) -> packing.Search:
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
        return packing.Search(graph, weights, candidates, -ceiling, room, improving)


def _crowded_last(adjacent: Flags) -> Indices:
    """Vertices with the most conflicts go last, where the kernel branches first."""
    degree = adjacent.sum(axis=1).astype(float)
    order = np.empty(len(degree), dtype=int)
    for place in reversed(range(len(degree))):
        order[place] = vertex = degree.argmax()
        degree -= adjacent[vertex]
        degree[vertex] = -math.inf
    return order
