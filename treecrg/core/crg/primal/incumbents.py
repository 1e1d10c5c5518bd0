"""Solutions of the whole model, put together from columns."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from treecrg.backends.protocol import Backend, MipOptions
from treecrg.core.crg.links import COLUMNS_A_BLOCK, match_within_links
from treecrg.core.crg.masters.protocol import Master, Prices
from treecrg.core.crg.masters.simplex import master_program
from treecrg.core.crg.tree_dp import TreeDp
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Flags, Words
from treecrg.numerics.bits import pack, unpack
from treecrg.runtime import work

MASTER_MIP_SECONDS = 5.0
"""From section 6.4 of the paper."""
FIRST_SWEEPS, LENGTHENING = 100, 2.0
_OPENING_SHARE, _OPENING_WORK, _SLICE_WORK = 0.2, 0.1, 0.05
_ANNEALERS, _MOST_FAILURES = 2, 3
_PATIENCE = 16
"""After so many times the work that found its last improvement, annealing takes only part of its share."""
_ENTRY_WORK = 8e-9
_TIGHTENING_PASSES = 5

Advance = Callable[[int], Flags | None]
"""Takes so many more sweeps of a search. At its end, gives a point that may be infeasible."""
WholeSearch = Callable[[int, np.random.Generator], Advance]
"""Starts a search of so many sweeps in all."""


class Incumbents:
    """Matches the pools, and nothing else. `backend` solves the MIPs that keep linking rows."""

    def __init__(self, space: Workspace, backend: Backend) -> None:
        self._space, self._backend = space, backend
        self._prices: Prices | None = None

    def improve(self, master: Master, prices: Prices) -> None:
        self._prices = prices
        self.match()

    def meanwhile(self, amount: float) -> list[Callable[[], None]]:
        """Searches of about so much work, to run beside the master. They leave the workspace alone."""
        return []

    def polish(self, amount: float) -> None:
        """Look for a better solution, if there is a way to, for about so much work."""

    def match(self) -> None:
        """Offer the best solution that the pools hold. Where the sides of every edge agree, it is optimal."""
        space = self._space
        matching = TreeDp(space.coupling, [pool.columns for pool in space.pools])
        if space.tree.num_links:
            return self._match_within_links(matching)
        for _ in range(_TIGHTENING_PASSES):
            value = matching.solve([pool.costs for pool in space.pools])
            if not value < space.cutoff:
                return None
            columns = matching.choice()
            if not space.refiner.tighten([column[None] for column in columns].__getitem__):
                break
        else:
            if space.monitor.has_solution:
                return None
        return space.settle(columns, space.cutoff - value)

    def _match_within_links(self, matching: TreeDp) -> None:
        space, prices = self._space, self._prices
        if prices and not prices.phase_one and not space.budget.spent():
            pairs = zip(space.pools, prices.objectives, strict=True)
            values = [pool.costs + objective.term_sums(pool.columns) for pool, objective in pairs]
            values[0] += prices.constant
            match_within_links(space, self._backend, matching, values, COLUMNS_A_BLOCK * len(values), nodes=1)


class TreeIncumbents(Incumbents):
    """First dives outward from a random block, fixing each boundary in turn."""

    def improve(self, master: Master, prices: Prices) -> None:
        space = self._space
        first = int(space.rng.integers(len(space.blocks)))
        weights = master.weights(first)
        if weights.sum() > 0:
            column = space.pools[first].columns[space.rng.choice(len(weights), p=weights / weights.sum())]
            self._dive(first, column, prices)
        super().improve(master, prices)

    def _dive(self, first: int, column: Words, prices: Prices) -> None:
        space = self._space
        chosen = {first: column}

        def extend(step: tuple[int, int]) -> Words:
            block, edge = step
            source = space.tree.edges[edge].other(block)
            here, there = space.coupling.side(edge, block), space.coupling.side(edge, source)
            flags = np.zeros(len(space.pricers[block].keys), dtype=bool)
            flags[here.positions] = unpack(chosen[source], len(space.pricers[source].keys))[there.positions]
            return space.pricers[block].complete(
                prices.objectives[block], here.mask, pack(flags), space.rngs[block]
            )

        frontier = [first]
        while frontier and not space.budget.spent():
            steps = [
                (block, edge)
                for source in frontier
                for edge in space.tree.incident[source]
                if (block := space.tree.edges[edge].other(source)) not in chosen
            ]
            frontier = []
            for (block, _), found in zip(steps, space.budget.map(extend, steps), strict=True):
                if len(found):
                    space.pools[block].add(found)
                    chosen[block] = found[0]
                    frontier.append(block)


class Annealing(TreeIncumbents):
    """Adds ever longer searches of the whole model: a few at first, then on the core that the master leaves.

    Their columns join the pools, where matching combines the best parts of different solutions.
    """

    def __init__(self, space: Workspace, backend: Backend, search: WholeSearch) -> None:
        super().__init__(space, backend)
        program = space.tree.program
        self._search, self._sweep_work = search, _ENTRY_WORK * (program.matrix.nnz + program.num_columns)
        self._sweeps, self._failures, self._work, self._improved_at = FIRST_SWEEPS, 0, 0.0, 0.0
        self._aside: Advance | None = None
        self._found: Flags | None = None

    def improve(self, master: Master, prices: Prices) -> None:
        if self._found is not None:
            self._offer([self._found])
            self._aside = self._found = None
        if self._failures < _MOST_FAILURES and not self._aside:
            if self._work >= _OPENING_WORK:
                self._aside = self._search(self._sweeps, self._space.rng.spawn(1)[0])
            elif self._work <= _OPENING_SHARE * self._space.round_work:
                self._anneal()
        super().improve(master, prices)

    def meanwhile(self, amount: float) -> list[Callable[[], None]]:
        def search(advance: Advance) -> None:
            self._found = advance(math.ceil(amount / self._sweep_work))
            self._work += amount

        return [partial(search, self._aside)] if self._aside and self._found is None else []

    def polish(self, amount: float) -> None:
        while self._failures < _MOST_FAILURES and not self._space.monitor.closed:
            if self._work + self._work_of_a_turn > min(amount, amount / 4 + _PATIENCE * self._improved_at):
                return
            self._anneal()

    @property
    def _work_of_a_turn(self) -> float:
        return _ANNEALERS * self._sweeps * self._sweep_work

    def _anneal(self) -> None:
        space = self._space

        def search(rng: np.random.Generator) -> Flags:
            advance = self._search(self._sweeps, rng)
            while (point := advance(math.ceil(_SLICE_WORK / self._sweep_work))) is None:
                space.budget.check()
            return point

        work.charge(self._work_of_a_turn)
        self._work += self._work_of_a_turn
        self._offer(space.budget.map(search, space.rng.spawn(_ANNEALERS)))

    def _offer(self, points: list[Flags]) -> None:
        feasible = list(filter(self._space.tree.program.is_feasible, np.array(points, dtype=float)))
        before = self._space.incumbent
        for values in feasible:
            self._space.offer(values)
        self._improved_at = self._work if self._space.incumbent < before else self._improved_at
        self._failures = 0 if feasible else self._failures + 1
        self._sweeps = int(self._sweeps * LENGTHENING ** (len(points) / _ANNEALERS))


class MasterMip(Incumbents):
    """The paper's heuristic: the restricted master with binary weights."""

    def improve(self, master: Master, prices: Prices) -> None:
        space = self._space
        usable = [np.flatnonzero(np.isfinite(pool.costs)) for pool in space.pools]
        blocks, places = np.repeat(space.blocks, list(map(len, usable))), np.concatenate(usable)
        mip = self._backend.mip(master_program(space, blocks, places, integer=True))
        found = mip.solve(MipOptions(limits=space.budget.limits(MASTER_MIP_SECONDS), cutoff=space.cutoff))
        for weights in found.solutions:
            chosen = places[weights > 0.5]
            columns = [pool.columns[place] for pool, place in zip(space.pools, chosen, strict=True)]
            space.settle(columns, math.inf)
