"""Lists that grow, a pass at a time, under one choice of multipliers; and what closing the gap would cost.

Slack is a threshold's height above the block's best value, in typical costs. A listing's work grows about as
`exp(rate * slack)`, and the bound as `slope * slack`, so the last passes forecast the rest.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from treecrg.core.crg.enumeration.lists import Listed, Listing, Lists, Order, mostly_too_long
from treecrg.core.crg.enumeration.proof import Proof
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE, ZERO
from treecrg.runtime import work
from treecrg.search.tree import BoundChanges


@attrs.define
class Trend:
    """What all the attempts of a run have seen."""

    rate: float = TUNED.first_rate
    slope: float = 1 / TUNED.overshoot


class Pass(NamedTuple):
    """`slack` adds up the typical step of each pass so far."""

    slack: float
    bound: float
    work: float


class Attempt:
    """Its first pass has so much slack, may take so much effort, and is split as if it took `expected`."""

    def __init__(
        self, space: Workspace, proof: Proof, trend: Trend, slack: float, effort: float, expected: float = 0.0
    ) -> None:
        self._space, self.proof, self._lists, self.trend = space, proof, proof.lists, trend
        self._units, self._first_slack = proof.lists.units, slack
        # A block with many neighbours has many terms, which slow its kernel.
        weights = np.array([1.0 + len(objective.terms) for objective in proof.lists.objectives]) ** 2
        shares = np.maximum(weights, weights.mean()) / weights.sum()
        self._first_works, self._first_efforts = expected * shares, effort * shares
        self._slacks, self._works, self._setbacks = np.zeros((3, len(space.blocks)))
        self._shortfalls: dict[int, float] = dict.fromkeys(space.blocks, math.inf)
        self._unfinished: dict[int, float] | None = None
        self._aims = proof.lists.best
        self.passes: list[Pass] = []
        self.total = 0.0
        """The work that it has taken."""
        self.ended = False
        """It has ended when no further pass could raise the bound."""
        self.cramped: list[int] = []
        """The blocks whose lists hold the bound down, and have no room to grow."""
        self.is_swamped = False
        """Some block has had too many near ties for even a first list. The forecast does not see that."""

    @classmethod
    def resumed(
        cls, space: Workspace, proof: Proof, trend: Trend, passes: list[Pass], aims: Floats
    ) -> "Attempt":
        """One whose next pass only makes the lists that are missing, or that are short of their aims."""
        self, lists = cls(space, proof, trend, passes[0].slack or TUNED.first_slack, math.inf), proof.lists
        for block, listed in lists.listed.items():
            self._slacks[block] = (listed.asked - lists.best[block]) / self._units[block]
            self._works[block] = listed.work
        steps = np.maximum((aims - lists.best) / self._units - self._slacks, 0.0)
        self._unfinished = {b: steps[b] for b in space.blocks if steps[b] > ZERO or b in lists.unlisted}
        self.passes, self._aims, self.total = list(passes), aims, sum(one.work for one in passes)
        return self

    def branch(
        self, changes: BoundChanges, reached: dict[int, Listed], passes: list[Pass], pruned_at: float
    ) -> "Attempt":
        """One with the same multipliers and these fixings, which goes on from where another had come."""
        lists = Lists(self._space, self._lists.objectives, self._lists.best, self._lists.constant)
        lists.fixings.impose(changes)
        lists.take_up(reached)
        proof = Proof(self._space, self.proof.backend, lists, pruned_at)
        return Attempt.resumed(self._space, proof, self.trend, passes, lists.best)

    @property
    def aims(self) -> Floats:
        """The thresholds that the pass under way may still reach."""
        return np.where(np.isin(self._space.blocks, list(self._lists.refused)), self._lists.best, self._aims)

    @property
    def next_work(self) -> float:
        return self._last_work * math.exp(self.trend.rate * self._step) if self.passes else 0.0

    @property
    def forecast(self) -> float:
        """The work still needed: that of the last pass, times `1 + 1 / growth + 1 / growth^2 + ...`."""
        if not self.passes:
            return 0.0
        factor = math.exp(min(self.trend.rate * self._needed, math.log(INFINITE)))
        return self._last_work * factor * TUNED.growth / (TUNED.growth - 1)

    def advance(self) -> float:
        """Raise the lists that hold the bound down. Returns the bound that they give."""
        began, last = work.done(), self.passes[-1] if self.passes else Pass(0.0, self._lists.estimate, 0.0)
        step, rise = self._list(self._steps()) if self._unfinished is None else self._catch_up()
        if not self._lists.is_complete:
            self.ended, self.total = not self._space.budget.spent(), self.total + work.done() - began
            return -math.inf
        standing, has_room = self.proof.evaluate(), self._setbacks < TUNED.failures
        if 0 < rise < math.inf and last.bound > -math.inf:
            self.trend.slope = float(np.clip((standing.bound - last.bound) / rise, 1 / TUNED.growth, 1))
        self._shortfalls = {block: gap for block, gap in standing.shortfalls.items() if has_room[block]}
        self.cramped = sorted(block for block in standing.worst if not has_room[block])
        # Beside a cramped list, a hub can be listed again and again to no avail.
        is_stuck = bool(self.cramped) and standing.bound <= last.bound + ZERO * abs(standing.bound)
        self.ended = is_stuck or not (standing.may_rise or self._shortfalls.keys() & standing.worst)
        self.passes.append(Pass(last.slack + step, standing.bound, work.done() - began))
        self.total += self.passes[-1].work
        return standing.bound

    @property
    def _last_work(self) -> float:
        """Of the lists that the next pass raises. If there are none, it only evaluates them again."""
        return float(self._works[list(self._shortfalls)].sum()) or self.passes[-1].work / 2

    @property
    def _needed(self) -> float:
        """The further slack that should close the gap."""
        units = self._units[list(self._shortfalls)].sum()
        gap = max(self._space.cutoff - self.passes[-1].bound, 0.0)
        return float(TUNED.overshoot * gap / (self.trend.slope * units)) if units else 0.0

    @property
    def _growth(self) -> float:
        """A pass that the time limit cuts short proves little, so the last is sized to fit."""
        budget = self._space.budget
        if budget.deadline == math.inf:
            return TUNED.growth
        available = (1 - TUNED.share) * budget.remaining * work.done() / max(budget.elapsed, ZERO)
        return float(np.clip(available / max(self._last_work, ZERO), 1 + TUNED.share, TUNED.growth))

    @property
    def _step(self) -> float:
        """Equal steps, the last of which is to close the gap. A short one would save too little to risk."""
        needed, slack = self._needed, max(self.passes[-1].slack, self._first_slack)
        longest = min(math.log(self._growth) / self.trend.rate, 2 * slack)
        if longest < needed < math.inf:
            return needed / math.ceil(needed / longest / TUNED.overshoot)
        return min(max(needed, longest / 2), longest)

    def _steps(self) -> dict[int, float]:
        """A cheap block takes a longer step than a dear one. The dearest come first, to keep workers busy."""
        blocks = np.array(sorted(self._shortfalls, key=lambda block: -self._works[block]), dtype=int)
        if not (self.passes and len(blocks)):
            return dict.fromkeys(blocks.tolist(), self._first_slack)
        step, units = self._step, self._units[blocks]
        cheapness = np.log(units / self._works[blocks].clip(min=TUNED.column_work)) / (2 * self.trend.rate)
        cheapness -= np.average(cheapness, weights=units)
        steps = np.clip(step + cheapness, step / TUNED.growth, 2 * step)
        enough = np.array([self._shortfalls[block] for block in blocks]) / units + FEASIBILITY
        steps = np.minimum(steps / 2 ** self._setbacks[blocks], enough)
        return dict(zip(blocks.tolist(), steps, strict=True))

    def _catch_up(self) -> tuple[float, float]:
        """As `_list`, for the rest of a pass. That says nothing of the trend, so no rise is given."""
        rate, steps, self._unfinished = self.trend.rate, self._unfinished or {}, None
        step, _ = self._list(steps)
        self.trend.rate = rate
        return step, 0.0

    def _list(self, steps: dict[int, float]) -> tuple[float, float]:
        """Returns the typical step, and the sum of the thresholds' rises."""
        lists, orders = self._lists, {block: self._order(block, step) for block, step in steps.items()}
        self._aims = np.array([orders.get(b, Order(best)).threshold for b, best in enumerate(lists.best)])
        listings = lists.raise_to(orders)
        if not self._space.budget.spent():
            self._aims = lists.best
            self._note_failures(listings)
        if not (done := [block for block, listing in listings.items() if listing.succeeded]):
            return 0.0, 0.0
        before, after = self._works[done], np.array([listings[block].work for block in done])
        taken = np.array([steps[block] for block in done])
        typical = float(np.average(taken, weights=after))
        # A short step says little, as the guides change a listing's work too. The rate may fall without end,
        # so that steps double where the typical costs are far too small.
        if before.all() and 1 / TUNED.growth < self.trend.rate * typical < math.inf:
            self.trend.rate = max(math.log(after.sum() / before.sum()) / typical, self.trend.rate / 2)
        self._slacks[done] += taken
        self._works[done] = after
        return float(taken.sum() / len(steps)), float(taken @ self._units[done])

    def _note_failures(self, listings: dict[int, Listing]) -> None:
        """Each setback halves a block's steps. Only overflows can make it give up."""
        for block, listing in listings.items():
            if not listing.succeeded:
                self.is_swamped |= listing.overflowed and block not in self._lists.listed
                may_slow = self._setbacks[block] < TUNED.failures - 1
                self._setbacks[block] += listing.overflowed or may_slow / 2
                self._works[block] = max(self._works[block], listing.work / TUNED.growth)
        if self.passes and mostly_too_long(listings):
            self.trend.rate *= 2

    def _order(self, block: int, step: float) -> Order:
        threshold = float(self._lists.best[block] + (self._slacks[block] + step) * self._units[block])
        if not self.passes:
            return Order(threshold, self._first_works[block], self._first_efforts[block])
        growth = math.exp(min(self.trend.rate * step, math.log(TUNED.growth)))
        effort = TUNED.growth * growth * max(self._works[block], self._works.mean()) + TUNED.least_work
        return Order(threshold, growth * self._works[block], effort)
