"""Wires the heuristics together from a plan. They work on the blocks as given."""

import time

from treecrg.backends.protocol import Backends
from treecrg.core.heuristics.neighbourhoods import search
from treecrg.core.heuristics.parts import Parts
from treecrg.core.heuristics.rounding import relax, round_and_repair
from treecrg.run.planning import Plan
from treecrg.runtime.monitor import Monitor
from treecrg.system.threads import POLL_SECONDS


def run(plan: Plan, backends: Backends, monitor: Monitor) -> str:
    """Until the neighbourhoods have outgrown the tree."""
    if not monitor.has_solution:
        run_opening(plan, backends, monitor)
    while not monitor.has_solution:
        monitor.budget.check()
        time.sleep(POLL_SECONDS)
    with monitor.phase("heuristics"):
        search(Parts(plan.given, backends.pricing, monitor, plan.settings.seed))
    return ""


def run_opening(plan: Plan, backends: Backends, monitor: Monitor) -> str:
    """Only the LP bound and a first solution, which need no kernel."""
    with monitor.phase("heuristics"):
        parts = Parts(plan.given, backends.pricing, monitor, plan.settings.seed)
        if relaxed := relax(parts):
            round_and_repair(parts, relaxed)
    return ""
