"""Runs the backend alone beside a decomposition, for as long as the backend might win.

Structure says that a decomposition can work, not that the model is hard. The race keeps `auto` close to the
backend's own time on easy models, and ends once the decomposition has the better bound.
"""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from treecrg.baselines.monolithic import solve_whole
from treecrg.core.backend import Backend
from treecrg.core.budget import Budget
from treecrg.core.endings import Infeasible, UnboundedBlock
from treecrg.core.monitor import Monitor
from treecrg.core.progress import Status
from treecrg.run.supervisor import in_thread

LARGEST_MODEL = 500_000
"""In nonzeros. Beyond this the backend would spend the race, and much memory, on its first LP."""
_FAIR_TRY_SECONDS = 1.0
_HOPELESS_GAP = 0.05
_POLL_SECONDS = 0.05


def race(
    decompose: Callable[[], str], monitor: Monitor, backend: Backend, seed: int, delay: float
) -> str | None:
    """The decomposition's answer; None if the backend closed the gap first. It starts after the delay."""
    budget = monitor.budget
    ours = in_thread(decompose)
    if wait([ours], delay).done:
        return ours.result()
    rival = Monitor(monitor.model, Budget(budget.remaining), monitor.tolerance)
    theirs = in_thread(lambda: solve_whole(rival, backend, seed))
    try:
        both: list[Future[Any]] = [ours, theirs]
        while not wait(both, _POLL_SECONDS, FIRST_COMPLETED).done:
            if budget.spent() or budget.spare_memory < 0 or _is_beaten(rival, monitor):
                break
    finally:
        rival.budget.stop(Status.INTERRUPTED)
    if theirs.done() and isinstance(proof := theirs.exception(), Infeasible | UnboundedBlock):
        raise proof
    won = rival.closed
    while not (won or ours.done() or budget.cause):
        wait([ours], _POLL_SECONDS)
    # Only now, so that the decomposition's course does not depend on the rival's timing.
    monitor.adopt(rival)
    return None if won else ours.result()


def _is_beaten(rival: Monitor, monitor: Monitor) -> bool:
    if rival.budget.elapsed < _FAIR_TRY_SECONDS:
        return False
    best = min(rival.incumbent, monitor.incumbent)
    far_behind = monitor.has_solution and best - rival.bound > _HOPELESS_GAP * monitor.magnitude
    return far_behind or monitor.bound > rival.bound
