"""Wires the L-shaped method together from a plan."""

import threading
from collections.abc import Callable
from concurrent.futures import wait

from treecrg.backends.protocol import Backends
from treecrg.core.benders.loop import solve_star
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.summed_cuts import JOURNAL, WIDEST_TABLE
from treecrg.core.benders.workspace import Resources
from treecrg.jit.cache.waiting import announcing_compilation
from treecrg.run.planning import Plan
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Embedded, Host
from treecrg.subproblems.kernel_backend import WithKernels
from treecrg.subproblems.recourse.form import obstacle
from treecrg.system.threads import POLL_SECONDS, in_thread


def run(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    is_slow_to_start = plan.problem.model.program.num_entries > TUNED.opening_entries
    if is_slow_to_start and plan.uses_kernels and not monitor.has_solution and plan.has_whole_root:
        from treecrg.run.methods.nested import run_opening

        run_opening(plan, backends, monitor)
    host = cluster or Embedded(backends.pricing, monitor.budget)
    host = WithKernels(host) if plan.uses_kernels else host
    # Merging the blocks that share continuous variables leaves a star that has no obstacle.
    tree, with_hub = plan.tree if obstacle(plan.given) else plan.given, None
    summed = monitor.vault.earlier.get(JOURNAL) if monitor.vault else None
    if summed and len(plan.tree.nodes) == len(tree.nodes):
        tree, with_hub = plan.tree, bool(plan.tree.shared.sum() > WIDEST_TABLE)
    with monitor.phase("start"):
        threads = plan.settings.threads
        resources = Resources(
            backends=backends,
            host=host,
            batches=TUNED.batches_on_a_cluster if cluster else 1 if threads == 1 else 2 * threads,
            kernels=plan.uses_kernels,
            compiled=_load_kernels(plan, monitor) if plan.uses_kernels else lambda: False,
        )
    solve_star(tree, resources, monitor, with_hub, None if with_hub is None else summed)
    return ""


def _load_kernels(plan: Plan, monitor: Monitor) -> Callable[[], bool]:
    """Returns a test of whether they are ready. If they must be compiled first, the backend stands in.

    When they take over depends on the clock, so a run that has to repeat waits for them.
    """
    from treecrg.subproblems.recourse.kernel import load

    compiling = threading.Event()

    def announce(message: str) -> None:
        monitor.note(message, keep=False)
        compiling.set()

    def task() -> None:
        with announcing_compilation(announce):
            load()

    loading, waits = in_thread(task), plan.settings.time_limit is None and plan.settings.method != "auto"
    while not loading.done() and (waits or not compiling.is_set()):
        monitor.budget.check()
        wait([loading], POLL_SECONDS)
    return lambda: loading.done() and loading.result() is None
