"""When to enumerate. Rounds shorten the lists but add rows that slow the kernels, so there is a best time.

1. Whenever the rounds' work has grown by `SPACING`, a new attempt probes the present multipliers. It gives a
   bound and a forecast, and the best attempt is kept. Probes take `PROBING` of that work, or one more before
   an old attempt would go on.
2. That attempt goes on once its forecast is at most `EFFORT` times the rounds' work; or k squared times as
   much, if the rounds have grown k-fold since they last paid: cut the forecast by more than they took, or
   raised the estimate well. It waits again if it proves far dearer, and at `OVERRUN` times that allowance.
3. When the rounds have stalled, or the user's time limit is near, it gets what is left.
"""

import math
from collections.abc import Callable, Hashable, Sequence

import attrs
import numpy as np

from treecrg.core.backend import Backend
from treecrg.core.crg import saved_finish
from treecrg.core.crg.attempt import GROWTH, Attempt, Trend
from treecrg.core.crg.enumeration import Enumeration
from treecrg.core.crg.lists import Lists
from treecrg.core.crg.master import Prices
from treecrg.core.crg.resume import rows_from
from treecrg.core.crg.workspace import Workspace
from treecrg.core.vault import State
from treecrg.model.arrays import Floats

SPACING, PROBING = 1.5, 0.25
EFFORT, STALLED_EFFORT, OVERRUN = 1.5, 30.0, 3.0
LAST_CHANCE = 0.4
"""The share of the time limit that is kept for lists, as they raise the bound faster than rounds do."""
_CREDIBLE = 1e4
"""Forecasts beyond so many times the rounds' work are not compared."""
_POLISH = 0.05
"""The share of a long attempt's forecast that is first spent on a better solution, which shortens it."""
_FIRST_SLACK = 0.15
_LEAST_WORK, _OUTRIGHT_WORK = 0.02, 2.0


@attrs.define
class _Ledger:
    """In work: what the probes took, and the rounds' total at the last probe and at the last that paid.

    Attributes:
        allowed: The forecast up to which the kept attempt is going on; 0 while it waits.
        slack: Where the next probe starts.
        estimate: Of the bound that the last probe's multipliers gave.
    """

    probing: float = 0.0
    probed_at: float = 0.0
    paid_at: float = 0.0
    allowed: float = 0.0
    slack: float = _FIRST_SLACK
    estimate: float = -math.inf


