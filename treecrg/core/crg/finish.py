"""When to enumerate. Rounds shorten the lists but add rows that slow the kernels, so there is a best time.

1. Whenever the rounds' work has grown by `SPACING`, a new attempt probes the present multipliers, unless the
   probes have had `PROBING` of that work. It gives a bound and a forecast. The best attempt is kept.
2. That attempt goes on while its forecast is at most `EFFORT` times the rounds' work; or k squared times as
   much, if the rounds have grown k-fold since they last cut the forecast by more than they took.
3. When the rounds have stalled, or the user's time limit is near, it gets what is left.
"""

import math
from collections.abc import Callable

import numpy as np

from treecrg.core.backend import Backend
from treecrg.core.crg.attempt import GROWTH, Attempt, Trend
from treecrg.core.crg.enumeration import Enumeration
from treecrg.core.crg.lists import Lists
from treecrg.core.crg.master import Prices
from treecrg.core.crg.workspace import Workspace
from treecrg.model.arrays import Floats

SPACING, PROBING = 1.5, 0.4
EFFORT, STALLED_EFFORT = 1.5, 100.0
LAST_CHANCE = 0.4
"""The share of the time limit that is kept for lists, as they raise the bound faster than rounds do."""
_POLISH = 0.05
"""The share of a long attempt's forecast that is first spent on a better solution, which shortens it."""
_FIRST_SLACK = 0.15
_LEAST_WORK, _OUTRIGHT_WORK = 0.02, 2.0


class Finish:
    """`polish` looks for a better solution, until that has had about so much work."""

    def __init__(self, space: Workspace, backend: Backend, polish: Callable[[float], None]) -> None:
        self._space, self._backend, self._polish = space, backend, polish
        self._kept: Attempt | None = None
        self._trend, self._slack = Trend(), _FIRST_SLACK
        self._probing = self._probed_at = self._paid_at = 0.0
        self.succeeded = False

    @property
    def gives_bounds(self) -> bool:
        """Whether its lists keep the bound up to date. They do that better than exact pricing."""
        return self._kept is not None and not self._space.goal.by_pricing_alone

    def attempt_outright(self) -> None:
        """List every column, which general blocks with narrow boundaries allow."""
        space = self._space
        if len(space.refiner) == len(space.blocks) and not space.tree.num_links:
            lists = Lists(space, space.own_costs(), np.zeros(len(space.blocks)), 0.0)
            enumeration = Enumeration(space, self._backend, lists)
            attempt = Attempt(space, enumeration, Trend(), math.inf, _OUTRIGHT_WORK)
            self._pursue(attempt, lambda: not attempt.passes or enumeration.lacks_nothing)

    def consider(self, prices: Prices, least: Callable[[int], float]) -> None:
        """Enumerate if the time has come. `least` gives the least known pricing value of a block."""
        space, budget, spent = self._space, self._space.budget, self._spent
        due = spent > max(SPACING * self._probed_at, self._probing / PROBING)
        if due and space.monitor.has_solution:
            self._probe(prices, np.array([*map(least, space.blocks)]))
        if budget.remaining < LAST_CHANCE * (budget.deadline - budget.started) < math.inf:
            self._go_on(math.inf)
        elif self._paid_at:
            self._go_on(EFFORT * spent * (self._probed_at / self._paid_at) ** 2)

    def conclude(self) -> None:
        """The rounds have stalled, so there is nothing to wait for."""
        self._go_on(STALLED_EFFORT * max(self._spent, self._space.work["enumeration"]))

    @property
    def _spent(self) -> float:
        return max(self._space.round_work + self._space.proof_work, _LEAST_WORK)

    def _probe(self, prices: Prices, best: Floats) -> None:
        if not np.isfinite(best).all():
            return
        space, spent = self._space, self._spent
        enumeration = Enumeration(
            space, self._backend, Lists(space, prices.objectives, best, prices.constant)
        )
        attempt, share = (
            Attempt(space, enumeration, self._trend, self._slack, 10 * spent),
            PROBING * spent / 3,
        )
        self._pursue(attempt, lambda: attempt.total + attempt.next_work <= share)
        # The next probe starts where it can afford to.
        quick = [one.slack for one in attempt.passes if one.work < share / GROWTH]
        self._slack = (
            max([_FIRST_SLACK, *quick]) if attempt.passes and attempt.passes[0].slack else self._slack / 2
        )
        saved = (self._kept.forecast if self._kept else math.inf) - attempt.forecast
        if saved > spent - self._probed_at + attempt.total:
            self._paid_at = spent
        self._kept = attempt if saved > 0 else self._kept
        self._probing, self._probed_at = self._probing + attempt.total, spent

    def _go_on(self, affordable: float) -> None:
        attempt = self._kept
        if attempt is None or self._space.monitor.closed or attempt.forecast > affordable:
            return
        if attempt.forecast > self._spent:
            self._polish(min(_POLISH * attempt.forecast, self._spent))
        before = attempt.total
        # What it has taken is lost if it stops, so it may go on for some times as much.
        self._pursue(attempt, lambda: attempt.forecast <= affordable + 2 * (attempt.total - before))
        self._kept = None if attempt.ended else attempt

    def _pursue(self, attempt: Attempt, worthwhile: Callable[[], bool]) -> None:
        while not (attempt.ended or self._space.monitor.closed) and worthwhile():
            self._space.budget.check()
            attempt.advance()
            self.succeeded = self._space.monitor.closed
