"""A block that a branch-and-bound kernel prices exactly, with the backend as its rival."""

import math
from abc import ABC, abstractmethod
from typing import Protocol, runtime_checkable

from treecrg.backends.metered import nodes_within
from treecrg.backends.protocol import MipOptions, Outcome
from treecrg.numerics.arrays import Words
from treecrg.runtime import work
from treecrg.subproblems.pricing.mip.pricer import MipPricer
from treecrg.subproblems.pricing.protocol import WHOLE, Objective, Priced, Scope

_FIRST_TURN = 2.0
_RIVAL_SHARE = 0.25
_KEPT = 64
_CALL_WORK = 2e-4


class Search(Protocol):
    """A kernel's search for the columns below a ceiling, which stops after each slice of work."""

    @property
    def full(self) -> bool:
        """Whether a listing has run out of room. An improving search never does."""

    @property
    def doubtful(self) -> bool:
        """Whether rounding error keeps it from going on."""

    @property
    def columns(self) -> Words:
        """Those found so far. An improving search has the best first."""

    @property
    def bound(self) -> float:
        """Of an improving search: no column is cheaper. Exact up to the ceiling once it is complete."""

    @property
    def work(self) -> float:
        """Done so far, in `work.KERNEL_UNIT`s."""

    def advance(self) -> bool:
        """Whether the search is complete."""


@runtime_checkable
class Measurable(Protocol):
    def effort(self, objective: Objective, limit: float) -> float:
        """The work of exact pricing, in `work.KERNEL_UNIT`s, counted up to about the limit."""


class ExactPricer(MipPricer, ABC):
    """Kernels win on small dense blocks and the backend on large sparse ones: a slow call tries both."""

    is_guided = True
    _turn, _kernel_first = _FIRST_TURN, True

    def price(self, objective: Objective, ceiling: float) -> Priced:
        if not objective.terms.all_products:
            return super().price(objective, ceiling)
        search, bound = self.begin(objective, ceiling, _KEPT, improving=True), -math.inf
        while not self._budget.spent():
            for use_kernel, share in ((self._kernel_first, 1.0), (not self._kernel_first, _RIVAL_SHARE)):
                effort = share * self._turn
                if use_kernel and self._run(search, effort):
                    self._kernel_first = True
                    return Priced(search.columns, search.bound)
                if search.doubtful:
                    return super().price(objective, ceiling)
                if not use_kernel and not self._budget.spent():
                    limits = self._budget.limits(nodes=nodes_within(effort, self._program))
                    found = self._mip.solve(objective, MipOptions(limits=limits, cutoff=ceiling))
                    bound = max(bound, found.bound)
                    if found.outcome is not Outcome.LIMIT:
                        self._kernel_first = False
                        return self._priced(found)
            self._turn *= 4
        return Priced(search.columns, min(max(bound, search.bound), ceiling))

    def enumerate(
        self, objective: Objective, ceiling: float, room: int, effort: float = math.inf
    ) -> Words | None:
        if objective.terms.all_products:
            search = self.begin(objective, ceiling, room, improving=False)
            if self._run(search, effort):
                return search.columns
            if not search.doubtful:
                return None
        return super().enumerate(objective, ceiling, room, effort)

    def enumerate_within(
        self, scope: Scope, objective: Objective, ceiling: float, room: int, effort: float
    ) -> Words | None:
        search = self.begin(objective, ceiling, room, improving=False, scope=scope)
        return search.columns if self._run(search, effort) else None

    def effort(self, objective: Objective, limit: float) -> float:
        search = self.begin(objective, math.inf, _KEPT, improving=True)
        while not search.advance() and not search.doubtful and search.work < limit:
            self._budget.check()
        return math.inf if search.doubtful else search.work + 1

    @abstractmethod
    def begin(
        self, objective: Objective, ceiling: float, room: int, improving: bool, scope: Scope = WHOLE
    ) -> Search:
        """If `improving`, each column lowers the ceiling to its own value; else every signature is listed."""

    def _run(self, search: Search, effort: float) -> bool:
        before = search.work
        until = before + effort / work.KERNEL_UNIT
        while not (complete := search.advance()):
            if search.full or search.doubtful or search.work > until or self._budget.spent():
                break
        charge(search.work - before)
        return complete


def charge(units: float) -> None:
    """For one call of a kernel."""
    work.charge(_CALL_WORK + units * work.KERNEL_UNIT)
