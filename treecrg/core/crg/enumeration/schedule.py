"""When to enumerate. Rounds shorten the lists but add rows that slow the kernels, so there is a best time.

1. Whenever the rounds' work has grown by `SPACING`, a new attempt probes the present multipliers. It gives a
   bound and a forecast, and the best attempt is kept. Probes take `PROBING` of that work, or one more before
   an old attempt would go on. They stop while one would cost more than the rounds have.
2. That attempt goes on once its forecast is at most `EFFORT` times the rounds' work; or k squared times as
   much, if the rounds have grown k-fold since they last paid: cut the forecast by more than they took, or
   raised the estimate well. A swamped attempt never gets that factor, as only rounds may close its gap. It
   waits again if it proves far dearer, and at `OVERRUN` times that allowance.
3. When the rounds have stalled, or the user's time limit is near, it gets what is left.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import attrs
import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.crg.enumeration.attempt import GROWTH, Attempt, Trend
from treecrg.core.crg.enumeration.branching import Branching
from treecrg.core.crg.enumeration.lists import Lists
from treecrg.core.crg.enumeration.proof import Proof
from treecrg.core.crg.enumeration.saved import attempt_from, state_of
from treecrg.core.crg.masters.protocol import Prices
from treecrg.core.crg.resume import rows_from
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Floats

SPACING, PROBING = 1.5, 0.25
EFFORT, STALLED_EFFORT, OVERRUN = 2.0, 30.0, 3.0
LAST_CHANCE = 0.4
"""The share of the time limit that is kept for lists, as they raise the bound faster than rounds do."""
_CREDIBLE = 1e4
"""Forecasts beyond so many times the rounds' work are not compared."""
POLISH = 0.2
"""Before any lists, the search for a better solution, which shortens them, gets this share of the work."""
_EARLY_ROUNDS = 30
"""After these, the rows that the rounds add slow the kernels by about the square of the rounds' growth."""
_FIRST_SLACK = 0.15
_LEAST_WORK, _OUTRIGHT_WORK = 0.02, 2.0


@attrs.define
class _Ledger:
    """In work: what the probes took, and the rounds' total at the last probe and at the last that paid.

    Attributes:
        allowed: The forecast up to which the kept attempt is going on; 0 while it waits.
        slack: Where the next probe starts.
        estimate: Of the bound that the last probe's multipliers gave, after so many `rounds`.
    """

    probing: float = 0.0
    probed_at: float = 0.0
    paid_at: float = 0.0
    allowed: float = 0.0
    slack: float = _FIRST_SLACK
    estimate: float = -math.inf
    rounds: float = 0.0


