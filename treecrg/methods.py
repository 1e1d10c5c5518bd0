"""Wires each method together from the settings."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from treecrg import encodings
from treecrg.core.backend import Backends
from treecrg.core.crg.finish import Finish
from treecrg.core.crg.incumbents import MasterMip, TreeIncumbents
from treecrg.core.crg.loop import Loop
from treecrg.core.crg.master import Master
from treecrg.core.crg.separation import Separation
from treecrg.core.crg.simplex import SimplexMaster
from treecrg.core.crg.start import solve_briefly
from treecrg.core.crg.workspace import Workspace
from treecrg.core.monitor import Monitor
from treecrg.core.settings import Settings
from treecrg.core.tree import Tree
from treecrg.pricers.choice import make_pricers

TINY_BLOCK, TINY_MODEL = 12, 200
"""Up to so many variables, the backend finishes before the kernels have loaded."""


def is_tiny(tree: Tree) -> bool:
    sizes = [node.program.num_columns for node in tree.nodes]
    return max(sizes) <= TINY_BLOCK and sum(sizes) <= TINY_MODEL


def uses_kernels(tree: Tree, settings: Settings) -> bool:
    pricing = settings.part("pricing")
    return pricing == "kernels" or (pricing == "auto" and not is_tiny(tree) and len(tree.nodes) > 1)


def run_crg(tree: Tree, settings: Settings, backends: Backends, monitor: Monitor) -> str:
    from threadpoolctl import threadpool_limits

    kernels = uses_kernels(tree, settings)
    smoothed = settings.part("multipliers") == "smoothed" and (kernels or settings.part("pricing") == "mip")
    with ExitStack() as stack:
        # The matrices are small, and idle BLAS threads spin on the cores that price blocks.
        stack.enter_context(threadpool_limits(1, user_api="blas"))
        if kernels or smoothed:
            from treecrg.kernels.compiler import announcing_compilation

            message = "compiling kernels; they are cached for later runs"
            stack.enter_context(announcing_compilation(partial(monitor.note, message, keep=False)))
        with monitor.phase("start"):
            pricers = make_pricers(tree, kernels, backends.pricing, monitor.budget, settings.seed)
            encoding = settings.encoding
            family = encodings.BY_NAME[encoding] if isinstance(encoding, str) else encoding
            space = Workspace(tree, pricers, family, monitor, settings.seed)
        return _loop(space, settings, backends, smoothed).run()


def _loop(space: Workspace, settings: Settings, backends: Backends, smoothed: bool) -> Loop:
    masters: list[Callable[[], Master]] = [partial(SimplexMaster, space, backends.master)]
    if smoothed:
        from treecrg.kernels.smoothed import SmoothedMaster

        masters.insert(0, partial(SmoothedMaster, space))
    dives = settings.part("incumbents") == "tree"
    enumerates = settings.part("finish") == "enumerate" and settings.encoding != "linear"
    return Loop(
        space=space,
        masters=masters,
        separation=Separation(space, backends.separation, short_first=settings.part("separation") == "short"),
        incumbents=TreeIncumbents(space) if dives else MasterMip(space, backends.master),
        finish=Finish(space) if enumerates else None,
        warm_start=partial(solve_briefly, space, backends.pricing),
        starts_warm=settings.part("start") == "monolithic",
    )
