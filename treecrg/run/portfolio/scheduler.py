"""Hands out the cores, a short turn at a time, until one of the methods has closed the gap."""

import math
import time
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import suppress

from treecrg.errors import SolverError
from treecrg.run.portfolio import claims
from treecrg.run.portfolio.member import Member
from treecrg.runtime.endings import Stopped
from treecrg.runtime.monitor import Monitor
from treecrg.system.threads import GRACE_SECONDS, POLL_SECONDS

_MOST_CREDIT = 0.3


class Portfolio:
    """The backend alone, and any number of decompositions and heuristics, which have no `method`.

    The backend contests the cores with the decomposition that is nearest the end. For the seconds of the
    `head_start`, and then while that one is closing the gap, the decompositions run alone.
    """

    def __init__(
        self, monitor: Monitor, backend: Member, others: list[Member], head_start: float = 0.0
    ) -> None:
        self._monitor, self._budget, self._head_start = monitor, monitor.budget, head_start
        self._backend = backend
        self._everyone = sorted([*others, backend], key=lambda member: not member.method)
        self._active, self._said = list(self._everyone), ""
        self._failure: SolverError | None = None

    def run(self) -> tuple[str, str]:
        """The method with the best bound, and its stopping rule."""
        try:
            self._take_turns()
        finally:
            self._part()
        if self._failure and not (self._monitor.closed or self._budget.cause):
            raise self._failure
        best = max(
            self._provers(self._everyone),
            key=lambda member: self._monitor.strengthened(member.monitor.own_bound),
        )
        ended = best.outcome and best.outcome.done() and not best.outcome.exception()
        return best.method, best.outcome.result() if best.outcome and ended else ""

    def _take_turns(self) -> None:
        began = last = time.monotonic()
        while self._provers(self._active) and not (self._monitor.closed or self._budget.cause):
            now = time.monotonic()
            self._share(self._claims(now - began), now - last)
            last, running = now, [member.outcome for member in self._active if member.outcome]
            wait(running, POLL_SECONDS, FIRST_COMPLETED)
            for member in list(self._active):
                if member.outcome and member.outcome.done():
                    self._retire(member)

    def _provers(self, members: list[Member]) -> list[Member]:
        return [member for member in members if member.method]

    @property
    def _decompositions(self) -> list[Member]:
        """Those at work, the nearest to the end first."""
        members = [member for member in self._provers(self._active) if member is not self._backend]
        return sorted(members, key=lambda member: member.gap)

    def _claims(self, elapsed: float) -> dict[Member, float]:
        backend, ours, provers = self._backend, self._decompositions, self._provers(self._active)
        shares = {member: float(member.most_cores) for member in self._active}
        shares |= {member: claims.of_runner_up(member) for member in ours[1:]}
        if ours and backend in shares:
            shares[ours[0]], shares[backend] = self._contest(ours[0], backend, elapsed)
        may_search = elapsed >= self._head_start or not ours
        for member in shares.keys() - provers:
            shares[member] = may_search * claims.of_heuristics(member, provers, elapsed)
        return shares

    def _contest(self, ours: Member, backend: Member, elapsed: float) -> tuple[float, float]:
        workers = self._budget.workers
        if backend.outcome and (claims.is_hopeless(backend, ours) or self._budget.spare_memory < 0):
            self._say(f"the backend alone is dropped: {self._standing(ours, backend)}", always=True)
            backend.stop()
            self._active.remove(backend)
            return workers, 0.0
        waits = self._head_start and not backend.outcome
        if waits and (elapsed < self._head_start or claims.is_closing(ours, 0.7)):
            return workers, 0.0
        if claims.leads(ours, backend):
            self._say(f"{ours.title} gets the cores: {self._standing(ours, backend)}")
            return workers, claims.TRICKLE
        if claims.lags(ours, backend):
            self._say(f"the backend alone gets the cores: {self._standing(ours, backend)}")
            return 0.25, 1.0
        return (workers, 0.0) if claims.may_borrow(ours, backend, elapsed) else (max(workers - 1, 1), 1.0)

    def _share(self, shares: dict[Member, float], seconds: float) -> None:
        """Each method is owed its share of the time that has passed. Those owed most get the next turn."""
        members, workers = list(self._active), self._budget.workers
        scale = workers / max(sum(shares[member] for member in members), workers)
        for member in members:
            owed = member.credit + (scale * shares[member] - member.cores) * seconds
            member.credit = min(max(owed, -_MOST_CREDIT), _MOST_CREDIT)
        cores = dict.fromkeys(members, 0)
        behind = [member for member in self._decompositions if shares[member] < shares.get(self._backend, 0)]
        for _ in range(workers):
            able = [member for member in members if cores[member] < member.most_cores]
            claiming = [member for member in able if shares[member] > 0] or able
            # Cores share caches and Python's lock, so a busy one slows the leader.
            claiming = [member for member in claiming if member not in behind or member.credit >= 0]
            if claiming:
                # A method that has a core keeps it a little longer, as each switch costs some work.
                need = {
                    m: m.credit + _MOST_CREDIT * (scale * shares[m] - cores[m] + 0.5 * (m.cores > cores[m]))
                    for m in claiming
                }
                cores[max(claiming, key=need.__getitem__)] += 1
        for member in members:
            member.grant(cores[member])

    def _retire(self, member: Member) -> None:
        """What a method proved, such as infeasibility, ends the run; its own failure does not."""
        assert member.outcome
        was_last = self._decompositions == [member]
        self._active.remove(member)
        error = member.outcome.exception()
        if isinstance(error, SolverError):
            self._failure, trouble = error, f"failed ({error})"
            for other in self._active:
                with suppress(SolverError):
                    self._monitor.prove(other.monitor.own_bound)
        elif error and not isinstance(error, Stopped):
            raise error
        else:
            trouble = "stalled"
        if was_last and not (self._monitor.closed or self._budget.cause):
            self._monitor.note(f"{member.title} {trouble}; the backend alone takes over")
            if self._backend not in self._active:
                self._backend = self._backend.again()
                self._active.append(self._backend)
                self._everyone.append(self._backend)

    def _part(self) -> None:
        """Wait a moment for last findings at a limit, or for the rule and duals of a method that closed."""
        closers = [one for one in self._decompositions if self._monitor.is_closed_by(one.monitor.own_bound)]
        for member in closers:
            member.grant(member.most_cores)
        waited = closers or (self._active if self._budget.cause else [])
        owes_duals = closers and self._monitor.wants_duals and self._monitor.duals is None
        # A solver gets half of the grace, and both it and its method take a poll to notice.
        seconds = None if owes_duals else GRACE_SECONDS / 2 + 2 * POLL_SECONDS
        wait([member.outcome for member in waited if member.outcome], seconds)
        for member in self._everyone:
            member.stop()

    def _standing(self, ours: Member, backend: Member) -> str:
        if self._budget.spare_memory < 0:
            return "memory is short"
        own, other = (
            f"a gap of {m.gap:.2%}" if m.gap < math.inf else "no bound yet" for m in (ours, backend)
        )
        return f"{ours.title} expects {own}, and the backend alone has {other}"

    def _say(self, text: str, always: bool = False) -> None:
        """Only when the lead changes hands."""
        verdict = text.partition(":")[0]
        if always or verdict != self._said:
            self._said = verdict
            self._monitor.note(text, keep=False)
