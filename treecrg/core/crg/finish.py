"""When to enumerate. Rounds shorten the lists but add rows that slow the kernels, so there is a best time.

1. Whenever the rounds' time has grown by `SPACING`, a new attempt gets `PROBING` of that time.
   That gives a bound, and a forecast. Only the attempt with the best forecast is kept.
2. That attempt goes on for as long as its forecast is affordable: `EFFORT` of the rounds' time while they cut
   the forecast by more than they take, and `IMPATIENT_EFFORT` once they do not.
3. When the rounds have stalled, or the time limit is near, it gets the time that is left.
"""

import math
from collections.abc import Callable

import numpy as np

from treecrg.core.backend import Backend
from treecrg.core.crg.attempt import GROWTH, Attempt
from treecrg.core.crg.enumeration import Enumeration
from treecrg.core.crg.master import Prices
from treecrg.core.crg.workspace import Workspace

SPACING, PROBING = 1.4, 0.1
EFFORT, IMPATIENT_EFFORT, STALLED_EFFORT = 0.7, 3.0, 40.0
_POLISH = 0.1
"""The share of a long attempt's forecast that is first spent on a better solution, which shortens it."""
_FIRST_SLACK = 0.15
_SHORTEST_SECONDS, _OUTRIGHT_SECONDS = 0.02, 1.0
_USABLE = 0.95
"""The share of the time left that lists may take. The rest is for matching them."""
_LAST_CHANCE, _IMPATIENT_LAST_CHANCE = 0.35, 0.7
"""The share of the time limit that is kept for lists, as they raise the bound faster than rounds do."""


class Finish:
    """`polish` looks for a better solution for about so many seconds."""

    def __init__(self, space: Workspace, backend: Backend, polish: Callable[[float], None]) -> None:
        self._space, self._backend, self._polish = space, backend, polish
        self._kept: Attempt | None = None
        self._slack, self._checked_at, self._wasted = _FIRST_SLACK, 0.0, 0.0
        self._probed, self._overhead, self._rate = 0.0, math.inf, 1.0
        self._checks: list[tuple[float, float]] = []
        """The rounds' time at each check, and the kept attempt's forecast then."""
        self.succeeded = self._has_bounded = False

    @property
    def gives_bounds(self) -> bool:
        """Whether its lists keep the bound up to date. They do that better than exact pricing."""
        return self._has_bounded and not self._space.goal.by_pricing_alone

    def attempt_outright(self) -> None:
        """List every column, which general blocks with narrow boundaries allow."""
        space = self._space
        if len(space.refiner) == len(space.blocks) and not space.tree.num_links:
            lists = Enumeration(space, self._backend, space.own_costs(), np.zeros(len(space.blocks)))
            self._pursue(Attempt(space, lists, np.zeros(len(space.blocks)), math.inf), _OUTRIGHT_SECONDS, 0.0)

    def consider(self, prices: Prices, least: Callable[[int], float]) -> None:
        """Enumerate if the time has come. `least` gives the least known pricing value of a block."""
        space, budget, spent = self._space, self._space.budget, self._spent
        share = _LAST_CHANCE if self._waiting_pays() else _IMPATIENT_LAST_CHANCE
        late = (
            self._kept is not None
            and budget.remaining < share * (budget.deadline - budget.started) < math.inf
        )
        if late or (
            spent > max(SPACING * self._checked_at, self._wasted / 2, self._probed / (3 * PROBING))
            and space.monitor.has_solution
        ):
            self._checked_at = spent
            self._probe(prices, np.array([*map(least, space.blocks)]))
            effort = EFFORT if self._waiting_pays() else IMPATIENT_EFFORT
            self._go_on(math.inf if late else effort * spent)

    def conclude(self) -> None:
        """The rounds have stalled, so there is nothing to wait for."""
        self._go_on(STALLED_EFFORT * max(self._spent, self._wasted))

    @property
    def _spent(self) -> float:
        return max(self._space.round_work + self._space.proof_work, _SHORTEST_SECONDS)

    def _probe(self, prices: Prices, best: np.ndarray) -> None:
        if not np.isfinite(best).all():
            return
        lists, seconds = (
            Enumeration(self._space, self._backend, prices.objectives, best, prices.constant),
            PROBING * self._spent,
        )
        attempt = Attempt(self._space, lists, best, self._slack, self._rate)
        self._pursue(attempt, max(10 * seconds, self._spent), 0.0, seconds)
        self._probed, self._rate = self._probed + attempt.total, attempt.rate
        self._has_bounded = bool(attempt.passes) and attempt.total < self._spent / 2
        self._overhead = min([self._overhead, *(one.work for one in attempt.passes)])
        quick = [
            one.slack for one in attempt.passes if one.work < max(seconds / GROWTH, 2 * self._overhead)
        ]
        self._slack = max(quick, default=self._slack * 0.6)
        if not attempt.ended and (
            self._kept is None or attempt.forecast <= self._kept.forecast or self._kept.ended
        ):
            self._kept = attempt
        if self._kept:
            self._checks.append((self._spent, self._kept.forecast))

    def _go_on(self, affordable: float) -> None:
        attempt, monitor = self._kept, self._space.monitor
        if attempt is None or monitor.closed or attempt.forecast > affordable:
            return
        if attempt.forecast > self._spent and not attempt.polished:
            attempt.polished = True
            self._polish(min(_POLISH * attempt.forecast, self._spent))
        before = attempt.total
        self._pursue(attempt, math.inf, affordable)
        self._wasted += attempt.total - before
        self._kept = None if attempt.ended else attempt

    def _pursue(self, attempt: Attempt, longest: float, affordable: float, granted: float = 0.0) -> None:
        """Take passes of at most `longest` seconds, for the time granted or while it is affordable."""
        space, before = self._space, attempt.total
        while not (attempt.ended or space.monitor.closed):
            used = attempt.total - before
            if attempt.forecast > affordable + used and used + attempt.next_work > granted:
                break
            space.budget.check()
            attempt.advance(longest)
            self.succeeded = space.monitor.closed

    def _waiting_pays(self) -> bool:
        """Whether the last rounds took less time than they cut from the forecast."""
        if len(self._checks) < 4:
            return True
        (then, before), (now, after) = self._checks[-3], self._checks[-1]
        return not before - after < now - then
