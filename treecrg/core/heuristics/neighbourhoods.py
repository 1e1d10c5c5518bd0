"""Large-neighbourhood search (Shaw 1998): a few neighbouring blocks are solved again with the rest held.

Continuous variables stay free some way beyond those blocks, or a stock that they hand on could never change.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from treecrg.core.heuristics.parts import TUNED, Parts
from treecrg.model.decomposition import Decomposition
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import ZERO
from treecrg.runtime.budget import BRIEF_NODES


def search(parts: Parts) -> None:
    """Improve the monitor's solution. After a sweep that gains little, the neighbourhoods grow."""
    tree, monitor = parts.tree, parts.monitor
    everything = np.ones(tree.program.num_columns, dtype=bool)
    size = blocks_holding(tree, everything, TUNED.first_integers)
    # One of nearly all the blocks would be the backend's search of the whole model over again.
    while size * TUNED.growth <= len(tree.nodes) and not monitor.closed:
        before = monitor.incumbent
        for values in sweep(parts, parts.best, everything, size, quickly=False):
            if not parts.offer(values, "window") or monitor.closed:
                break
        trifle = TUNED.trifle * (monitor.incumbent - monitor.bound) if np.isfinite(monitor.bound) else 0.0
        if before - monitor.incumbent <= trifle:
            size = max(round(size * TUNED.growth), size + 1)


def blocks_holding(tree: Decomposition, loose: Flags, integers: int) -> int:
    """How many blocks hold about so many of the loose integer variables."""
    counted = loose & tree.program.integer
    return max(round(integers / max(np.mean([counted[node.columns].sum() for node in tree.nodes]), 1.0)), 1)


def sweep(parts: Parts, values: Floats, loose: Flags, size: int, quickly: bool) -> Iterator[Floats]:
    """Ever better solutions, from neighbourhoods of so many blocks in which only `loose` variables change.

    If `quickly`, each MIP has one node, and those that lie apart are solved at once.
    """
    program, apart = parts.tree.program, 3  # Each neighbourhood overlaps the next by half.
    frees = [free for all_of in _neighbourhoods(parts, size) if len(free := all_of[loose[all_of]])]
    for batch in [frees[turn::apart] for turn in range(apart)] if quickly else [[free] for free in frees]:
        solutions = parts.budget.map(partial(_solve, parts, values, quickly), batch)
        for free, found in zip(batch, solutions, strict=True):
            trial, cost = values.copy(), program.cost[free]
            trial[free] = found
            if cost @ (values[free] - found) > ZERO * (abs(cost) @ abs(found)) and program.is_feasible(trial):
                yield (values := trial)


def _solve(parts: Parts, values: Floats, quickly: bool, free: Indices) -> Floats:
    part, start = parts.around(values, free), values[free]
    nodes, gap = (1, 0.0) if quickly else (BRIEF_NODES, TUNED.gap * parts.monitor.magnitude)
    return next(iter(parts.solve(part, nodes, gap, start).solutions), start)


def _neighbourhoods(parts: Parts, size: int) -> Iterator[Indices]:
    """The variables of each, from the root down."""
    tree = parts.tree
    has_margin = not tree.program.integer[tree.shared].all()
    unvisited = np.ones(len(tree.nodes), dtype=bool)
    for top in range(len(tree.nodes)):
        if unvisited[top] and (len(blocks := _grown(parts, [top], size, upward=False)) > size / 2 or not top):
            unvisited[[block for block in blocks[: size // 2] if len(tree.incident[block]) <= 2]] = False
            around = _grown(parts, blocks, TUNED.margin * size, upward=True) if has_margin else blocks
            own, near = (np.concatenate([tree.nodes[b].columns for b in some]) for some in (blocks, around))
            yield np.union1d(own, near[~tree.program.integer[near]])


def _grown(parts: Parts, blocks: list[int], count: int, upward: bool) -> list[int]:
    """The blocks and their nearest descendants, or nearest neighbours if `upward`, up to so many in all."""
    tree, taken, waiting = parts.tree, set(blocks), list(blocks)
    for block in waiting:
        for edge in parts.rng.permutation(tree.incident[block]).tolist():
            other = tree.edges[edge].other(block)
            if len(taken) >= count:
                return waiting
            if other not in taken and (upward or other > block):
                taken.add(other)
                waiting.append(other)
    return waiting
