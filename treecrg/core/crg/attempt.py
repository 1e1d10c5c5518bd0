"""Lists that grow, a pass at a time, under one choice of multipliers; and what closing the gap would cost.

Slack is a ceiling's height above the block's best value, in typical costs. A listing's time grows about
exponentially with it, and the bound about linearly, so the last passes forecast the rest.
"""

import math

import attrs
import numpy as np

from treecrg.core import work
from treecrg.core.crg.enumeration import Enumeration
from treecrg.core.crg.workspace import Workspace
from treecrg.model.arrays import Floats

GROWTH = 3.0
"""Each pass is to take so many times as long as the one before."""
_PATIENCE = 4.0
"""A pass is cut short after so many times its forecast."""
_LEAST_EFFORT = 0.01
_OVERFLOWS = 3
_LEAST_RATE = 1.0


@attrs.frozen
class Pass:
    """`slack` adds up the typical step of each pass so far."""

    slack: float
    bound: float
    work: float


class Attempt:
    def __init__(
        self, space: Workspace, lists: Enumeration, best: Floats, slack: float, rate: float = _LEAST_RATE
    ) -> None:
        self._space, self._lists, self._best, self._units = space, lists, best, space.typical_costs()
        self._slacks, self._works, self._setbacks = np.zeros((3, len(best)))
        self._first_slack, self.rate = slack, rate
        self._shortfalls: dict[int, float] = dict.fromkeys(space.blocks, math.inf)
        self.passes: list[Pass] = []
        self.total = 0.0
        """The work that it has taken."""
        self.ended = self.polished = False
        """It has ended when no further pass could raise the bound."""

    @property
    def next_work(self) -> float:
        return GROWTH * float(self._works[list(self._shortfalls)].sum())

    @property
    def forecast(self) -> float:
        """The work still needed. It errs low, which costs at most a pass."""
        if self.ended:
            return math.inf
        if len(self.passes) < 2 or not self._shortfalls:
            return 0.0
        before, last = self.passes[-3:][0], self.passes[-1]
        if not last.bound > before.bound:
            return GROWTH * max(self.next_work, last.work)
        needed = (self._space.cutoff - last.bound) * (last.slack - before.slack) / (last.bound - before.bound)
        return (
            max(self.next_work / GROWTH, last.work / 2) * 1.5 * math.exp(min(self.rate * needed, 50.0))
        )

    def advance(self, effort: float) -> None:
        """Raise the lists that hold the bound down, and match them. The first pass takes up to the effort."""
        last = self.passes[-1] if self.passes else Pass(0.0, -math.inf, 0.0)
        began, steps = work.done(), self._steps()
        efforts = np.full(len(self._works), effort / len(self._works))
        if self.passes:
            efforts = _PATIENCE * GROWTH * np.maximum(self._works, self._works.mean()) + _LEAST_EFFORT
        step = self._list(steps, efforts) if steps else 0.0
        if not self._lists.is_complete:
            self.ended, self.total = True, work.done() - began
            return
        standing = self._lists.match()
        self._shortfalls = {
            b: short for b, short in standing.shortfalls.items() if self._setbacks[b] < _OVERFLOWS
        }
        self.ended = not (standing.may_rise or self._shortfalls.keys() & standing.worst)
        taken = work.done() - began
        self.total += taken
        self.passes.append(Pass(last.slack + step, standing.bound, taken))

    def _steps(self) -> dict[int, float]:
        """A cheap block takes a longer step than a dear one. The dearest come first, to keep workers busy."""
        blocks = np.array(sorted(self._shortfalls, key=lambda block: -self._works[block]), dtype=int)
        if not (self.passes and len(blocks)):
            return dict.fromkeys(blocks.tolist(), self._first_slack)
        works, needed = (
            self._works[blocks],
            np.array([self._shortfalls[b] for b in blocks]) / self._units[blocks],
        )
        factors = np.clip(GROWTH * np.sqrt(works.mean() / works), GROWTH / 1.5, GROWTH**2)
        steps = (
            np.minimum(np.log(factors) / self.rate, self._slacks[blocks].clip(min=self._first_slack))
            / 2 ** self._setbacks[blocks]
        )
        return dict(
            zip(blocks.tolist(), np.where(needed < 1.3 * steps, needed + 1e-6, steps).tolist(), strict=True)
        )

    def _list(self, steps: dict[int, float], efforts: Floats) -> float:
        """Returns the typical step."""
        ceilings = {
            b: float(self._best[b] + (self._slacks[b] + step) * self._units[b]) for b, step in steps.items()
        }
        listings = self._lists.raise_to(ceilings, GROWTH * self._works, efforts)
        self.debug = ' '.join(f'{listings[b].work:.2f}{"" if listings[b].succeeded else "!"}/{len(self._lists._matching.columns[b])}' if b in listings else '-' for b in self._space.blocks)
        done = [block for block, listing in listings.items() if listing.succeeded]
        for block, listing in listings.items():
            if not listing.succeeded:
                self._setbacks[block] += 1.0 if listing.overflowed else 0.5 * (self._setbacks[block] < 2)
                self._works[block] = max(self._works[block], listing.work / GROWTH)
        if not done:
            return 0.0
        before, after = self._works[done], np.array([listings[block].work for block in done])
        taken = np.array([steps[block] for block in done])
        if before.all() and taken.max() < math.inf:
            rate = math.log(max(after.sum() / before.sum(), 1.1)) / np.average(taken, weights=after)
            self.rate = float(max(rate, self.rate / 2, _LEAST_RATE))
        self._slacks[done] += taken
        self._works[done] = after
        return float(taken.sum() / len(steps))
