"""The methods, each wired together from a plan by the `run` of its own module."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from treecrg import encodings
from treecrg.backends import load
from treecrg.baselines.lshaped.method import LShaped
from treecrg.baselines.monolithic import solve_whole
from treecrg.core.backend import Backends
from treecrg.core.crg.finish import Finish
from treecrg.core.crg.incumbents import Annealing, Incumbents, MasterMip, TreeIncumbents
from treecrg.core.crg.loop import Loop
from treecrg.core.crg.master import Master
from treecrg.core.crg.resume import resume
from treecrg.core.crg.separation import Separation
from treecrg.core.crg.simplex import SimplexMaster
from treecrg.core.crg.start import solve_briefly
from treecrg.core.crg.workspace import Workspace
from treecrg.core.host import Embedded, Host
from treecrg.core.monitor import Monitor
from treecrg.errors import SolverError
from treecrg.pricers.choice import Kind, make_pricers
from treecrg.pricers.remote import spread
from treecrg.pricers.shapes import binding_rows
from treecrg.pricers.subproblems import WithKernels
from treecrg.run.methods import crg, lshaped, scenario
from treecrg.run.planning import Plan
from treecrg.run.race import LARGEST_MODEL, race

_HEAD_START_SECONDS = {"crg": 0.0, "lshaped": 1.5}
"""CRG begins by loading its kernels on one core; L-shaped needs both at once, and is often done by then."""


def decompose(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> tuple[str, str]:
    """Run the planned decomposition. Returns the method that finished, and its rule if not the gap."""
    settings = plan.settings
    method = partial(_METHODS[plan.method], plan, backends, monitor, cluster)
    if not plan.is_automatic:
        return plan.method, method()
    whole = load(settings.backend)
    races = settings.threads > 1 and monitor.model.program.matrix.nnz <= LARGEST_MODEL
    trouble = "stalled"
    try:
        rule = (
            race(method, monitor, whole, settings.seed, _HEAD_START_SECONDS[plan.method])
            if races
            else method()
        )
    except SolverError as error:
        rule, trouble = "", f"failed ({error})"
    if rule is None:
        monitor.note("the backend alone, run alongside, finished first")
        return "monolithic", ""
    if not monitor.closed and not monitor.budget.spent():
        monitor.note(f"{plan.method} {trouble}; the backend alone takes over")
        solve_whole(monitor, whole, settings.seed)
        return "monolithic", ""
    return plan.method, rule


_METHODS = {"crg": crg.run, "lshaped": lshaped.run, "scenario": scenario.run}
