"""The rounds of cuts: at the root, with a further family, and at a node."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from treecrg.core.benders.cuts import Family
from treecrg.core.benders.master.problem import Box, Relaxation, WarmStart
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.workspace import Workspace


def cut_root(space: Workspace) -> Iterator[Relaxation]:
    """Each round's relaxation. The first core point has every binary at 1, where recourse is likeliest."""
    first, start = space.first, None
    core = np.where(first.binary, first.upper, np.clip(0.0, first.lower, first.upper))
    space.separate(core)
    bounds = [-math.inf] * TUNED.patience
    for _ in range(TUNED.root_rounds):
        yield (master := space.relax(space.root, start))
        gain, start = master.bound - bounds[-TUNED.patience], master.start
        bounds.append(master.bound)
        if master.bound >= space.cutoff or gain <= TUNED.stalled * abs(master.bound):
            return
        core = (core + master.point) / 2  # In-out stabilisation (Ben-Ameur and Neto 2007).
        if not (space.separate(core, master)[1] or space.separate(master.point, master)[1]):
            return


def strengthen(space: Workspace, family: Family, master: Relaxation) -> Iterator[Relaxation]:
    """Rounds of a family's cuts at the root, each followed by Benders cuts, while the bound still climbs."""
    bounds = [-math.inf, master.bound]
    while master.bound < space.cutoff and _add(space, family, master):
        master = space.relax(space.root, master.start)
        if master.bound < space.cutoff and space.separate(master.point, master)[1]:
            master = space.relax(space.root, master.start)
        yield master
        if not is_worthwhile(space, bounds[-2], master.bound, TUNED.worth / TUNED.patience):
            return
        bounds.append(master.bound)


def is_worthwhile(space: Workspace, before: float, after: float, share: float) -> bool:
    """Whether a bound rose by that share of the gap. With no solution in sight, its size stands in."""
    return after - before > share * min(space.target - after, abs(after))


def cut_node(space: Workspace, box: Box, start: WarmStart | None, families: Sequence[Family]) -> Relaxation:
    """An integer point is cut until it holds, and a fractional one while that may yet prune the node."""
    master, rounds, idle = space.relax(box, start), TUNED.patience, 0
    highest = master.bound
    while master.bound < space.cutoff and idle < TUNED.patience * space.master.pool.matrix.shape[1]:
        point, added = master.point, 0
        if not len(space.fractional(point)):
            added = space.evaluate(space.first.rounded(point), master)
        elif rounds:
            relaxed, added = space.separate(point, master)
            added += sum(_add(space, family, master) for family in families)
            rounds = rounds - 1 if space.value_of(point, relaxed.costs) >= space.target else 0
        if not added:
            break
        master = space.relax(box, master.start)
        if np.array_equal(master.point, point):
            break
        idle, highest = 0 if master.bound > highest else idle + 1, max(highest, master.bound)
    return master


def _add(space: Workspace, family: Family, master: Relaxation) -> int:
    return sum(space.master.add_cuts(cuts, master) for cuts in family.separate(master))
