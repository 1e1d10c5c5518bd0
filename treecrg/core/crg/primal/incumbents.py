"""Solutions of the whole model, put together from columns."""

import math
from typing import Protocol

import numpy as np

from treecrg.backends.protocol import Backend, MipOptions
from treecrg.core.crg.links import match_within_links
from treecrg.core.crg.masters.protocol import Master, Prices
from treecrg.core.crg.masters.simplex import master_program
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.tree_dp import TreeDp
from treecrg.core.crg.workspace import Workspace
from treecrg.core.heuristics.neighbourhoods import blocks_holding, sweep
from treecrg.core.heuristics.parts import Parts
from treecrg.numerics.arrays import Floats, Words
from treecrg.numerics.bits import pack, unpack
from treecrg.runtime import work


class Heuristic(Protocol):
    """`means` has each variable's mean in the master, NaN if no column records it. It is empty at first."""

    def next_work(self, means: Floats) -> float:
        """What the next try is known to take; infinite if it would be of no use."""

    def run(self, means: Floats) -> list[Floats]:
        """Solutions of the tree's program."""


class Incumbents:
    """Dives, the pools' best solution, and a heuristic. `backend` solves the MIPs over columns."""

    def __init__(self, space: Workspace, backend: Backend, heuristic: Heuristic | None = None) -> None:
        self._space, self._backend, self._heuristic = space, backend, heuristic
        self._prices: Prices | None = None
        self._means, self._work, self._improved_at = np.zeros(0), 0.0, -math.inf

    def improve(self, master: Master, prices: Prices) -> None:
        self._prices, succeeding = prices, self._improved_at == self._work
        if not succeeding:  # Dives cost more than the heuristic, and find less while that succeeds.
            self._dive(master, prices)
        self.match()
        if self._heuristic:
            self._means = self._mean_values(master)
            self.polish(TUNED.share * (1 + succeeding) * self._space.round_work)

    def polish(self, amount: float) -> None:
        """Run the heuristic until it has had about so much work in all."""
        space, heuristic = self._space, self._heuristic
        while heuristic and not space.monitor.closed:
            patience = TUNED.share * amount + TUNED.heuristic_patience * max(self._improved_at, 0.0)
            if self._work + heuristic.next_work(self._means) > min(amount, patience):
                return
            began, before = work.done(), space.incumbent
            for values in heuristic.run(self._means):
                space.offer(values)
            self._work += work.done() - began
            self._improved_at = self._work if space.incumbent < before else self._improved_at

    def match(self) -> None:
        """Offer the best solution that the pools hold. Where the sides of every edge agree, it is optimal."""
        space = self._space
        dp = TreeDp(space.coupling, [pool.columns for pool in space.pools])
        if space.tree.num_links:
            return self._match_within_links(dp)
        for _ in range(1 + TUNED.refinements):
            value = dp.solve([pool.costs for pool in space.pools])
            if not value < space.cutoff:
                return None
            columns = dp.choice()
            if not space.refiner.tighten([column[None] for column in columns].__getitem__):
                break
        else:
            if space.monitor.has_solution:
                return None
        return space.settle(columns, space.cutoff - value)

    def _match_within_links(self, dp: TreeDp) -> None:
        space, prices = self._space, self._prices
        if prices and not prices.phase_one and not space.budget.spent():
            pairs = zip(space.pools, prices.objectives, strict=True)
            values = [pool.costs + objective.term_sums(pool.columns) for pool, objective in pairs]
            values[0] += prices.constant
            match_within_links(space, self._backend, dp, values, TUNED.shortlist * len(values), nodes=1)

    def _mean_values(self, master: Master) -> Floats:
        space = self._space
        sums, counts = np.zeros((2, space.tree.program.num_columns))
        for block, (node, pricer) in enumerate(zip(space.tree.nodes, space.pricers, strict=True)):
            flags = unpack(space.pools[block].columns, len(pricer.keys))
            sums[node.columns[pricer.keys]] += master.weights(block) @ flags
            counts[node.columns[pricer.keys]] += 1
        return sums / np.where(counts > 0, counts, np.nan)

    def _dive(self, master: Master, prices: Prices) -> None:
        """From a column that the master has chosen in a random block, outward, fixing each boundary."""
        space, edges = self._space, self._space.tree.edges
        first = int(space.rng.integers(len(space.blocks)))
        weights = master.weights(first)
        if not weights.sum() > 0:
            return
        place = space.rng.choice(len(weights), p=weights / weights.sum())
        chosen, reached = {first: space.pools[first].columns[place]}, [first]

        def extend(step: tuple[int, int]) -> Words:
            block, edge = step
            source, pricer = edges[edge].other(block), space.pricers[block]
            here, there = space.coupling.side(edge, block), space.coupling.side(edge, source)
            flags = np.zeros(len(pricer.keys), dtype=bool)
            flags[here.positions] = unpack(chosen[source], space.coupling.bits[source])[there.positions]
            return pricer.complete(prices.objectives[block], here.mask, pack(flags), space.rngs[block])

        while reached and not space.budget.spent():
            steps = [
                (block, edge)
                for source in reached
                for edge in space.tree.incident[source]
                if (block := edges[edge].other(source)) not in chosen
            ]
            reached = []
            for (block, _), found in zip(steps, space.budget.map(extend, steps), strict=True):
                if len(found):
                    space.pools[block].add(found)
                    chosen[block] = found[0]
                    reached.append(block)


class MasterMip(Incumbents):
    """The paper's heuristic: the restricted master with binary weights."""

    def improve(self, master: Master, prices: Prices) -> None:
        space = self._space
        usable = [np.flatnonzero(np.isfinite(pool.costs)) for pool in space.pools]
        blocks, places = np.repeat(space.blocks, list(map(len, usable))), np.concatenate(usable)
        options = MipOptions(limits=space.budget.limits(TUNED.master_mip_seconds), cutoff=space.cutoff)
        found = self._backend.mip(master_program(space, blocks, places)).solve(options)
        for weights in found.solutions:
            chosen = places[weights.round() > 0]
            space.settle([pool.columns[place] for pool, place in zip(space.pools, chosen, strict=True)])


class Rins:
    """Frees the few variables whose values the master doubts (Danna, Rothberg and Le Pape 2005)."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self._means, self._incumbent = parts, np.zeros(0), math.inf

    def next_work(self, means: Floats) -> float:
        """A sweep is repeated only for other means or another solution."""
        monitor = self._parts.monitor
        is_new = means is not self._means or monitor.incumbent < self._incumbent
        return 0.0 if is_new and len(means) and monitor.has_solution else math.inf

    def run(self, means: Floats) -> list[Floats]:
        parts = self._parts
        self._means, self._incumbent, values = means, parts.monitor.incumbent, parts.best
        doubted = ~(np.abs(values - means) <= TUNED.doubt)
        size = blocks_holding(parts.tree, doubted, TUNED.rins_integers)
        return list(sweep(parts, values, doubted, size, quickly=True))[-1:]
