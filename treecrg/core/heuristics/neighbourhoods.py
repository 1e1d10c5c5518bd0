"""A window of neighbouring blocks is solved again with the rest held, and slides along the tree.

Continuous variables stay free some way beyond the window, or a stock that it hands on could never change.
A sweep that finds nothing is followed by one with larger windows.
"""

import numpy as np

from treecrg.core.heuristics.parts import Parts
from treecrg.numerics.arrays import Indices

_FIRST_INTEGERS, _GROWTH = 15, 1.5
_LARGEST_SHARE = 0.7
"""Of the blocks. A larger window would be the backend's search of the whole model over again."""
_HALO = 4
_TRIFLE = 0.1
"""A share of the gap."""
_NODES, _GAP = 200, 1e-4


def slide(parts: Parts) -> None:
    """Improve the monitor's solution until the windows have outgrown the tree."""
    tree = parts.tree
    integers = np.mean([node.program.integer.sum() for node in tree.nodes])
    size = max(_FIRST_INTEGERS / max(integers, 1.0), 1.0)
    while size <= _LARGEST_SHARE * len(tree.nodes) and not parts.monitor.closed:
        if not _sweep(parts, round(size)):
            size = max(size * _GROWTH, size + 1)


def _sweep(parts: Parts, size: int) -> bool:
    """From the root down. Whether it gained more than a trifle."""
    tree, monitor, gain = parts.tree, parts.monitor, 0.0
    unvisited = np.ones(len(tree.nodes), dtype=bool)
    for top in range(len(tree.nodes)):
        window = _grown(parts, [top], size, upward=False)
        if unvisited[top] and (len(window) > size / 2 or not top) and not monitor.closed:
            unvisited[[block for block in window[: size // 2] if len(tree.incident[block]) <= 2]] = False
            gain += _improve(
                parts, window, _grown(parts, window, (1 + _HALO) * size, upward=True)[len(window) :]
            )
    return gain > _TRIFLE * (monitor.incumbent - monitor.bound) if np.isfinite(monitor.bound) else gain > 0


def _grown(parts: Parts, blocks: list[int], count: int, upward: bool) -> list[int]:
    """The blocks and their nearest descendants, or nearest neighbours if `upward`, up to so many in all."""
    tree, taken = parts.tree, dict.fromkeys(blocks)
    waiting = list(blocks)
    for block in waiting:
        for edge in parts.rng.permutation(tree.incident[block]).tolist():
            other = tree.edges[edge].other(block)
            if len(taken) >= count:
                return waiting
            if other not in taken and (upward or other > block):
                taken[other] = None
                waiting.append(other)
    return waiting


def _improve(parts: Parts, window: list[int], halo: list[int]) -> float:
    tree, values = parts.tree, parts.best
    beyond = _columns(parts, halo)
    continuous_links = not tree.program.integer[tree.shared].all()
    free = np.union1d(_columns(parts, window), beyond[~tree.program.integer[beyond] & continuous_links])
    part = parts.around(values, free)
    before = float(part.cost @ values[free])
    for found in parts.solve(part, _NODES, _GAP * parts.monitor.magnitude, values[free]).solutions:
        values[free] = found
        if before - part.cost @ found > 1e-9 * parts.monitor.magnitude and parts.offer(values, "window"):
            return before - float(part.cost @ found)
    return 0.0


def _columns(parts: Parts, blocks: list[int]) -> Indices:
    return np.concatenate([np.zeros(0, dtype=int), *(parts.tree.nodes[block].columns for block in blocks)])
