"""When to enumerate. Rounds shorten the lists but add rows that slow the kernels, so there is a best time.

1. Whenever the rounds' work has grown by half, a new attempt probes the present multipliers. It gives a bound
   and a forecast, and the best attempt is kept. Probes take a `share` of that work, or one more before an old
   attempt would go on. They stop while one would cost more than the rounds have.
2. That attempt goes on once its forecast is at most `effort` times the rounds' work; or k squared times as
   much, if the rounds have grown k-fold since they last paid, by cutting the forecast by more than they took.
   A swamped attempt never gets that factor, as only rounds may close its gap. It waits again if it proves far
   dearer, and at `growth` times that allowance.
3. When the rounds have stalled, or the user's time limit is near, it gets what is left.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.crg.enumeration.attempt import Attempt, Trend
from treecrg.core.crg.enumeration.branching import Branching
from treecrg.core.crg.enumeration.lists import Lists
from treecrg.core.crg.enumeration.proof import Proof
from treecrg.core.crg.enumeration.saved import Ledger, restored, state_of
from treecrg.core.crg.functions import Row
from treecrg.core.crg.masters.protocol import Master, Prices
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.resume import rows_from
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Floats


class Enumeration:
    """`polish` looks for a better solution, which shortens every list, until that has had so much work."""

    def __init__(self, space: Workspace, backend: Backend, polish: Callable[[float], None]) -> None:
        self._space, self._backend, self._polish = space, backend, polish
        self._kept: Branching | None = None
        self._trend, self._ledger, self._name = Trend(), Ledger(), f"lists of {space.name}"
        self._probed_round, self.succeeded = space.first_duals.rounds, False

    @property
    def gives_bounds(self) -> bool:
        """Whether its lists keep the bound up to date. They do that better than exact pricing."""
        return self._kept is not None and not self._space.goal.by_pricing_alone

    def start(self) -> None:
        self._resume()
        space = self._space
        # General blocks with narrow boundaries can list every column.
        if len(space.refiner.rising) == len(space.blocks) and not space.tree.num_links:
            lists = Lists(space, space.own_costs(), np.zeros(len(space.blocks)), 0.0)
            proof = Proof(space, self._backend, lists)
            attempt = Attempt(space, proof, Trend(), math.inf, TUNED.outright_work)
            self._pursue(Branching(space, attempt), lambda: not attempt.passes or proof.lacks_nothing)

    def consider(self, master: Master, prices: Prices) -> None:
        """Enumerate if the time has come."""
        budget, spent, ledger, kept = self._space.budget, self._spent, self._ledger, self._kept
        affordable = self._affordable(ledger.probed_at)
        is_due = kept is not None and kept.forecast <= self._affordable(spent)
        if spent > (1 + TUNED.share if kept and kept.forecast <= affordable else 1.5) * ledger.probed_at:
            if self._is_probe_too_dear:
                affordable = self._affordable(spent)
            elif is_due or ledger.probing < TUNED.share * spent:
                self._probe(prices, np.array([master.values(block).min() for block in self._space.blocks]))
                affordable = self._affordable(ledger.probed_at)
        is_late = budget.remaining < TUNED.last_chance * (budget.deadline - budget.started) < math.inf
        self._go_on(math.inf if is_late else affordable)

    def conclude(self) -> None:
        """The rounds have stalled, so there is nothing to wait for."""
        self._go_on(TUNED.stalled_effort * max(self._spent, self._space.work["enumeration"]))

    def _resume(self) -> None:
        """Take up a checkpoint's attempt, and go on with it if it was under way.

        One that was saved before its first pass had ended has proved nothing, and is made again.
        """
        space, vault = self._space, self._space.monitor.vault
        if vault and (state := vault.earlier.get(self._name)) and len(state["passes"]):
            attempt, self._ledger = restored(state, space, self._backend)
            self._trend, search = attempt.trend, Branching(space, attempt)
            self._keep(search, rows_from(state), state["multipliers"])
            if self._ledger.allowed:
                # The pass may be long, and a portfolio gives few cores to a method that shows no bound.
                space.record("enumerate", attempt.passes[-1].bound)
                search.advance()
                self._carry_on(search)

    @property
    def _spent(self) -> float:
        return max(self._space.round_work + self._space.proof_work, TUNED.least_work)

    def _affordable(self, unpaid_until: float) -> float:
        if not (paid_at := self._ledger.paid_at):
            return 0.0
        growth = 1.0 if self._kept and self._kept.is_swamped else unpaid_until / paid_at
        return TUNED.effort * self._spent * growth**2

    @property
    def _is_probe_too_dear(self) -> bool:
        """After the early rounds, their rows slow the kernels by about the square of the rounds' growth."""
        if self._kept is None or self._probed_round < TUNED.patience:
            return False
        first_pass = self._kept.attempt.passes[0].work * (self._spent / self._ledger.probed_at) ** 2
        return first_pass > self._spent + TUNED.share * self._kept.total

    def _probe(self, prices: Prices, best: Floats) -> None:
        if not np.isfinite(best).all():
            return
        space, spent, ledger = self._space, self._spent, self._ledger
        self._polish(TUNED.share * spent)
        search = self._brief_search(Lists(space, prices.objectives, best, prices.constant))
        credible = TUNED.stalled_effort**2 * spent  # Larger forecasts are not compared.
        before = min(self._kept.forecast if self._kept else math.inf, credible)
        saved = before - search.forecast
        if saved > spent - ledger.probed_at + search.total:
            ledger.paid_at = spent
        ledger.probing += search.total
        ledger.probed_at, self._probed_round = spent, prices.duals.rounds
        # Later multipliers give shorter lists than the forecast knows, so they win at up to twice as much.
        is_better = saved > -search.total - before or before == credible
        if is_better and search.attempt.passes and not search.ended:
            self._keep(search, space.coupling.rows, prices.duals.multipliers)

    def _brief_search(self, lists: Lists) -> Branching:
        space, ledger, allowed = self._space, self._ledger, TUNED.share * self._spent / 2
        gap = (space.cutoff - lists.estimate) / lists.units.sum()
        slack = min(ledger.slack, max(gap / self._trend.slope, TUNED.first_slack / TUNED.growth))
        effort = TUNED.growth * TUNED.effort * self._spent
        attempt = Attempt(space, Proof(space, self._backend, lists), self._trend, slack, effort, allowed)
        search = Branching(space, attempt)
        self._pursue(search, lambda: search.total + search.attempt.next_work <= allowed)
        # The next probe starts lower, if this one could list nothing.
        ledger.slack = TUNED.first_slack if attempt.passes and attempt.passes[0].slack else ledger.slack / 2
        return search

    def _keep(self, search: Branching, rows: Sequence[Row], multipliers: Floats) -> None:
        self._kept = search
        if vault := self._space.monitor.vault:
            vault.deposit(self._name, partial(state_of, self._space, search, rows, multipliers, self._ledger))

    def _go_on(self, affordable: float) -> None:
        if (search := self._kept) is None:
            return
        if not self._space.monitor.has_solution:
            # There may be none, which only the rounds can prove.
            affordable = min(affordable, TUNED.growth * self._spent)
        # A poor solution, or none, makes the forecast far too high. The lists then find a good one.
        spare = (affordable - TUNED.effort * self._spent) / TUNED.growth
        if search.forecast <= affordable or search.attempt.next_work <= spare:
            self._ledger.allowed = affordable
            self._carry_on(search)

    def _carry_on(self, search: Branching) -> None:
        allowed = self._ledger.allowed

        def worthwhile() -> bool:
            if (after := search.total + search.attempt.next_work) > TUNED.growth * allowed:
                return False
            self._polish(TUNED.share * (self._spent + after))
            return (
                search.forecast <= allowed + search.total
                or search.attempt.next_work <= allowed / TUNED.growth
            )

        self._pursue(search, worthwhile)
        self._kept = None if search.ended else search
        self._ledger.allowed = allowed if self._space.budget.spent() else 0.0

    def _pursue(self, search: Branching, worthwhile: Callable[[], bool]) -> None:
        monitor = self._space.monitor
        # `worthwhile` may find the solution that closes the gap.
        while not (search.ended or monitor.closed) and worthwhile() and not monitor.closed:
            self._space.budget.check()
            search.advance()
            self.succeeded = monitor.closed
