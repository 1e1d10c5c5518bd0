"""When to enumerate. Rounds shorten the lists but add rows that slow the kernels, so there is a best time."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from treecrg.core.arrays import Floats
from treecrg.core.crg.enumeration import Enumeration, TermSums
from treecrg.core.crg.forecast import Probe
from treecrg.core.crg.workspace import Workspace
from treecrg.core.pricer import Objective

# Efforts are shares of the time that the rounds have taken.
EFFORT, LARGEST_EFFORT, PROBE_EFFORT = 1.0, 40.0, 0.04
CHECK_SPACING, FEWEST_ROUNDS = 1.4, 12
PERSISTENCE = 8.0
"""An attempt is given up after so many times its forecast."""
UNEVENNESS, MARGIN = 1.6, 0.1
_SHORTEST_SECONDS = 0.02
_OUTRIGHT_SECONDS = 2.0
_LAST_CHANCE = 0.7
"""The share of a time limit that is kept for raising the bound as far as lists can."""


class Finish:
    def __init__(self, space: Workspace, term_sums: TermSums) -> None:
        self._space, self._term_sums = space, term_sums
        largest_first = np.argsort([-len(pricer.keys) for pricer in space.pricers], kind="stable")
        middle = max(0, (len(largest_first) - space.budget.workers) // 2)
        self._probes = [Probe(int(block)) for block in largest_first[middle:][: space.budget.workers]]
        self._checked_at = self._wasted = 0.0
        self._checks: list[tuple[float, float]] = []
        self._had_last_chance = self.succeeded = False

    def attempt_outright(self) -> None:
        """List every column, which general blocks with narrow boundaries allow."""
        space = self._space
        if all(pricer.provisional for pricer in space.pricers):
            lists = Enumeration(space, space.own_costs(), self._term_sums)
            self._attempt(lists, np.full(len(space.blocks), math.inf), _OUTRIGHT_SECONDS)

    def consider(self, objectives: Sequence[Objective], least: Callable[[int], float]) -> None:
        """Enumerate if the time has come. `least` gives the least known pricing value of a block."""
        space, budget = self._space, self._space.budget
        spent = max(space.round_seconds, _SHORTEST_SECONDS)
        is_late = budget.remaining * (1 - _LAST_CHANCE) < _LAST_CHANCE * budget.elapsed
        last_chance = is_late and not self._had_last_chance
        is_due = (
            spent > max(CHECK_SPACING * self._checked_at, self._wasted / 2) and space.monitor.has_solution
        )
        if (
            not (last_chance or is_due)
            or not np.isfinite(best := np.array([*map(least, space.blocks)])).all()
        ):
            return
        costs, lists = space.typical_costs(), Enumeration(space, objectives, self._term_sums)
        probed = budget.map(
            lambda probe: probe.forecast(lists, best[probe.block], costs[probe.block], PROBE_EFFORT * spent),
            self._probes,
        )
        self._checked_at = spent
        if not (forecasts := [forecast for forecast in probed if forecast]):
            return
        slack, turns = _needed_slack(space.cutoff - best.sum(), costs), max(1, len(best) / budget.workers)
        seconds = turns * float(np.mean([forecast.seconds_at(slack) for forecast in forecasts]))
        self._checks.append((spent, seconds))
        if last_chance and budget.remaining > 0:
            self._had_last_chance = True
            within = np.mean([forecast.slack_within(budget.remaining / turns / 8) for forecast in forecasts])
            self._attempt(lists, best + min(slack, float(within)) * costs, budget.remaining)
        elif seconds < min((EFFORT if self._waiting_pays() else LARGEST_EFFORT) * spent, budget.remaining):
            self._attempt(lists, best + slack * costs, PERSISTENCE * max(seconds, spent))

    def _waiting_pays(self) -> bool:
        """Whether the last rounds took less time than they cut from the forecast."""
        if len(self._checks) < 3 or len(self._space.monitor.history) < FEWEST_ROUNDS:
            return True
        return not sum(self._checks[-1]) > sum(self._checks[-3])

    def _attempt(self, lists: Enumeration, ceilings: Floats, seconds: float) -> None:
        began = self._space.budget.elapsed
        if lists.begin(dict(enumerate(ceilings.tolist())), seconds / 2):
            lists.conclude(seconds)
        self.succeeded = self._space.monitor.closed
        self._wasted += self._space.budget.elapsed - began


def _needed_slack(gap: float, costs: Floats) -> float:
    """A wide gap is paid off by a wildcard in every other block; a narrow one sits on a few edges."""
    share = 2 * max(gap, 0.0) / costs.sum()
    return min(max(gap, 0.0) / costs.min(), max(share, UNEVENNESS * math.sqrt(share)) + MARGIN)
