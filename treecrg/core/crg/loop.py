"""Column-and-row generation (section 3.3 of the paper), written once for every preset and backend."""

import math
from collections.abc import Callable, Sequence
from operator import call

import attrs
import numpy as np

from treecrg.core.crg.enumeration.schedule import Enumeration
from treecrg.core.crg.masters.protocol import Master, Prices
from treecrg.core.crg.primal.incumbents import Incumbents
from treecrg.core.crg.resume import remember
from treecrg.core.crg.separation import Separation
from treecrg.core.crg.start import fill_pools
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Words
from treecrg.runtime.endings import Infeasible, Stopped
from treecrg.subproblems.pricing.protocol import Priced

_INFEASIBILITY_PROOF = 1e-6
_TRIES_BEFORE_WARM_START = 4
_TIGHTENED_EACH_ROUND = 4
_MEANWHILE = 0.6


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
    finish: Enumeration | None
    warm_start: Callable[[], None]
    starts_warm: bool
    _master_work: float = attrs.field(default=0.0, init=False)
    _fruitless_tries: int = attrs.field(default=0, init=False)

    def run(self) -> str:
        """Run until the gap closes or nothing is left to add. Returns the stopping rule, if not the gap."""
        converged = False
        try:
            self._start()
            for make_master in self.masters:
                if not self.space.finished:
                    exact = make_master is self.masters[-1]
                    converged = self._generate(make_master(), exact)
                    if self.finish and not self.space.monitor.closed:
                        with self.space.phase("enumeration"):
                            self.finish.conclude()
        except Stopped:
            self.incumbents.match()
            raise
        if self.finish and self.finish.succeeded:
            return "enumerated"
        return "converged" if converged else ""

    def _generate(self, master: Master, exact: bool) -> bool:
        """Whether the master ran out of columns and rows."""
        space, monitor = self.space, self.space.monitor
        while not space.finished:
            space.budget.check()
            prices = self._solve(master)
            self._price(master, prices)
            if master.wants_incumbent() and not space.finished:
                self._find_solutions(master, prices)
            space.record(master.name, master.estimate)
            remember(space, prices.duals)
            if self.finish and not (monitor.closed or prices.phase_one):
                self._enumerate(self.finish, master, prices)
            if master.wants_rows() and not space.finished:
                added = 0 if prices.phase_one else self._separate(master, exact)
                space.budget.check()
                if not master.goes_on(added):
                    return True
        return False

    def _solve(self, master: Master) -> Prices:
        """The master takes one core, so a search for solutions gets another for about as long."""
        space, before = self.space, self.space.work["master"]
        tasks: list[Callable[[], Prices | None]] = [
            master.solve,
            *self.incumbents.meanwhile(_MEANWHILE * self._master_work),
        ]
        with space.phase("master"):
            prices = space.budget.map(call, tasks)[0]
        self._master_work = space.work["master"] - before
        assert prices
        return prices

    def _start(self) -> None:
        space, monitor = self.space, self.space.monitor
        with space.phase("start"):
            if self.starts_warm:
                self.warm_start()
            if not space.finished:
                fill_pools(space)
        if self.finish and not monitor.closed:
            with space.phase("enumeration"):
                self.finish.resume()
                self.finish.attempt_outright()

    def _price(self, master: Master, prices: Prices) -> None:
        space, objectives = self.space, prices.objectives

        def search(block: int) -> Priced:
            return space.pricers[block].search(objectives[block], prices.starts[block], space.rngs[block])

        def prove(block: int) -> Priced:
            if priced[block].bound > -math.inf:
                return priced[block]
            return space.pricers[block].price(objectives[block], master.values(block).min(initial=math.inf))

        def cheapest(block: int) -> Words:
            return space.pools[block].columns[np.argsort(master.values(block))[: 2 * _TIGHTENED_EACH_ROUND]]

        with space.phase("pricing"):
            priced = space.each_block(search)
            master.take([found.columns for found in priced])
            space.refiner.tighten(cheapest, _TIGHTENED_EACH_ROUND)
        promising = master.estimate >= space.cutoff
        listing = self.finish and self.finish.gives_bounds
        unproved = any(found.bound == -math.inf for found in priced)
        if unproved and master.wants_proof(promising, bounded=bool(listing)):
            with space.phase("exact pricing"):
                priced = space.each_block(prove)
                master.take([found.columns for found in priced])
        self._use_bounds(prices, [found.bound for found in priced])

    def _enumerate(self, finish: Enumeration, master: Master, prices: Prices) -> None:
        with self.space.phase("enumeration"):
            finish.consider(prices, lambda block: float(master.values(block).min()))

    def _use_bounds(self, prices: Prices, bounds: list[float]) -> None:
        space = self.space
        if math.inf in bounds:
            raise Infeasible(f"block {space.tree.nodes[bounds.index(math.inf)].name!r} has no solution")
        if prices.phase_one:
            if sum(bounds) + prices.constant > _INFEASIBILITY_PROOF:
                raise Infeasible("no solutions of the blocks agree on their shared variables")
            return
        space.prove_by_pricing(prices.duals, bounds)

    def _find_solutions(self, master: Master, prices: Prices) -> None:
        with self.space.phase("incumbents"):
            self.incumbents.improve(master, prices)
            self._fruitless_tries += not self.space.monitor.has_solution
            if self._fruitless_tries == _TRIES_BEFORE_WARM_START and not self.starts_warm:
                self._fruitless_tries += 1
                self.warm_start()

    def _separate(self, master: Master, exact: bool) -> int:
        space = self.space
        with space.phase("separation"):
            added = self.separation.add_rows([master.weights(block) for block in space.blocks], exact)
        if exact and not added:
            with space.phase("incumbents"):
                self.incumbents.match()
        return added
