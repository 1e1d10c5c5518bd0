"""Wires column-and-row generation together from a plan."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import attrs

from treecrg import encodings
from treecrg.backends.metered import Metered
from treecrg.backends.protocol import Backends
from treecrg.core.crg.enumeration.schedule import Enumeration
from treecrg.core.crg.loop import Loop
from treecrg.core.crg.masters.protocol import Master
from treecrg.core.crg.masters.simplex import SimplexMaster
from treecrg.core.crg.primal.incumbents import Incumbents, MasterMip, Rins
from treecrg.core.crg.resume import CHOSEN, GIVEN, resume
from treecrg.core.crg.separation import Separation
from treecrg.core.crg.start import solve_briefly
from treecrg.core.crg.workspace import Workspace
from treecrg.core.heuristics.parts import Parts
from treecrg.core.monolithic import solve_whole
from treecrg.formats.display import counted, listed
from treecrg.jit.cache.waiting import announcing_compilation
from treecrg.model.decomposition import Tree
from treecrg.run.planning import Plan
from treecrg.run.sizing import choose_blocks
from treecrg.runtime.monitor import Monitor
from treecrg.structure.recutting import Blocks, recut
from treecrg.subproblems.host import Host
from treecrg.subproblems.kernel_backend import KernelBackend
from treecrg.subproblems.pricing.kind import Choice, Tools

_BLOCKS = "blocks chosen for crg"


def run(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    roles = attrs.asdict(backends, recurse=False)
    settings, backends = plan.settings, Backends(**{role: Metered(own) for role, own in roles.items()})
    compiled = plan.uses_kernels or settings.part("pricing") == "mip"
    smoothed = compiled and settings.part("multipliers") == "smoothed"
    with announcing_compilation(partial(monitor.note, keep=False)):
        with monitor.phase("start"):
            tools = Tools(backends.pricing, monitor.budget, settings.seed, cluster)
            space, choices = _workspace(plan, tools, monitor)
            resume(space, with_products=settings.has_products)
        anneals = 2 * sum(choice.combinatorial or not choice.compiled for choice in choices) > len(choices)
        rule = _loop(space, plan, backends, _incumbents(space, plan, backends, anneals), smoothed).run()
    if space.tree.num_links and not (monitor.closed or plan.is_automatic):
        monitor.note("the lists cannot close the gap of the linking rows; the backend alone takes over")
        solve_whole(monitor, backends.pricing, settings.seed)
    return rule


def _workspace(plan: Plan, tools: Tools, monitor: Monitor) -> tuple[Workspace, list[Choice]]:
    tree, encoding = _tree(plan, tools, monitor), plan.settings.encoding
    choices = plan.choices if tree is plan.tree else plan.choices_for(tree)
    if tree is not plan.tree:
        kinds = Counter(choice.name for choice in choices).most_common()
        links = f", with multipliers on {counted(tree.num_links, 'linking row')}" * bool(tree.num_links)
        monitor.note(
            f"crg works on {counted(len(tree.nodes), 'block')} of its own choosing, which share up to "
            f"{tree.widest_boundary:,} on an edge{links}; pricing by {listed((kind for kind, _ in kinds), 3)}"
        )
    family = encodings.BY_NAME[encoding] if isinstance(encoding, str) else encoding
    pricers, name = [choice.pricer(tools) for choice in choices], GIVEN if tree is plan.tree else CHOSEN
    return Workspace(tree, pricers, family, monitor, tools.seed, plan.goal, name), choices


def _tree(plan: Plan, tools: Tools, monitor: Monitor) -> Tree:
    """A run that goes on from a checkpoint keeps the blocks that its state is in terms of."""
    model, earlier = plan.problem.model, monitor.vault.earlier if monitor.vault else {}
    if not plan.chooses_blocks or GIVEN in earlier:
        return plan.tree
    if stored := earlier.get(_BLOCKS):
        blocks: Blocks | None = Blocks(**stored)
    else:
        blocks = choose_blocks(model, plan.tree, tools, with_links=not plan.goal.by_pricing_alone)
    if blocks is None or (plan.goal.by_pricing_alone and blocks.of_row.min() < 0):
        return plan.tree
    if monitor.vault:
        state = {"of_row": blocks.of_row} | ({} if blocks.parents is None else {"parents": blocks.parents})
        monitor.vault.deposit(_BLOCKS, lambda: state)
    return recut(model, plan.tree, blocks)


def _loop(space: Workspace, plan: Plan, backends: Backends, incumbents: Incumbents, smoothed: bool) -> Loop:
    settings = plan.settings
    masters: list[Callable[[], Master]] = [partial(SimplexMaster, space, backends.master)]
    can_list = settings.has_products and (plan.uses_kernels or smoothed)
    lists = can_list and settings.part("finish") == "enumerate"
    short_first = settings.part("separation") == "short"
    starts_warm = settings.part("start") == "monolithic"
    if smoothed:
        from treecrg.core.crg.masters.smoothed import SmoothedMaster

        # Without lists, the multipliers alone have to close the gap.
        masters.insert(0, partial(SmoothedMaster, space, sparing=lists and not plan.goal.by_pricing_alone))
    return Loop(
        space=space,
        masters=masters,
        separation=Separation(space.coupling, backends.separation, space.budget, short_first),
        incumbents=incumbents,
        enumeration=Enumeration(space, backends.master, incumbents.polish) if lists else None,
        warm_start=partial(solve_briefly, space, backends.pricing, settings.seed, timed=starts_warm),
        starts_warm=starts_warm,
    )


def _incumbents(space: Workspace, plan: Plan, backends: Backends, anneals: bool) -> Incumbents:
    program = space.tree.program
    if plan.settings.part("incumbents") == "mip":
        return MasterMip(space, backends.master)
    if not (plan.uses_kernels and program.cost.any()) or space.refiner.rising:
        return Incumbents(space, backends.master)
    if not (program.binary.all() and anneals):
        backend = KernelBackend(backends.pricing, space.budget)
        parts = Parts(space.tree, backend, space.monitor, plan.settings.seed)
        return Incumbents(space, backends.master, Rins(parts))
    from treecrg.core.crg.primal.annealing import Annealing

    return Incumbents(space, backends.master, Annealing(program, space.budget, space.rng))