class Enumeration:
    """`polish` looks for a better solution, until that has had about so much work."""

    def __init__(self, space: Workspace, backend: Backend, polish: Callable[[float], None]) -> None:
        self._space, self._backend, self._polish = space, backend, polish
        self._kept: Attempt | Branching | None = None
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
            rate, slope, *_ = state["trend"].tolist()  # A file may have a third number, which nothing needs.
            self._trend, self._ledger = Trend(rate, slope), _Ledger(*state["ledger"].tolist())
            attempt = attempt_from(state, space, self._backend, self._trend)
            self._keep(attempt, rows_from(state), state["multipliers"])
            if self._ledger.allowed:
                # The pass may be long, and a portfolio gives few cores to a method that shows no bound.
                space.record("enumerate", attempt.passes[-1].bound)
                attempt.advance()
                self._carry_on(attempt)

    def attempt_outright(self) -> None:
        """List every column, which general blocks with narrow boundaries allow."""
        space = self._space
        if len(space.refiner) == len(space.blocks) and not space.tree.num_links:
            lists = Lists(space, space.own_costs(), np.zeros(len(space.blocks)), 0.0)
            enumeration = Proof(space, self._backend, lists)
            attempt = Attempt(space, enumeration, Trend(), math.inf, _OUTRIGHT_WORK)
            self._pursue(attempt, lambda: not attempt.passes or enumeration.lacks_nothing)

    def consider(self, prices: Prices, least: Callable[[int], float]) -> None:
        """Enumerate if the time has come. `least` gives the least known pricing value of a block."""
        budget, spent, ledger = self._space.budget, self._spent, self._ledger
        affordable = self._affordable(ledger.probed_at)
        if spent > SPACING * ledger.probed_at:
            if self._is_probe_too_dear:
                affordable = self._affordable(spent)
            elif self._is_due or ledger.probing < PROBING * spent:
                self._probe(prices, np.array([*map(least, self._space.blocks)]))
                affordable = self._affordable(ledger.probed_at)
        is_late = budget.remaining < LAST_CHANCE * (budget.deadline - budget.started) < math.inf
        self._go_on(math.inf if is_late else affordable)

    def conclude(self) -> None:
        """The rounds have stalled, so there is nothing to wait for."""
        self._go_on(STALLED_EFFORT * max(self._spent, self._space.work["enumeration"]))

    @property
    def _spent(self) -> float:
        return max(self._space.round_work + self._space.proof_work, _LEAST_WORK)

    @property
    def _is_due(self) -> bool:
        """Whether the kept attempt would go on, if the rounds have not paid since it was made."""
        return self._kept is not None and self._kept.forecast <= self._affordable(self._spent)

    def _affordable(self, unpaid_until: float) -> float:
        if not (paid_at := self._ledger.paid_at):
            return 0.0
        growth = 1.0 if self._kept and self._kept.is_swamped else unpaid_until / paid_at
        return EFFORT * self._spent * growth**2

    @property
    def _is_probe_too_dear(self) -> bool:
        kept, ledger = self._kept, self._ledger
        if kept is None or ledger.rounds < _EARLY_ROUNDS:
            return False
        return (
            kept.passes[0].work * (self._spent / ledger.probed_at) ** 2 > self._spent + PROBING * kept.total
        )

    def _probe(self, prices: Prices, best: Floats) -> None:
        if not np.isfinite(best).all():
            return
        space, spent, ledger = self._space, self._spent, self._ledger
        self._polish(POLISH * spent)
        lists = Lists(space, prices.objectives, best, prices.constant)
        estimate, unit = best.sum() + prices.constant, lists.units.sum()
        gap, rise = (space.cutoff - estimate) / unit, (estimate - ledger.estimate) / unit
        attempt = self._brief_attempt(lists, max(gap / self._trend.slope, _FIRST_SLACK / 4))
        before = min(self._kept.forecast if self._kept else math.inf, _CREDIBLE * spent)
        saved = before - attempt.forecast
        if saved > spent - ledger.probed_at + attempt.total or rise > min(gap, _FIRST_SLACK) / 2:
            ledger.paid_at = spent
        # Later multipliers give shorter lists than the forecast knows, so they win at up to twice as much.
        if (saved > -attempt.total - before or before == _CREDIBLE * spent) and not attempt.ended:
            self._keep(attempt, space.coupling.rows, prices.duals.multipliers)
        ledger.probing += attempt.total
        ledger.probed_at, ledger.estimate, ledger.rounds = spent, estimate, prices.duals.rounds

    def _brief_attempt(self, lists: Lists, most_slack: float) -> Attempt:
        space, spent, ledger = self._space, self._spent, self._ledger
        enumeration, share = Proof(space, self._backend, lists), PROBING * spent / 3
        attempt = Attempt(space, enumeration, self._trend, min(ledger.slack, most_slack), 10 * spent, share)
        self._pursue(attempt, lambda: attempt.total + attempt.next_work <= share)
        # The next probe starts where it can afford to.
        quick = [one.slack for one in attempt.passes if one.work < share / GROWTH]
        listed = attempt.passes and attempt.passes[0].slack
        ledger.slack = max([_FIRST_SLACK, *quick]) if listed else ledger.slack / 2
        return attempt

    def _keep(self, attempt: Attempt, rows: Sequence[tuple[int, Hashable]], multipliers: Floats) -> None:
        schedule: dict[str, attrs.AttrsInstance] = {"trend": self._trend, "ledger": self._ledger}
        self._kept = attempt
        if vault := self._space.monitor.vault:
            vault.deposit(self._name, partial(state_of, self._space, attempt, rows, multipliers, schedule))

    def _go_on(self, affordable: float) -> None:
        attempt = self._kept
        if attempt is None:
            return
        if not self._space.monitor.has_solution:
            # There may be none, which only the rounds can prove.
            affordable = min(affordable, OVERRUN * self._spent)
        # A poor solution, or none, makes the forecast far too high. The lists then find a good one.
        if (
            attempt.forecast <= affordable
            or attempt.next_work <= (affordable - EFFORT * self._spent) / GROWTH
        ):
            self._ledger.allowed = affordable
            self._carry_on(attempt)

    def _carry_on(self, attempt: Attempt | Branching) -> None:
        allowed = self._ledger.allowed

        def worthwhile() -> bool:
            if attempt.total + attempt.next_work > OVERRUN * allowed:
                return False
            self._polish(POLISH * (self._spent + attempt.total + attempt.next_work))
            return attempt.forecast <= allowed + attempt.total or attempt.next_work <= allowed / GROWTH

        self._pursue(attempt, worthwhile)
        if attempt.ended and attempt.cramped:
            attempt = Branching(self._space, self._backend, self._trend, attempt)
            self._pursue(attempt, worthwhile)
        self._kept = None if attempt.ended else attempt
        self._ledger.allowed = allowed if self._space.budget.spent() else 0.0

    def _pursue(self, attempt: Attempt | Branching, worthwhile: Callable[[], bool]) -> None:
        monitor = self._space.monitor
        # `worthwhile` may find the solution that closes the gap.
        while not (attempt.ended or monitor.closed) and worthwhile() and not monitor.closed:
            self._space.budget.check()
            attempt.advance()
            self.succeeded = monitor.closed
