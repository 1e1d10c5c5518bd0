"""Wires each method together from a plan."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from treecrg import encodings
from treecrg.backends import load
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
from treecrg.core.lshaped.method import LShaped
from treecrg.core.monitor import Monitor
from treecrg.errors import SolverError
from treecrg.pricers.choice import Kind, make_pricers
from treecrg.pricers.remote import spread
from treecrg.pricers.shapes import binding_rows
from treecrg.pricers.subproblems import WithKernels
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


def _run_lshaped(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    with monitor.phase("start"):
        host = cluster or Embedded(backends.pricing, monitor.budget)
        method = LShaped(plan.tree, backends, WithKernels(host) if plan.uses_kernels else host, monitor)
    method.run()
    return ""


def _run_scenario(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    from treecrg.baselines.scenario import ScenarioDecomposition

    with monitor.phase("start"):
        method = ScenarioDecomposition(
            plan.tree, cluster or Embedded(backends.pricing, monitor.budget), monitor
        )
    method.run()
    return ""


def _run_crg(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    from threadpoolctl import threadpool_limits

    settings = plan.settings
    compiled = plan.uses_kernels or settings.part("pricing") == "mip"
    smoothed = compiled and settings.part("multipliers") == "smoothed"
    with ExitStack() as stack:
        with monitor.phase("start"):
            # The matrices are small, and idle BLAS threads spin on the cores that price blocks.
            stack.enter_context(threadpool_limits(1, user_api="blas"))
            if plan.uses_kernels or smoothed:
                from treecrg.kernels.compiler import announcing_compilation

                message = "compiling kernels; they are cached for later runs"
                stack.enter_context(announcing_compilation(partial(monitor.note, message, keep=False)))
            pricers = make_pricers(plan.choices, backends.pricing, monitor.budget, settings.seed, cluster)
            if cluster:
                pricers = spread(pricers, plan.choices, cluster, settings.seed)
            encoding = settings.encoding
            family = encodings.BY_NAME[encoding] if isinstance(encoding, str) else encoding
            space = Workspace(plan.tree, pricers, family, monitor, settings.seed)
            resume(space, with_products=settings.has_products)
        return _loop(space, plan, backends, smoothed).run()


def _loop(space: Workspace, plan: Plan, backends: Backends, smoothed: bool) -> Loop:
    settings = plan.settings
    masters: list[Callable[[], Master]] = [partial(SimplexMaster, space, backends.master)]
    incumbents = _incumbents(space, plan, backends)
    finish = _finish(space, plan, incumbents)
    if smoothed:
        from treecrg.core.crg.smoothed import SmoothedMaster

        # Without lists, or for a certificate, the multipliers alone have to close the gap.
        masters.insert(
            0, partial(SmoothedMaster, space, sparing=bool(finish) and not space.monitor.witnesses)
        )
    return Loop(
        space=space,
        masters=masters,
        separation=Separation(space, backends.separation, short_first=settings.part("separation") == "short"),
        incumbents=incumbents,
        finish=finish,
        warm_start=partial(solve_briefly, space, backends.pricing, settings.seed),
        starts_warm=settings.part("start") == "monolithic",
    )


def _incumbents(space: Workspace, plan: Plan, backends: Backends) -> Incumbents:
    if plan.settings.part("incumbents") == "mip":
        return MasterMip(space, backends.master)
    dives, program = TreeIncumbents(space), plan.tree.program
    if not (plan.uses_kernels and program.binary.all() and program.cost.any()) or space.provisional:
        return dives
    from treecrg.kernels.annealing import Annealer

    return Annealing(
        space, Annealer(program.cost, *binding_rows(program), program.lower, program.upper).run, dives
    )


def _finish(space: Workspace, plan: Plan, incumbents: Incumbents) -> Finish | None:
    settings = plan.settings
    can_list = settings.has_products and not any(
        choice.kind in (Kind.MIP, Kind.BINARY) for choice in plan.choices
    )
    if settings.part("finish") != "enumerate" or not can_list:
        return None
    return Finish(space, incumbents.polish if isinstance(incumbents, Annealing) else lambda _: None)


_METHODS = {"crg": _run_crg, "lshaped": _run_lshaped, "scenario": _run_scenario}
