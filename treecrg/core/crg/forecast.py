"""What an enumeration would cost, from short listings of a few blocks. Slack is in typical costs.

A listing's time and its length both grow exponentially with the slack.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np

from treecrg.core.crg.enumeration import Enumeration, Listing
from treecrg.core.crg.workspace import Workspace
from treecrg.core.pricer import Objective
from treecrg.model.arrays import Floats

_RUNG = 0.5
_HIGHEST_SLACK = 20.0
_PATIENCE = 5
_CAUTION = 0.5
"""Added to each rate of growth, as the best of many forecasts is likely to be one that errs low."""
COLUMN_SECONDS = 0.6e-6
"""About what the passes of matching spend on each listed column."""


@attrs.define(eq=False, kw_only=True)
class Outlook:
    """One choice of multipliers, with the last listing of each probed block and the slack that it had.

    Attributes:
        best: The least known pricing value of each block.
        spent: The time that the rounds had taken.
    """

    objectives: Sequence[Objective]
    best: Floats
    spent: float
    constant: float = 0.0
    probed: dict[int, tuple[float, Listing]] = attrs.Factory(dict)
    prepared: bool = False

    @property
    def estimate(self) -> float:
        return float(self.best.sum()) + self.constant


class _Growth:
    """An exponential rate. Large measurements count most: they are less noisy, and nearer to the question."""

    def __init__(self, rate: float, least_rate: float, noise: float) -> None:
        self.rate, self._least_rate = rate, least_rate
        self._evidence = self._noise = noise

    def learn(self, before: float, after: float, distance: float) -> None:
        if before > self._noise and distance >= _RUNG / 2:
            rate = max(math.log(after / before) / distance, self._least_rate)
            self._evidence += after
            self.rate += (rate - self.rate) * after / self._evidence

    def factor(self, distance: float) -> float:
        return math.exp(min(self.rate * distance + _CAUTION * max(distance, 0.0), 50.0))


class Forecaster:
    def __init__(self, space: Workspace) -> None:
        self._space, workers = space, space.budget.workers
        largest_first = np.argsort([-len(pricer.keys) for pricer in space.pricers], kind="stable")
        probed = largest_first[max(0, (len(largest_first) - workers) // 2) :][:workers]
        self._first_slack = dict.fromkeys(probed.tolist(), 0.0)
        self._turns = max(1.0, len(largest_first) / workers)
        self._time, self._length = _Growth(1.5, 1.2, noise=0.002), _Growth(4.0, 2.0, noise=30)

    def probe(self, outlook: Outlook, lists: Enumeration, seconds: float) -> None:
        """List a few blocks at growing slack, each until a listing takes so many seconds."""
        costs = self._space.typical_costs()

        def climb(block: int) -> list[tuple[float, Listing]]:
            rungs = []
            for slack in np.arange(self._first_slack[block], _HIGHEST_SLACK, _RUNG).tolist():
                ceiling = outlook.best[block] + slack * costs[block]
                if not (listing := lists.listed(block, ceiling, _PATIENCE * seconds)):
                    break
                rungs.append((slack, listing))
                if listing.seconds > seconds:
                    break
            return rungs

        blocks = list(self._first_slack)
        for block, rungs in zip(blocks, self._space.budget.map(climb, blocks), strict=True):
            self._first_slack[block] = max(rungs[-1][0] - 2 * _RUNG, 0.0) if rungs else 0.0
            for rung in rungs:
                self._learn(outlook, block, *rung)

    def calibrate(self, outlook: Outlook, slack: float, listings: dict[int, Listing], seconds: float) -> None:
        """Learn from a listing of every block, which took so many seconds in all."""
        self._turns = seconds / float(np.mean([listings[block].seconds for block in outlook.probed]))
        for block in outlook.probed:
            self._learn(outlook, block, slack, listings[block])

    def doubt(self, factor: float) -> None:
        """Learn that listing every block takes at least so many times the forecast."""
        self._turns *= factor

    def seconds_at(self, outlook: Outlook, slack: float) -> float:
        """To list and match every block; `inf` if the lists would not fit."""
        total, blocks = 0.0, len(outlook.best)
        for probed_at, listing in outlook.probed.values():
            length = listing.length * self._length.factor(slack - probed_at)
            if length > listing.room:
                return math.inf
            total += self._turns * listing.seconds * self._time.factor(slack - probed_at)
            total += blocks * length * COLUMN_SECONDS
        return total / len(outlook.probed)

    def slack_within(self, outlook: Outlook, seconds: float) -> float:
        slacks = np.arange(0, _HIGHEST_SLACK, 0.01).tolist()
        return slacks[max(bisect(slacks, seconds, key=partial(self.seconds_at, outlook)) - 1, 0)]

    def _learn(self, outlook: Outlook, block: int, slack: float, listing: Listing) -> None:
        lower, shorter = outlook.probed.get(block, (slack, listing))
        self._time.learn(shorter.seconds, listing.seconds, slack - lower)
        self._length.learn(shorter.length, listing.length, slack - lower)
        if slack >= lower:
            outlook.probed[block] = slack, listing
