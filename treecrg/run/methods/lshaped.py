"""Wires the L-shaped method together from a plan."""

from treecrg.baselines.lshaped.method import LShaped
from treecrg.core.backend import Backends
from treecrg.core.host import Embedded, Host
from treecrg.core.monitor import Monitor
from treecrg.pricers.subproblems import WithKernels
from treecrg.run.planning import Plan


def run(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    with monitor.phase("start"):
        host = cluster or Embedded(backends.pricing, monitor.budget)
        method = LShaped(plan.tree, backends, WithKernels(host) if plan.uses_kernels else host, monitor)
    method.run()
    return ""
