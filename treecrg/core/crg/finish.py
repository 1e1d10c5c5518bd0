"""When to enumerate. More rounds shorten the lists, so it waits until they would cost about as much again."""

import math
import time
from collections.abc import Callable, Sequence

import attrs

from treecrg.core.crg.enumeration import Enumeration, TermSums
from treecrg.core.crg.workspace import Workspace
from treecrg.core.pricer import Objective

# Slack is in typical costs, and effort in shares of the time that the rounds have taken.
EFFORT, PERSISTENCE = 1.0, 6.0
PROBE_EFFORT = 0.01
CHECK_SPACING = 1.3
UNEVENNESS, MARGIN = 1.6, 0.1
_RUNG = 0.4
_LEAST_GROWTH = 1.3
_LENGTH_GROWTH = 2.5
_SHORTEST_SECONDS = 0.02
_OUTRIGHT_SECONDS = 2.0
_LAST_CHANCE = 0.6
"""The share of a time limit that is kept for raising the bound as far as lists can."""


@attrs.frozen
class _Forecast:
    """The time and the length of one block's list, both taken to grow exponentially with its slack."""

    slack: float
    seconds: float
    growth: float
    share_of_room: float

    def largest_slack(self, seconds: float) -> float:
        by_room = -math.log(max(self.share_of_room, 1e-9)) / _LENGTH_GROWTH
        return self.slack + min(math.log(seconds / self.seconds) / self.growth, by_room)


class Finish:
    def __init__(self, space: Workspace, term_sums: TermSums) -> None:
        self._space, self._term_sums = space, term_sums
        self._next_check, self._first_rung = 0.0, 0.0
        self._had_last_chance = False
        self.succeeded = False

    def attempt_outright(self) -> None:
        """List every column, which general blocks with narrow boundaries allow."""
        space = self._space
        if all(pricer.provisional for pricer in space.pricers):
            lists = Enumeration(space, space.own_costs(), self._term_sums)
            self._attempt(lists, dict.fromkeys(space.blocks, math.inf), _OUTRIGHT_SECONDS)

    def consider(self, objectives: Sequence[Objective], least: Callable[[int], float]) -> None:
        """Enumerate if the time has come. `least` gives the least known pricing value of each block."""
        space, budget = self._space, self._space.budget
        spent = max(space.round_seconds, _SHORTEST_SECONDS)
        last_chance = budget.remaining * (1 - _LAST_CHANCE) < _LAST_CHANCE * budget.elapsed
        last_chance &= not self._had_last_chance
        if not last_chance and (spent < self._next_check or not space.monitor.has_solution):
            return
        self._next_check = CHECK_SPACING * spent
        self._had_last_chance |= last_chance
        costs, lists = space.typical_costs(), Enumeration(space, objectives, self._term_sums)
        best = list(map(least, space.blocks))
        if not math.isfinite(sum(best)):
            return
        gap = max(space.cutoff - sum(best), 0.0)
        # A wide gap is paid off by a wildcard in every other block; a narrow one sits on a few edges.
        share = 2 * gap / costs.sum()
        needed = min(gap / costs.min(), max(share, UNEVENNESS * math.sqrt(share)) + MARGIN)
        seconds = budget.remaining / 3 if last_chance else min(EFFORT * spent, budget.remaining / 2)
        for_each = seconds * min(1.0, budget.workers / len(space.blocks))
        probed = space.rng.permutation(len(space.blocks))[: budget.workers].tolist()
        forecasts = budget.map(lambda b: self._probe(lists, b, best[b], costs[b], needed, spent), probed)
        known = [forecast for forecast in forecasts if forecast]
        if len(known) < len(forecasts) or for_each <= 0:
            self._first_rung -= _RUNG
            return
        self._first_rung = min(forecast.slack for forecast in known) - _RUNG
        affordable = sum(forecast.largest_slack(for_each) for forecast in known) / len(known)
        if affordable >= needed or last_chance:
            slack = min(needed, affordable)
            ceilings = {block: best[block] + slack * costs[block] for block in space.blocks}
            self._attempt(lists, ceilings, budget.remaining if last_chance else PERSISTENCE * seconds)

    def _attempt(self, lists: Enumeration, ceilings: dict[int, float], seconds: float) -> None:
        if lists.begin(ceilings, seconds):
            lists.conclude(seconds)
        self.succeeded = self._space.monitor.closed

    def _probe(
        self, lists: Enumeration, block: int, best: float, cost: float, needed: float, spent: float
    ) -> _Forecast | None:
        """List one block at growing slack, for as long as that is cheap."""
        forecast, slack = None, min(self._first_rung, needed - _RUNG)
        while True:
            began = time.monotonic()
            columns = lists.listed(block, best + slack * cost, 20 * PROBE_EFFORT * spent)
            seconds = time.monotonic() - began + 1e-6
            if columns is None:
                return forecast
            growth = math.log(seconds / forecast.seconds) / _RUNG if forecast else 0.0
            was_first = forecast is None
            forecast = _Forecast(slack, seconds, max(growth, _LEAST_GROWTH), len(columns) / lists.room(block))
            if slack >= min(needed, 20.0) or (seconds > PROBE_EFFORT * spent and not was_first):
                return forecast
            slack += _RUNG
