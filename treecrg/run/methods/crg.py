"""Wires column-and-row generation together from a plan."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from treecrg import encodings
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
from treecrg.core.host import Host
from treecrg.core.monitor import Monitor
from treecrg.pricers.choice import Kind, make_pricers
from treecrg.pricers.remote import spread
from treecrg.pricers.shapes import binding_rows
from treecrg.run.planning import Plan


def run(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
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
