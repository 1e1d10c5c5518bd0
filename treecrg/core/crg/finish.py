"""When to enumerate. Rounds shorten the lists but add rows that slow the kernels, so there is a best time."""

import math
from collections.abc import Callable

import numpy as np

from treecrg.core.backend import Backend
from treecrg.core.crg.enumeration import Enumeration
from treecrg.core.crg.forecast import Forecaster, Outlook
from treecrg.core.crg.master import Prices
from treecrg.core.crg.workspace import Workspace

# Efforts are shares of the time that the rounds have taken.
EFFORT, IMPATIENT_EFFORT, STALLED_EFFORT = 0.6, 3.0, 40.0
"""What an attempt may cost while rounds shorten it, once they do not, and once they have stalled."""
PROBE_EFFORT, BOUND_EFFORT = 0.04, 0.15
CHECK_SPACING, FEWEST_ROUNDS = 1.4, 12
REHEARSAL, POLISH = 0.1, 0.1
"""Shares of a long attempt's forecast, spent first on shorter lists and on a better solution."""
PERSISTENCE = 4.0
"""An attempt is given up after so many times its forecast."""
UNEVENNESS, MARGIN = 1.6, 0.1
_YIELD = 1 / 3
"""About the share of the blocks' slack by which one pass of lists raises the bound."""
_SHORTEST_SECONDS = 0.02
_QUIET_SECONDS = 1.0
"""A run that ends sooner has no use for a bound on the way."""
_OUTRIGHT_SECONDS = 2.0
_USABLE = 0.97
"""The share of the time left that lists may take. The rest is for matching them."""
_LAST_CHANCE = 0.75
"""The share of the time left that is kept for raising the bound as far as lists can."""


