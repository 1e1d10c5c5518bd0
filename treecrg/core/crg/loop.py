"""Column-and-row generation (section 3.3 of the paper), written once for every preset and backend."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from treecrg.core.crg.enumeration.schedule import Enumeration
from treecrg.core.crg.masters.protocol import Master, Prices
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.primal.incumbents import Incumbents
from treecrg.core.crg.resume import remember
from treecrg.core.crg.separation import Separation
from treecrg.core.crg.start import fill_pools
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Words
from treecrg.runtime.endings import Stopped
from treecrg.subproblems.pricing.protocol import Priced


@attrs.define(kw_only=True)
class Loop:
    """The parts of one run.

    Attributes:
        masters: Used in turn, each until it stalls. The last is the master LP, which is exact.
        warm_start: Solves the whole model briefly: first if `starts_warm`, else if no solution turns up.
    """

    space: Workspace
    masters: Sequence[Callable[[], Master]]
    separation: Separation
    incumbents: Incumbents
    enumeration: Enumeration | None
    warm_start: Callable[[], None]
    starts_warm: bool
    _tries: int = attrs.field(default=0, init=False)

    def run(self) -> str:
        """Run until the gap closes or nothing is left to add. Returns the stopping rule, if not the gap."""
        converged = False
        try:
            self._start()
            for make_master in self.masters:
                if not self.space.finished:
                    converged = self._generate(make_master(), exact=make_master is self.masters[-1])
                    self._enumerate(Enumeration.conclude)
        except Stopped:
            self.incumbents.match()
            raise
        if self.enumeration and self.enumeration.succeeded:
            return "enumerated"
        return "converged" if converged else ""

    def _generate(self, master: Master, exact: bool) -> bool:
        """Steps 2 to 7. Whether the master ran out of columns and rows."""
        space = self.space
        while not space.finished:
            space.budget.check()
            with space.phase("master"):
                prices = master.solve()
            space.prove_by_pricing(prices, self._price(master, prices))
            if master.wants_incumbent() and not space.finished:
                self._find_solutions(master, prices)
            space.record(master.name, master.estimate)
            remember(space, prices.duals)
            if not prices.phase_one:
                self._enumerate(Enumeration.consider, master, prices)
            if master.wants_rows() and not space.finished:
                added = 0 if prices.phase_one else self._add_rows(master, exact)
                space.budget.check()
                if not master.goes_on(added):
                    return True
        return False

    def _start(self) -> None:
        with self.space.phase("start"):
            if self.starts_warm:
                self.warm_start()
            if not self.space.finished:
                fill_pools(self.space)
        self._enumerate(Enumeration.start)

    def _price(self, master: Master, prices: Prices) -> list[float]:
        """Give the master new columns. Returns each block's proved minimum, or `-inf`."""
        space, objectives = self.space, prices.objectives

        def search(block: int) -> Priced:
            return space.pricers[block].search(objectives[block], prices.starts[block], space.rngs[block])

        def prove(block: int) -> Priced:
            if priced[block].bound > -math.inf:
                return priced[block]
            return space.pricers[block].price(objectives[block], master.values(block).min(initial=math.inf))

        def cheapest(block: int) -> Words:
            return space.pools[block].columns[np.argsort(master.values(block))[: 2 * TUNED.refinements]]

        with space.phase("pricing"):
            priced = space.each_block(search)
            master.take([found.columns for found in priced])
            space.refiner.tighten(cheapest, TUNED.refinements)
        bounded = self.enumeration is not None and self.enumeration.gives_bounds
        unproved = any(found.bound == -math.inf for found in priced)
        if unproved and master.wants_proof(master.estimate >= space.cutoff, bounded):
            with space.phase("exact pricing"):
                priced = space.each_block(prove)
                master.take([found.columns for found in priced])
        return [found.bound for found in priced]

    def _find_solutions(self, master: Master, prices: Prices) -> None:
        with self.space.phase("incumbents"):
            self.incumbents.improve(master, prices)
            if self._tries == TUNED.failures and not (self.space.monitor.has_solution or self.starts_warm):
                self.warm_start()
            self._tries += 1

    def _enumerate(self, step: Callable[..., None], *arguments: object) -> None:
        if self.enumeration and not self.space.monitor.closed:
            with self.space.phase("enumeration"):
                step(self.enumeration, *arguments)

    def _add_rows(self, master: Master, exact: bool) -> int:
        space = self.space
        with space.phase("separation"):
            columns = [pool.columns for pool in space.pools]
            rows = self.separation.separate(columns, [*map(master.weights, space.blocks)], exact)
            space.coupling.add(rows)
            space.monitor.separated(rows)
        if exact and not rows:
            with space.phase("incumbents"):
                self.incumbents.match()
        return len(rows)
