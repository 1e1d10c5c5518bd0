"""Wires the heuristics together from a plan. They work on the blocks as given."""

import time

from treecrg.core.backend import Backends
from treecrg.core.heuristics.parts import Parts
from treecrg.core.heuristics.rounding import relax, round_and_repair
from treecrg.core.heuristics.windows import slide
from treecrg.core.monitor import Monitor
from treecrg.run.planning import Plan

_WAITING_SECONDS = 0.05


def run(plan: Plan, backends: Backends, monitor: Monitor) -> str:
    """Until the windows have outgrown the tree."""
    parts = Parts(plan.given, backends.pricing, monitor, plan.settings.seed)
    with monitor.phase("heuristics"):
        if not monitor.has_solution or plan.method == "monolithic":
            _open(parts, tries=3)
        while not monitor.has_solution:
            monitor.budget.check()
            time.sleep(_WAITING_SECONDS)
        slide(parts)
    return ""


def run_opening(plan: Plan, backends: Backends, monitor: Monitor) -> str:
    """Only the LP bound and a first solution."""
    with monitor.phase("heuristics"):
        _open(Parts(plan.given, backends.pricing, monitor, plan.settings.seed), tries=1)
    return ""


def _open(parts: Parts, tries: int) -> None:
    if (relaxed := relax(parts)) and (tries > 1 or not parts.monitor.has_solution):
        round_and_repair(parts, relaxed, tries)
