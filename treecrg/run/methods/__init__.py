"""The methods, each wired together from a plan by the `run` of its own module."""

import math
from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from importlib import import_module

from treecrg.backends.protocol import Backends
from treecrg.core.monolithic import solve_whole
from treecrg.run.methods import neighbourhoods
from treecrg.run.planning import Plan
from treecrg.run.portfolio.member import Member, OneWayWindow, Window
from treecrg.run.portfolio.scheduler import Portfolio
from treecrg.run.roles import backend_of
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Host

_LARGE_MODEL = 100_000
"""In nonzeros. Beyond this the backend spends seconds on its first LP, and cannot be paused in it."""
_HEAD_START_SECONDS, _HEAD_START_SHARE = 2.0, 0.3
OPENING_SECONDS, _POLLING_SECONDS = 1.5, 0.1


def run_planned(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> tuple[str, str]:
    """Returns the method that proved the bound, and its stopping rule if that is not the gap."""
    if plan.method == "lshaped" and not plan.is_automatic:
        # Its first rounds are an opening, and no clock may change its course.
        return plan.method, _work(plan, backends, cluster)(monitor)
    if not plan.is_automatic:
        return plan.method, _alone(plan, backends, monitor, cluster)
    if plan.settings.environment is not None:
        return _in_turn(plan, backends, monitor, cluster)
    return _portfolio(plan, backends, monitor, cluster).run()


def _work(plan: Plan, backends: Backends, cluster: Host | None) -> Callable[[Monitor], str]:
    """Only the method that runs is imported, as that takes a noticeable part of a short run."""
    return partial(import_module(f"{__name__}.{plan.method}").run, plan, backends, cluster=cluster)


def _in_turn(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> tuple[str, str]:
    """A member of a portfolio that is paused inside a solve would keep the user's one environment."""
    if plan.method != "monolithic":
        rule = _alone(plan, backends, monitor, cluster)
        if monitor.closed or monitor.budget.cause:
            return plan.method, rule
    solve_whole(monitor, backend_of(plan.settings), plan.settings.seed)
    return "monolithic", ""


def _portfolio(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> Portfolio:
    settings, ours, heuristics = plan.settings, None, None
    if plan.method != "monolithic":
        method = _work(plan, backends, cluster)
        ours = Member(plan.method, plan.method, method, monitor, settings.threads)
    if plan.has_heuristics:
        heuristics = Member("", "the heuristics", partial(neighbourhoods.run, plan, backends), monitor)
    threads = 1 if ours else max(settings.threads - bool(heuristics), 1)

    def whole(view: Monitor) -> str:
        solve_whole(view, backend_of(settings), settings.seed, threads)
        return ""

    backend = Member("monolithic", "the backend alone", whole, monitor, threads)
    return Portfolio(monitor, ours, backend, heuristics, _head_start(plan, monitor))


def _head_start(plan: Plan, monitor: Monitor) -> float:
    """The seconds for which a two-stage method runs alone: less than the others would need for one LP."""
    entries = monitor.model.program.matrix.nnz
    if plan.method != "lshaped" or entries <= _LARGE_MODEL:
        return 0.0
    return min(_HEAD_START_SECONDS * entries / _LARGE_MODEL, _HEAD_START_SHARE * monitor.budget.remaining)


def _alone(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    """If the method is slow to show a bound or a solution, as while kernels compile, the LP gives them."""
    work = _work(plan, backends, cluster)
    view = OneWayWindow if monitor.budget.deadline == math.inf else Window
    method = Member(plan.method, plan.method, work, monitor, view=view)
    opening = Member("", "the opening", partial(neighbourhoods.run_opening, plan, backends), monitor)
    method.grant(plan.settings.threads)
    assert method.outcome
    try:
        while plan.settings.part("start") == "search" and not wait([method.outcome], _POLLING_SECONDS).done:
            if monitor.has_solution and method.monitor.own_bound > -math.inf:
                break
            if method.seconds > OPENING_SECONDS:
                opening.grant(1)
    finally:
        opening.stop()
    return method.outcome.result()