class Finish:
    """Keeps the multipliers of each check, and enumerates under those with the best forecast.

    Args:
        polish: Looks for a better solution for about so many seconds.
    """

    def __init__(self, space: Workspace, backend: Backend, polish: Callable[[float], None]) -> None:
        self._space, self._backend, self._polish = space, backend, polish
        self._forecaster = Forecaster(space)
        self._outlooks: list[Outlook] = []
        self._checked_at = self._rehearsed_at = self._wasted = 0.0
        self._last_chance = _LAST_CHANCE * (space.budget.deadline - space.budget.started)
        self.succeeded = False

    @property
    def gives_bounds(self) -> bool:
        """Whether its lists keep the bound up to date. They do that better than exact pricing."""
        return bool(self._outlooks) and not self._space.goal.by_pricing_alone

    def attempt_outright(self) -> None:
        """List every column, which general blocks with narrow boundaries allow."""
        space = self._space
        if len(space.refiner) == len(space.blocks):
            outlook = Outlook(objectives=space.own_costs(), best=np.zeros(len(space.blocks)), spent=0.0)
            self._attempt(outlook, math.inf, _OUTRIGHT_SECONDS)

    def consider(self, prices: Prices, least: Callable[[int], float]) -> None:
        """Enumerate if the time has come. `least` gives the least known pricing value of a block."""
        space, budget, spent = self._space, self._space.budget, self._spent
        import os

        if len(space.monitor.history) < int(os.environ.get("NOFIN", 0)):
            return
        last_chance = bool(self._outlooks) and budget.remaining < self._last_chance < math.inf
        is_due = spent > max(CHECK_SPACING * self._checked_at, self._wasted / 4)
        if not (last_chance or (is_due and space.monitor.has_solution)):
            return
        best = np.array([*map(least, space.blocks)])
        outlook = Outlook(objectives=prices.objectives, best=best, spent=spent, constant=prices.constant)
        if np.isfinite(outlook.best).all():
            self._checked_at = spent
            self._forecaster.probe(outlook, self._lists(outlook), PROBE_EFFORT * spent)
            self._outlooks += [outlook] if outlook.probed else []
        if last_chance:
            self._insist(math.inf)
            self._last_chance = _LAST_CHANCE * budget.remaining
        elif self._outlooks:
            self._act()

    def conclude(self) -> None:
        """The rounds have stalled, so there is nothing to wait for."""
        if self._outlooks:
            self._insist(STALLED_EFFORT * self._spent)

    @property
    def _spent(self) -> float:
        return max(self._space.round_seconds + self._space.proof_seconds, _SHORTEST_SECONDS)

    def _act(self) -> None:
        spent, outlook = self._spent, min(self._outlooks, key=self._seconds)
        if self._is_time(outlook) and self._seconds(outlook) > spent and not outlook.prepared:
            self._prepare(outlook, self._seconds(outlook))
        if self._is_time(outlook):
            seconds = PERSISTENCE * max(self._seconds(outlook), spent)
            self._attempt(outlook, self._needed_slack(outlook), seconds)
        elif spent > max(_QUIET_SECONDS, 2 * self._rehearsed_at) and not self._space.monitor.closed:
            self._rehearse(self._furthest_reaching(BOUND_EFFORT * spent), BOUND_EFFORT * spent)

    def _is_time(self, outlook: Outlook) -> bool:
        effort = EFFORT if self._waiting_pays() else IMPATIENT_EFFORT
        affordable = min(effort * self._spent, self._space.budget.remaining)
        return self._seconds(outlook) < affordable and not self._space.monitor.closed

    def _waiting_pays(self) -> bool:
        """Whether the last rounds took less time than they cut from the forecast."""
        outlooks = self._outlooks
        if len(outlooks) < 3 or len(self._space.monitor.history) < FEWEST_ROUNDS:
            return True
        before, now = (min(map(self._seconds, some)) for some in (outlooks[:-2], outlooks))
        return not before - now < outlooks[-1].spent - outlooks[-3].spent

    def _insist(self, seconds: float) -> None:
        """Raise the bound as far as so many seconds allow, even if that will not close the gap.

        The rehearsal's lists are kept, so that a block far slower than its forecast does not spoil the rest.
        """
        budget, monitor, forecaster = self._space.budget, self._space.monitor, self._forecaster
        end = budget.clock() + min(seconds, _USABLE * budget.remaining)
        while self._outlooks and not monitor.closed and not budget.spent() and end > budget.clock():
            half = (end - budget.clock()) / 2
            outlook = self._furthest_reaching(half)
            lists = self._prepare(outlook, min(self._seconds(outlook), half))
            self._outlooks.remove(outlook)
            if lists is None:
                forecaster.doubt(PERSISTENCE)
            elif not monitor.closed:
                within = forecaster.slack_within(outlook, (end - budget.clock()) / 2)
                slack = min(self._needed_slack(outlook), within)
                lists.raise_to(self._ceilings(outlook, slack), end - budget.clock())
                lists.conclude(end - budget.clock())
                self.succeeded = monitor.closed
                return

    def _prepare(self, outlook: Outlook, seconds: float) -> Enumeration | None:
        """Before a long attempt: a better solution shortens it, and a rehearsal tests its forecast."""
        outlook.prepared = True
        self._polish(min(POLISH * seconds, self._spent))
        return self._rehearse(outlook, REHEARSAL * seconds)

    def _rehearse(self, outlook: Outlook, seconds: float) -> Enumeration | None:
        """One pass of lists, as long as so many seconds allow. It gives a bound, and often a solution."""
        slack = min(self._needed_slack(outlook), self._forecaster.slack_within(outlook, seconds))
        lists, began = self._lists(outlook), self._space.budget.clock()
        self._rehearsed_at = self._spent
        if not lists.begin(self._ceilings(outlook, slack), PERSISTENCE * seconds):
            return None
        self._forecaster.calibrate(outlook, slack, lists.first, self._space.budget.clock() - began)
        lists.conclude(0.0)
        self.succeeded = self._space.monitor.closed
        return lists

    def _attempt(self, outlook: Outlook, slack: float, seconds: float) -> None:
        lists, budget, began = self._lists(outlook), self._space.budget, self._space.budget.clock()
        if lists.begin(self._ceilings(outlook, slack), seconds / 2):
            lists.conclude(min(seconds, _USABLE * budget.remaining))
        self.succeeded = self._space.monitor.closed
        self._wasted += budget.clock() - began
        self._outlooks = [other for other in self._outlooks if other is not outlook]

    def _lists(self, outlook: Outlook) -> Enumeration:
        return Enumeration(self._space, self._backend, outlook.objectives, outlook.constant)

    def _ceilings(self, outlook: Outlook, slack: float) -> dict[int, float]:
        """Blocks with most terms come first: they take longest, and would leave the other workers idle."""
        ceilings = outlook.best + slack * self._space.typical_costs()
        order = sorted(self._space.blocks, key=lambda block: -len(outlook.objectives[block].terms))
        return {block: float(ceilings[block]) for block in order}

    def _seconds(self, outlook: Outlook) -> float:
        return self._forecaster.seconds_at(outlook, self._needed_slack(outlook))

    def _furthest_reaching(self, seconds: float) -> Outlook:
        """The one that promises the best bound from listing for so many seconds."""
        forecaster, costs = self._forecaster, self._space.typical_costs()

        def reach(outlook: Outlook) -> tuple[float, float]:
            bound = outlook.estimate + forecaster.slack_within(outlook, seconds) * costs.sum() * _YIELD
            return -max(forecaster.seconds_at(outlook, 0.0), seconds), bound

        return max(self._outlooks, key=reach)

    def _needed_slack(self, outlook: Outlook) -> float:
        """A wide gap is paid off by a wildcard in every other block; a narrow one sits on a few edges."""
        gap, costs = max(self._space.cutoff - outlook.estimate, 0.0), self._space.typical_costs()
        share = 2 * gap / costs.sum()
        return min(gap / costs.min(), max(share, UNEVENNESS * math.sqrt(share)) + MARGIN)
