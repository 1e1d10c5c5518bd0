"""Lists that grow, a pass at a time, under one choice of multipliers; and what closing the gap would cost.

Slack is a threshold's height above the block's best value, in typical costs. A listing's work grows about
exponentially with it, and the bound about linearly, so the last passes forecast the rest.
"""

import math

import attrs
import numpy as np

from treecrg.core.crg.enumeration.lists import Listing, Order, mostly_too_long
from treecrg.core.crg.enumeration.proof import Proof
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Floats
from treecrg.runtime import work

GROWTH, _LEAST_GROWTH = 4.0, 1.2
"""A pass is to take up to so many times the work of the one before."""
_PATIENCE, _LEAST_EFFORT = 4.0, 0.02
"""A listing is cut short after so many times its forecast."""
_OVERSHOOT, _TIME_SHARE = 1.1, 0.7
_SETBACKS = 3
_RATES, _LEAST_SLOPE = (1e-12, 100.0), 0.3
"""The rate may fall almost without end, so that steps double where the typical costs are far too small."""


@attrs.define
class Trend:
    """What all the attempts of a run have seen.

    Attributes:
        rate: The logarithm of a listing's work rises by so much for each unit of slack.
        slope: The share of the thresholds' rise that the bound gains.
    """

    rate: float = 4.5
    slope: float = 0.8

    def measure(self, rate: float) -> None:
        self.rate = float(np.clip(max(rate, self.rate / 2), *_RATES))


@attrs.frozen
class Pass:
    """`slack` adds up the typical step of each pass so far."""

    slack: float
    bound: float
    work: float


