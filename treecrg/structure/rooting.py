"""Fit the blocks to their tree: carry variables between their holders, and number from the root."""

import heapq
from collections import Counter

import numpy as np

from treecrg.model.partition import UNASSIGNED
from treecrg.numerics.incidence import as_lists, frequencies, only_marked, sizes
from treecrg.structure.layout import Layout


def carry(layout: Layout) -> Layout:
    """Give each block the variables whose holders it lies between."""
    parents = _parents(layout)
    total = frequencies(layout.holdings).tolist()
    own = as_lists(only_marked(layout.holdings, layout.shared))
    holders_below = [Counter(columns) for columns in own]
    blocks: list[int] = []
    carried: list[int] = []
    for block in reversed(_top_down(parents)):
        below = holders_below[block]
        missing = below.keys() - own[block]
        blocks += [block] * len(missing)
        carried += missing
        for column, count in below.items():
            if count < total[column]:
                holders_below[parents[block]][column] += count
    return layout.pin(np.array(blocks, dtype=int), np.array(carried, dtype=int))


def number_from_root(layout: Layout) -> Layout:
    """Put parents first, drop blocks with no variable, and give the root the unused variables."""
    parents = _parents(layout)
    order, filled = _top_down(parents), sizes(layout.holdings) > 0
    homeless = np.flatnonzero(frequencies(layout.holdings) == 0)
    kept = [block for block in order if filled[block]] or order[:1]
    number = {block: position for position, block in enumerate(kept)} | {UNASSIGNED: 0}
    for block in order:
        number.setdefault(block, number[parents[block]])
    if kept != list(range(len(parents))):  # Otherwise it keeps its holdings, which are dear to find.
        layout = layout.regrouped(
            np.array([number[block] for block in range(len(parents))]),
            [layout.names[block] for block in kept],
            np.array([UNASSIGNED, *(number[parents[block]] for block in kept[1:])]),
        )
    return layout.pin(np.zeros_like(homeless), homeless)


def _parents(layout: Layout) -> list[int]:
    assert layout.parents is not None
    return layout.parents.tolist()


def _top_down(parents: list[int]) -> list[int]:
    """The blocks with parents first, and otherwise as near to their given order as can be."""
    children: list[list[int]] = [[] for _ in parents]
    for block, parent in enumerate(parents):
        if parent != UNASSIGNED:
            children[parent].append(block)
    order, ready = [], [parents.index(UNASSIGNED)]
    while ready:
        order.append(heapq.heappop(ready))
        for child in children[order[-1]]:
            heapq.heappush(ready, child)
    return order
