"""Wires scenario decomposition together from a plan."""

from treecrg.backends.protocol import Backends
from treecrg.run.planning import Plan
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Embedded, Host


def run(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    from treecrg.study.baselines.scenario import ScenarioDecomposition

    with monitor.phase("start"):
        method = ScenarioDecomposition(
            plan.tree, cluster or Embedded(backends.pricing, monitor.budget), monitor
        )
    method.run()
    return ""
