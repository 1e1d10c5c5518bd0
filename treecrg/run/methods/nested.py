"""Wires nested Benders together from a plan."""

from contextlib import suppress
from functools import partial

import attrs

from treecrg.backends.protocol import Backends
from treecrg.core.benders.nested.loop import NestedBenders
from treecrg.core.monolithic import solve_whole
from treecrg.jit.cache.waiting import announcing_compilation
from treecrg.run.planning import Plan
from treecrg.runtime.endings import UnboundedBlock
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Embedded, Host
from treecrg.subproblems.recourse.lp import Unproved


def run(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    host = cluster or Embedded(backends.pricing, monitor.budget)
    try:
        with announcing_compilation(partial(monitor.note, keep=False)):
            with monitor.phase("start"):
                method = NestedBenders(plan.staging, backends.pricing, host, monitor)
                method.resume()
            try:
                method.run()
            except UnboundedBlock:
                staging = plan.staging
                costless = attrs.evolve(
                    staging, program=attrs.evolve(staging.program, cost=0 * staging.program.cost)
                )
                NestedBenders(costless, backends.pricing, host, monitor).find_solution()
                raise
    except Unproved as doubt:
        if plan.is_automatic:
            raise
        monitor.note(f"the backend solves the model as one, since {doubt}")
        solve_whole(monitor, backends.pricing, plan.settings.seed)
    return ""


def run_opening(plan: Plan, backends: Backends, monitor: Monitor) -> None:
    """A solution and a bound, long before a search tree on all the scenarios is ready."""
    host = Embedded(backends.pricing, monitor.budget)
    with suppress(Unproved, UnboundedBlock):
        NestedBenders(plan.staging, backends.pricing, host, monitor).open()