class Finish:
    """`polish` looks for a better solution, until that has had about so much work."""

    def __init__(self, space: Workspace, backend: Backend, polish: Callable[[float], None]) -> None:
        self._space, self._backend, self._polish = space, backend, polish
        self._kept: Attempt | None = None
        self._trend, self._ledger, self._name = Trend(), _Ledger(), f"lists of {space.name}"
        self.succeeded = False

    @property
    def gives_bounds(self) -> bool:
        """Whether its lists keep the bound up to date. They do that better than exact pricing."""
        return self._kept is not None and not self._space.goal.by_pricing_alone

    def resume(self) -> None:
        """Take up a checkpoint's attempt, and go on with it if it was under way."""
        space, vault = self._space, self._space.monitor.vault
        if vault and (state := vault.earlier.get(self._name)):
            self._trend, self._ledger = Trend(*state["trend"].tolist()), _Ledger(*state["ledger"].tolist())
            space.work |= dict(zip(state["phases"].tolist(), state["work"].tolist(), strict=True))
            attempt = saved_finish.attempt_from(state, space, self._backend, self._trend)
            self._keep(attempt, rows_from(state), state["multipliers"])
            if self._ledger.allowed:
                attempt.advance()
                self._carry_on(attempt)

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
        space, budget, spent, ledger = self._space, self._space.budget, self._spent, self._ledger
        if spent > SPACING * ledger.probed_at:
            about_to_go_on = self._kept is not None and self._kept.forecast <= self._affordable
            if about_to_go_on or ledger.probing < PROBING * spent:
                self._probe(prices, np.array([*map(least, space.blocks)]))
        is_late = budget.remaining < LAST_CHANCE * (budget.deadline - budget.started) < math.inf
        self._go_on(math.inf if is_late else self._affordable)

    def conclude(self) -> None:
        """The rounds have stalled, so there is nothing to wait for."""
        self._go_on(STALLED_EFFORT * max(self._spent, self._space.work["enumeration"]))

    @property
    def _spent(self) -> float:
        return max(self._space.round_work + self._space.proof_work, _LEAST_WORK)

    @property
    def _affordable(self) -> float:
        ledger = self._ledger
        return EFFORT * self._spent * (ledger.probed_at / ledger.paid_at) ** 2 if ledger.paid_at else 0.0

    def _probe(self, prices: Prices, best: Floats) -> None:
        if not np.isfinite(best).all():
            return
        space, spent, ledger = self._space, self._spent, self._ledger
        estimate, unit = best.sum() + prices.constant, space.typical_costs().sum()
        gap, rise = (space.cutoff - estimate) / unit, (estimate - ledger.estimate) / unit
        attempt = self._brief_attempt(prices, best, max(gap / self._trend.slope, _FIRST_SLACK / 4))
        before = min(self._kept.forecast if self._kept else math.inf, _CREDIBLE * spent)
        saved = before - attempt.forecast
        if saved > spent - ledger.probed_at + attempt.total or rise > min(gap, _FIRST_SLACK) / 2:
            ledger.paid_at = spent
        if (saved > -attempt.total or before == _CREDIBLE * spent) and not attempt.ended:
            self._keep(attempt, space.coupling.rows, prices.duals.multipliers)
        ledger.probing, ledger.probed_at, ledger.estimate = ledger.probing + attempt.total, spent, estimate

    def _brief_attempt(self, prices: Prices, best: Floats, most_slack: float) -> Attempt:
        space, spent, ledger = self._space, self._spent, self._ledger
        enumeration = Enumeration(
            space, self._backend, Lists(space, prices.objectives, best, prices.constant)
        )
        attempt = Attempt(space, enumeration, self._trend, min(ledger.slack, most_slack), 10 * spent)
        share = PROBING * spent / 3
        self._pursue(attempt, lambda: attempt.total + attempt.next_work <= share)
        # The next probe starts where it can afford to.
        quick = [one.slack for one in attempt.passes if one.work < share / GROWTH]
        listed = attempt.passes and attempt.passes[0].slack
        ledger.slack = max([_FIRST_SLACK, *quick]) if listed else ledger.slack / 2
        return attempt

    def _keep(self, attempt: Attempt, rows: Sequence[tuple[int, Hashable]], multipliers: Floats) -> None:
        def state() -> State:
            phases, work = zip(*dict(self._space.work).items(), strict=True)
            schedule = {"trend": attrs.astuple(self._trend), "ledger": attrs.astuple(self._ledger)}
            return {
                **saved_finish.state_of(self._space, attempt, rows, multipliers),
                **{
                    name: np.array(part)
                    for name, part in (schedule | {"phases": phases, "work": work}).items()
                },
            }

        self._kept = attempt
        if vault := self._space.monitor.vault:
            vault.deposit(self._name, lambda: {} if attempt.ended else state())

    def _go_on(self, affordable: float) -> None:
        attempt = self._kept
        if attempt is None or self._space.monitor.closed:
            return
        if not self._space.monitor.has_solution:
            # There may be none, which only the rounds can prove.
            affordable = min(affordable, OVERRUN * self._spent)
        # A poor solution, or none, makes the forecast far too high. The lists then find a good one.
        if attempt.forecast > affordable and attempt.next_work > (affordable - EFFORT * self._spent) / GROWTH:
            return
        if attempt.forecast > self._spent:
            self._polish(min(_POLISH * attempt.forecast, self._spent))
        self._ledger.allowed = affordable
        self._carry_on(attempt)

    def _carry_on(self, attempt: Attempt) -> None:
        allowed = self._ledger.allowed

        def worthwhile() -> bool:
            near_its_end = (
                attempt.forecast <= allowed + attempt.total or attempt.next_work <= allowed / GROWTH
            )
            return near_its_end and attempt.total + attempt.next_work <= OVERRUN * allowed

        self._pursue(attempt, worthwhile)
        self._kept = None if attempt.ended else attempt
        self._ledger.allowed = allowed if self._space.budget.spent() else 0.0

    def _pursue(self, attempt: Attempt, worthwhile: Callable[[], bool]) -> None:
        while not (attempt.ended or self._space.monitor.closed) and worthwhile():
            self._space.budget.check()
            attempt.advance()
        self.succeeded = self._space.monitor.closed
