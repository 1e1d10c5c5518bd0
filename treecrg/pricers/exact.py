"""A block of binaries that a branch-and-bound kernel prices exactly, with the backend as its rival."""

import math
import time
from abc import ABC, abstractmethod
from typing import Protocol

from treecrg.core.backend import Backend, MipOptions, Outcome
from treecrg.core.budget import Budget
from treecrg.core.pricer import Objective, Priced
from treecrg.model.arrays import Indices, Words
from treecrg.model.program import Program
from treecrg.pricers.binary import BinaryPricer

_FIRST_TURN_SECONDS = 1.0
_RIVAL_SHARE = 0.25
_KEPT = 64


class Search(Protocol):
    """A kernel's search for the columns below a ceiling, which stops after each slice of work."""

    @property
    def full(self) -> bool:
        """Whether a listing has run out of room. An improving search never does."""

    @property
    def columns(self) -> Words:
        """Those found so far. An improving search has the best first."""

    @property
    def bound(self) -> float:
        """Of an improving search: no column is cheaper. Exact up to the ceiling once it is complete."""

    def advance(self) -> bool:
        """Whether the search is complete."""


class ExactPricer(BinaryPricer, ABC):
    """Kernels win on small dense blocks and the backend on large sparse ones: a slow call tries both."""

    def __init__(
        self, program: Program, shared: Indices, backend: Backend, budget: Budget, seed: int
    ) -> None:
        super().__init__(program, shared, backend, budget, seed)
        self._turn_seconds, self._kernel_first = _FIRST_TURN_SECONDS, True

    def price(self, objective: Objective, ceiling: float) -> Priced:
        if not objective.terms.all_products:
            return super().price(objective, ceiling)
        search, bound = self._search(objective, ceiling, _KEPT, improving=True), -math.inf
        while not self._budget.spent():
            for use_kernel, share in ((self._kernel_first, 1.0), (not self._kernel_first, _RIVAL_SHARE)):
                seconds = share * self._turn_seconds
                if use_kernel and self._run(search, time.monotonic() + seconds):
                    self._kernel_first = True
                    return Priced(search.columns, search.bound)
                if not use_kernel and not self._budget.spent():
                    options = MipOptions(limits=self._budget.limits(seconds), cutoff=ceiling)
                    found = self._mip.solve(objective, options)
                    bound = max(bound, found.bound)
                    if found.outcome is not Outcome.LIMIT:
                        self._kernel_first = False
                        return Priced(self._columns(found.solutions), found.bound)
            self._turn_seconds *= 4
        return Priced(search.columns, min(max(bound, search.bound), ceiling))

    def enumerate(
        self, objective: Objective, ceiling: float, room: int, seconds: float = math.inf
    ) -> Words | None:
        if not objective.terms.all_products:
            return None
        search = self._search(objective, ceiling, room, improving=False)
        until = time.monotonic() + seconds
        while not search.advance():
            if search.full or time.monotonic() > until or self._budget.spent():
                return None
        return search.columns

    @abstractmethod
    def _search(self, objective: Objective, ceiling: float, room: int, improving: bool) -> Search:
        """If `improving`, each column lowers the ceiling to its own value; else every signature is listed."""

    def _run(self, search: Search, until: float) -> bool:
        while not search.advance():
            if time.monotonic() > until or self._budget.spent():
                return False
        return True
