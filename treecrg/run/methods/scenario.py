"""Wires scenario decomposition together from a plan."""

from treecrg.core.backend import Backends
from treecrg.core.host import Embedded, Host
from treecrg.core.monitor import Monitor
from treecrg.run.planning import Plan


def run(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    from treecrg.baselines.scenario import ScenarioDecomposition

    with monitor.phase("start"):
        method = ScenarioDecomposition(
            plan.tree, cluster or Embedded(backends.pricing, monitor.budget), monitor
        )
    method.run()
    return ""