class Attempt:
    """Its first pass has so much slack, may take so much effort, and is split as if it took `expected`."""

    def __init__(
        self,
        space: Workspace,
        enumeration: Proof,
        trend: Trend,
        slack: float,
        effort: float,
        expected: float = 0.0,
    ) -> None:
        self._space, self.enumeration, self._trend = space, enumeration, trend
        self._units, self._first_slack = enumeration.lists.units, slack
        # A block with many neighbours has many terms, which slow its kernel.
        weights = np.array([1.0 + len(objective.terms) for objective in enumeration.lists.objectives]) ** 2
        shares = np.maximum(weights, weights.mean()) / weights.sum()
        self._first_works, self._first_efforts = expected * shares, effort * shares
        self._slacks, self._works, self._setbacks = np.zeros((3, len(space.blocks)))
        self._shortfalls: dict[int, float] = dict.fromkeys(space.blocks, math.inf)
        self._unfinished: dict[int, float] | None = None
        self._worst: set[int] = set()
        self._aims = enumeration.lists.best
        self.passes: list[Pass] = []
        self.total = 0.0
        """The work that it has taken."""
        self.ended = False
        """It has ended when no further pass could raise the bound."""
        self.is_swamped = False
        """Some block has had too many near ties for even a first list. The forecast does not see that."""

    @classmethod
    def resumed(
        cls, space: Workspace, enumeration: Proof, trend: Trend, passes: list[Pass], aims: Floats
    ) -> "Attempt":
        """One whose next pass only makes the lists that are missing, or that are short of their aims."""
        self, lists = cls(space, enumeration, trend, passes[0].slack, math.inf), enumeration.lists
        for block, listed in lists.listed.items():
            self._slacks[block] = (listed.asked - lists.best[block]) / self._units[block]
            self._works[block] = listed.work
        steps = np.maximum((aims - lists.best) / self._units - self._slacks, 0.0)
        self._unfinished = {b: steps[b] for b in space.blocks if steps[b] > 1e-9 or b in lists.unlisted}
        self.passes, self._aims, self.total = passes, aims, sum(one.work for one in passes)
        return self

    @property
    def aims(self) -> Floats:
        """The thresholds that the pass under way may still reach."""
        lists = self.enumeration.lists
        return np.where(np.isin(self._space.blocks, list(lists.refused)), lists.best, self._aims)

    @property
    def next_work(self) -> float:
        return self._last_work * math.exp(self._trend.rate * self._step) if self.passes else 0.0

    @property
    def forecast(self) -> float:
        """The work still needed."""
        if self.ended or not self.passes:
            return math.inf if self.ended else 0.0
        return self._last_work * math.exp(min(self._trend.rate * self._needed, 50.0)) * GROWTH / (GROWTH - 1)

    @property
    def cramped(self) -> list[int]:
        """The blocks whose lists hold the bound down, and have no room to grow."""
        return sorted(block for block in self._worst if self._setbacks[block] >= _SETBACKS)

    def advance(self) -> None:
        """Raise the lists that hold the bound down, and match them."""
        began, last = work.done(), self.passes[-1] if self.passes else Pass(0.0, -math.inf, 0.0)
        step, rise = self._list(self._steps()) if self._unfinished is None else self._catch_up()
        if not self.enumeration.lists.is_complete:
            self.ended, self.total = not self._space.budget.spent(), work.done() - began
            return
        standing = self.enumeration.match()
        if self.passes and 0 < rise < math.inf and last.bound > -math.inf:
            self._trend.slope = float(np.clip((standing.bound - last.bound) / rise, _LEAST_SLOPE, 1))
        self._shortfalls = {b: gap for b, gap in standing.shortfalls.items() if self._setbacks[b] < _SETBACKS}
        self._worst = standing.worst
        self.ended = not (standing.may_rise or self._shortfalls.keys() & self._worst)
        self.passes.append(Pass(last.slack + step, standing.bound, work.done() - began))
        self.total += self.passes[-1].work

    @property
    def _last_work(self) -> float:
        """Of the lists that the next pass raises. If there are none, it only matches them again."""
        return float(self._works[list(self._shortfalls)].sum()) or self.passes[-1].work / 2

    @property
    def _needed(self) -> float:
        """The further slack that should close the gap."""
        units = self._units[list(self._shortfalls)].sum()
        gap = max(self._space.cutoff - self.passes[-1].bound, 0.0)
        return float(_OVERSHOOT * gap / (self._trend.slope * units)) if units else 0.0

    @property
    def _growth(self) -> float:
        """A pass that the time limit cuts short proves little, so the last is sized to fit."""
        budget = self._space.budget
        available = _TIME_SHARE * budget.remaining * work.done() / max(budget.elapsed, 1e-3)
        return max(min(GROWTH, available / max(self._last_work, 1e-9)), _LEAST_GROWTH)

    @property
    def _step(self) -> float:
        """Equal steps, the last of which is to close the gap. A short one would save too little to risk."""
        longest = min(
            math.log(self._growth) / self._trend.rate, 2 * max(self.passes[-1].slack, self._first_slack)
        )
        needed = self._needed
        if longest < needed < math.inf:
            return needed / math.ceil(needed / longest - 0.1)
        return min(max(needed, longest / 2), longest)

    def _steps(self) -> dict[int, float]:
        """A cheap block takes a longer step than a dear one. The dearest come first, to keep workers busy."""
        blocks = np.array(sorted(self._shortfalls, key=lambda block: -self._works[block]), dtype=int)
        if not (self.passes and len(blocks)):
            return dict.fromkeys(blocks.tolist(), self._first_slack)
        step, units = self._step, self._units[blocks]
        cheapness = np.log(units / self._works[blocks].clip(min=1e-6)) / (2 * self._trend.rate)
        steps = np.clip(step + cheapness - np.average(cheapness, weights=units), step / 3, 2 * step)
        enough = np.array([self._shortfalls[block] for block in blocks]) / units + 1e-6
        return dict(
            zip(blocks.tolist(), np.minimum(steps / 2 ** self._setbacks[blocks], enough), strict=True)
        )

    def _catch_up(self) -> tuple[float, float]:
        """As `_list`, for the rest of a pass. That says nothing of the trend, so no rise is given."""
        rate, steps, self._unfinished = self._trend.rate, self._unfinished or {}, None
        step, _ = self._list(steps)
        self._trend.rate = rate
        return step, 0.0

    def _list(self, steps: dict[int, float]) -> tuple[float, float]:
        """Returns the typical step, and the sum of the thresholds' rises."""
        lists, orders = self.enumeration.lists, {b: self._order(b, step) for b, step in steps.items()}
        self._aims = np.array(
            [orders[b].threshold if b in orders else lists.best[b] for b in self._space.blocks]
        )
        listings = lists.raise_to(orders)
        self._aims = self._aims if self._space.budget.spent() else lists.best
        if not self._space.budget.spent():
            self._note_failures(listings)
        if not (done := [block for block, listing in listings.items() if listing.succeeded]):
            return 0.0, 0.0
        before, after = self._works[done], np.array([listings[block].work for block in done])
        taken = np.array([steps[block] for block in done])
        typical = float(np.average(taken, weights=after))
        # A short step says little, as the guides change a listing's work too.
        if before.all() and 0.3 < self._trend.rate * typical < math.inf:
            self._trend.measure(math.log(after.sum() / before.sum()) / typical)
        self._slacks[done] += taken
        self._works[done] = after
        return float(taken.sum() / len(steps)), float(taken @ self._units[done])

    def _note_failures(self, listings: dict[int, Listing]) -> None:
        for block, listing in listings.items():
            if not listing.succeeded:
                self.is_swamped |= listing.overflowed and block not in self.enumeration.lists.listed
                self._setbacks[block] += 1.0 if listing.overflowed else 0.5 * (self._setbacks[block] < 2)
                self._works[block] = max(self._works[block], listing.work / GROWTH)
        if self.passes and mostly_too_long(listings):
            self._trend.measure(2 * self._trend.rate)

    def _order(self, block: int, step: float) -> Order:
        threshold = float(
            self.enumeration.lists.best[block] + (self._slacks[block] + step) * self._units[block]
        )
        if not self.passes:
            return Order(threshold, self._first_works[block], self._first_efforts[block])
        growth = math.exp(min(self._trend.rate * step, math.log(GROWTH)))
        effort = _PATIENCE * growth * max(self._works[block], self._works.mean()) + _LEAST_EFFORT
        return Order(threshold, growth * self._works[block], effort)
