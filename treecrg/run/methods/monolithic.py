"""The backend on the whole model, as a method."""

from treecrg.backends.protocol import Backends
from treecrg.core.monolithic import solve_whole
from treecrg.run.planning import Plan
from treecrg.run.roles import backend_of
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Host


def run(
    plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None, threads: int | None = None
) -> str:
    solve_whole(monitor, backend_of(plan.settings), plan.settings.seed, threads)
    return ""
