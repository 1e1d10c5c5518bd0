"""What an enumeration would cost, from short listings of a few blocks. Slack is in typical costs."""

import math
import time

import attrs

from treecrg.core.crg.enumeration import Enumeration

_RUNG = 0.5
_HIGHEST_SLACK = 20.0
_LEAST_GROWTH = 1.3
_LENGTH_GROWTH = 2.5
_PATIENCE = 5


@attrs.frozen
class Forecast:
    """One listing's time and share of the room. Both grow exponentially with the slack."""

    slack: float
    seconds: float
    growth: float
    share_of_room: float

    def seconds_at(self, slack: float) -> float:
        if slack > self._slack_that_fills:
            return math.inf
        return self.seconds * math.exp(min(self.growth * (slack - self.slack), 50.0))

    def slack_within(self, seconds: float) -> float:
        return min(self.slack + math.log(seconds / self.seconds) / self.growth, self._slack_that_fills)

    @property
    def _slack_that_fills(self) -> float:
        return self.slack - math.log(self.share_of_room) / _LENGTH_GROWTH


class Probe:
    """Follows one block from check to check."""

    def __init__(self, block: int) -> None:
        self.block, self._slack, self._growth = block, 0.0, _LEAST_GROWTH

    def forecast(self, lists: Enumeration, best: float, cost: float, seconds: float) -> Forecast | None:
        """List at growing slack until a listing takes so many seconds. None if the first takes far longer."""
        found, slack = None, self._slack
        while slack < _HIGHEST_SLACK:
            began = time.thread_time()
            columns = lists.listed(self.block, best + slack * cost, _PATIENCE * seconds)
            took = time.thread_time() - began + 1e-6
            if columns is None:
                break
            if found and found.seconds > seconds / 4:
                self._growth = max((self._growth + math.log(took / found.seconds) / _RUNG) / 2, _LEAST_GROWTH)
            found = Forecast(slack, took, self._growth, max(len(columns), 1) / lists.room(self.block))
            if took > seconds:
                break
            slack += _RUNG
        self._slack = max(found.slack - 2 * _RUNG, 0.0) if found else 0.0
        return found
