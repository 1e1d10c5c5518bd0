"""Who works on a plan: its method alone, or a portfolio of it, the backend and the heuristics."""

import math
from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from pkgutil import resolve_name

from treecrg.backends.protocol import Backends
from treecrg.errors import SolverError
from treecrg.run.methods import monolithic
from treecrg.run.methods.catalogue import METHODS
from treecrg.run.planning import Plan
from treecrg.run.portfolio import claims
from treecrg.run.portfolio.member import Member, OneWayWindow, Window
from treecrg.run.portfolio.scheduler import Portfolio
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Host
from treecrg.system.threads import POLL_SECONDS

OPENING_SECONDS = 1.5

Work = Callable[[Monitor], str]


def run_planned(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> tuple[str, str]:
    """Returns the method that proved the bound, and its stopping rule if that is not the gap."""
    method, whole = METHODS[plan.method], partial(monolithic.run, plan, backends, cluster=None)
    work = partial(resolve_name(method.entry(plan)), plan, backends, cluster=cluster)
    if plan.is_automatic and plan.runs_alone:
        return _in_turn(plan, monitor, work, whole)
    if plan.is_automatic and plan.settings.environment is None:
        if plan.method == "monolithic" and not plan.has_heuristics:
            return plan.method, work(monitor)
        return _portfolio(plan, backends, monitor, work).run()
    rule = work(monitor) if method.is_repeatable else _with_opening(plan, backends, monitor, work)
    if not plan.is_automatic or plan.method == "monolithic" or monitor.closed or monitor.budget.cause:
        return plan.method, rule
    # In turn, as a member of a portfolio that is paused inside a solve would keep the user's one environment.
    return "monolithic", whole(monitor)


def _in_turn(plan: Plan, monitor: Monitor, work: Work, whole: Work) -> tuple[str, str]:
    """The extensive form is built only if the method fails, and there is room for it."""
    rule, trouble, has_room = "", "stalled", monitor.model.program.can_expand
    try:
        rule = work(monitor)
    except SolverError as error:
        if not has_room:
            raise
        trouble = f"failed ({error})"
    if monitor.closed or monitor.budget.cause or not has_room:
        return plan.method, rule
    monitor.note(f"{plan.method} {trouble}; the backend alone takes over")
    return "monolithic", whole(monitor)


def _portfolio(plan: Plan, backends: Backends, monitor: Monitor, work: Work) -> Portfolio:
    from treecrg.run.methods import neighbourhoods

    workers, members = plan.settings.threads, []
    if plan.method != "monolithic":
        members.append(Member(plan.method, plan.method, work, monitor, workers))
    threads = 1 if members else max(workers - 1, 1)
    if plan.has_heuristics:
        members.append(Member("", "the heuristics", partial(neighbourhoods.run, plan, backends), monitor))
    whole = partial(monolithic.run, plan, backends, cluster=None, threads=threads)
    backend = Member("monolithic", "the backend alone", whole, monitor, threads)
    return Portfolio(
        monitor, backend, members, claims.head_start(monitor) if plan.method == "lshaped" else 0.0
    )


def _with_opening(plan: Plan, backends: Backends, monitor: Monitor, work: Work) -> str:
    """If the method is slow to show a bound or a solution, as while kernels compile, the LP gives them."""
    from treecrg.run.methods import neighbourhoods

    view = OneWayWindow if monitor.budget.deadline == math.inf else Window
    method = Member(plan.method, plan.method, work, monitor, view=view)
    opening = Member("", "the opening", partial(neighbourhoods.run_opening, plan, backends), monitor)
    method.grant(plan.settings.threads)
    assert method.outcome
    try:
        while plan.settings.part("start") == "search" and not wait([method.outcome], POLL_SECONDS).done:
            if monitor.has_solution and method.monitor.own_bound > -math.inf:
                break
            if method.seconds > OPENING_SECONDS:
                opening.grant(1)
    finally:
        opening.stop()
    return method.outcome.result()
