"""A block that a branch-and-bound kernel prices exactly, with the backend as its rival."""

import math
from abc import ABC, abstractmethod
from typing import Protocol, runtime_checkable

from treecrg.backends.metered import nodes_within
from treecrg.backends.protocol import MipOptions, Outcome
from treecrg.numerics.arrays import Words
from treecrg.runtime import work
from treecrg.subproblems.pricing.mip.pricer import MipPricer
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import WHOLE, Objective, Priced, Request, Scope


class KernelSearch(Protocol):
    """A kernel's search for the columns below a threshold, which stops after each slice of work."""

    @property
    def full(self) -> bool:
        """Whether an enumeration has run out of room. An improving search never does."""

    @property
    def doubtful(self) -> bool:
        """Whether rounding error keeps it from going on."""

    @property
    def columns(self) -> Words:
        """Those found so far. An improving search has the best first."""

    @property
    def bound(self) -> float:
        """Of an improving search: no column is cheaper. Exact up to the threshold once it is complete."""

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
    _turn, _kernel_first = TUNED.first_turn, True

    def price(self, objective: Objective, threshold: float) -> Priced:
        if not objective.terms.all_products:
            return super().price(objective, threshold)
        search, bound = self.begin(objective, Request(threshold, TUNED.columns, True)), -math.inf
        while not self._budget.spent():
            for use_kernel in (self._kernel_first, not self._kernel_first):
                effort = self._turn * (1 if use_kernel == self._kernel_first else TUNED.rival_share)
                if use_kernel and self._run(search, effort):
                    self._kernel_first = True
                    return Priced(search.columns, search.bound)
                if search.doubtful:
                    return super().price(objective, threshold)
                if not use_kernel and not self._budget.spent():
                    limits = self._budget.limits(nodes=nodes_within(effort, self._program))
                    found = self._mip.solve(objective, MipOptions(limits=limits, cutoff=threshold))
                    bound = max(bound, found.bound)
                    if found.outcome is not Outcome.LIMIT:
                        self._kernel_first = False
                        return self._priced(found)
            self._turn /= TUNED.rival_share
        return Priced(search.columns, min(max(bound, search.bound), threshold))

    def enumerate(
        self, objective: Objective, threshold: float, room: int, effort: float, scope: Scope = WHOLE
    ) -> Words | None:
        if objective.terms.all_products:
            search = self.begin(objective, Request(threshold, room, False, scope))
            if self._run(search, effort):
                return search.columns
            if not search.doubtful:
                return None
        is_whole = not scope.guides and scope.parts == 1
        return super().enumerate(objective, threshold, room, effort) if is_whole else None

    def effort(self, objective: Objective, limit: float) -> float:
        search = self.begin(objective, Request(math.inf, TUNED.columns, True))
        while not search.advance() and not search.doubtful and search.work < limit:
            self._budget.check()
        return math.inf if search.doubtful else search.work + 1

    @abstractmethod
    def begin(self, objective: Objective, request: Request) -> KernelSearch: ...

    def _run(self, search: KernelSearch, effort: float) -> bool:
        before = search.work
        until = before + effort / work.KERNEL_UNIT
        while not (complete := search.advance()):
            if search.full or search.doubtful or search.work > until or self._budget.spent():
                break
        work.charge_kernel(search.work - before)
        return complete
