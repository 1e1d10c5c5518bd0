"""What share of the cores each method has earned. A claim of 1 is one core's worth."""

import math

from treecrg.run.portfolio.member import Member
from treecrg.runtime.monitor import Monitor

TRICKLE = 0.04
_TRIAL_SECONDS = 0.4
"""The backend has its root's bound by then on a model that it would close at once."""
_LOAN_SHARE = 0.1
_PATIENCE_SECONDS = 5.0
_HOPELESS_GAP, _HOPELESS_RATIO = 0.02, 5.0
_QUIET_SECONDS = 2.0
_ENTRIES_A_SECOND = 50_000
"""The pace of the backend's first LP, in which it cannot be paused."""


def head_start(monitor: Monitor) -> float:
    """The seconds for which a two-stage method runs alone: less than the others would need for one LP."""
    seconds = monitor.model.program.num_entries / _ENTRIES_A_SECOND
    return min(seconds, monitor.budget.remaining / 3) if seconds > _QUIET_SECONDS else 0.0


def is_closing(member: Member, by: float) -> bool:
    """Whether its gap shrank to that share over the last third of its work, or the last second."""
    return member.shrinkage(max(member.seconds / 3, 1.0)) <= by


def leads(ours: Member, backend: Member) -> bool:
    """Whether the decomposition deserves every core: it is ahead, and is pulling away or far ahead."""
    if backend.seconds < _TRIAL_SECONDS or not ours.gap < 0.8 * backend.gap:
        return False
    far_ahead = 3 * ours.gap < backend.gap or backend.gap > 5 * _HOPELESS_GAP
    return is_closing(ours, 0.7) or (far_ahead and not _nears_its_end(backend))


def may_borrow(ours: Member, backend: Member, elapsed: float) -> bool:
    """A decomposition that is at work may hold the backend back a little, so that it can show its pace."""
    at_work = ours.monitor.outlook > -math.inf and backend.seconds >= _TRIAL_SECONDS
    is_young = ours.seconds < _QUIET_SECONDS and backend.gap > _HOPELESS_GAP / 2
    has_credit = elapsed - backend.seconds < _QUIET_SECONDS / 2 + _LOAN_SHARE * elapsed
    return at_work and has_credit and (is_young or ours.gap < 1.5 * backend.gap)


def lags(ours: Member, backend: Member) -> bool:
    return ours.seconds > _PATIENCE_SECONDS and backend.gap < ours.gap and not is_closing(ours, 0.8)


def is_hopeless(backend: Member, ours: Member) -> bool:
    """Whether the backend is not worth its memory: on proved bounds, it is far behind and hardly moves."""
    monitor = ours.monitor
    proved = (monitor.incumbent - monitor.own_bound) / monitor.magnitude
    far_behind = max(_HOPELESS_GAP, 2 * _HOPELESS_RATIO * proved) < backend.gap < math.inf
    return far_behind and backend.seconds > _PATIENCE_SECONDS / 2 and not is_closing(backend, 0.9)


def of_runner_up(member: Member) -> float:
    """A decomposition behind another keeps a core while it is young, or is closing its gap."""
    return 1.0 if member.seconds < _QUIET_SECONDS or is_closing(member, 0.5) else TRICKLE


def of_heuristics(heuristics: Member, provers: list[Member], elapsed: float) -> float:
    """They wait until the others slow down, and then get time for as long as they find solutions."""
    monitor = heuristics.monitor
    if not monitor.has_solution:
        return 0.5 * (elapsed > _QUIET_SECONDS / 2)
    if elapsed < _QUIET_SECONDS or any(is_closing(prover, 0.5) for prover in provers):
        return 0.0
    idle = min(heuristics.seconds, monitor.budget.clock() - monitor.improved_at)
    return 0.5 if idle < max(_QUIET_SECONDS / 2, heuristics.seconds / 3) else TRICKLE


def _nears_its_end(backend: Member) -> bool:
    return backend.seconds > 1.5 and is_closing(backend, 0.6)
