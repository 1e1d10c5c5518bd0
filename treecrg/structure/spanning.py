"""Choose the tree: a maximum-weight spanning tree of the blocks, weighted by shared variables."""

import heapq
from collections import defaultdict
from collections.abc import Hashable

import attrs
import numpy as np

from treecrg.model.partition import UNASSIGNED
from treecrg.numerics.incidence import as_lists, breadth_first, only_marked, sizes
from treecrg.structure.layout import Layout


def span(layout: Layout) -> Layout:
    """Join the blocks in a tree rooted at its centre. Unconnected parts hang from the largest one's root."""
    overlaps = _Overlaps(layout)
    parents: dict[int, int] = {}
    roots: dict[int, int] = {}
    for block in range(len(layout.names)):
        if block not in parents:
            root = min(overlaps.centre(overlaps.grow(block)), key=overlaps.rank_as_root)
            part = overlaps.grow(root)
            parents |= part
            roots[root] = len(part)
    top = max(roots, key=roots.__getitem__)
    parents |= dict.fromkeys(roots, top) | {top: UNASSIGNED}
    return attrs.evolve(layout, parents=np.array([parents[block] for block in range(len(parents))]))


class _Overlaps:
    """The graph of blocks, never built: a star of n blocks would give it n squared edges."""

    def __init__(self, layout: Layout) -> None:
        shared = only_marked(layout.holdings, layout.shared)
        self._variables = [frozenset(columns) for columns in as_lists(shared)]
        self._holders: dict[int, list[int]] = defaultdict(list)
        for block, columns in enumerate(self._variables):
            for column in columns:
                self._holders[column].append(block)
        self._sizes = sizes(layout.holdings).tolist()
        self._linking = layout.linking

    def rank_as_root(self, block: int) -> tuple[bool, int, int, int]:
        """Lowest for the block most like a first stage."""
        return block != self._linking, len(self._variables[block]), self._sizes[block], block

    def grow(self, root: int) -> dict[int, int]:
        """Prim's algorithm, with ties going to the shallower parent: the parent of each block reached."""
        parents: dict[int, int] = {}
        offers = [(0, 0, root, UNASSIGNED)]
        while offers:
            _, depth, block, parent = heapq.heappop(offers)
            if block in parents:
                continue
            parents[block] = parent
            own = self._variables[block]
            # A block can outbid its parent only through variables that the parent lacks.
            fresh = own if parent == UNASSIGNED else own - self._variables[parent]
            for other in {holder for column in fresh for holder in self._holders[column]}:
                if other not in parents:
                    heapq.heappush(offers, (-len(own & self._variables[other]), depth + 1, other, block))
        return parents

    def centre(self, parents: dict[int, int]) -> list[int]:
        """The block at the tree's centre, or all blocks on the boundary that lies there.

        Equal boundaries count as one vertex, so the answer does not depend on where `grow` started.
        """
        if len(parents) == 1:
            return list(parents)
        vertex: dict[Hashable, int] = {block: at for at, block in enumerate(parents)}
        edges = []
        for block, parent in parents.items():
            if parent != UNASSIGNED:
                boundary = (parent, self._variables[block] & self._variables[parent])
                edges += [(vertex[end], vertex.setdefault(boundary, len(vertex))) for end in (parent, block)]
        blocks, boundaries = np.transpose(edges)
        # The vertex furthest from any other ends a longest path, whose middle is the centre.
        far_end = breadth_first(len(vertex), blocks, boundaries, 0)[0][-1]
        order, towards = breadth_first(len(vertex), blocks, boundaries, far_end)
        path = [order[-1]]
        while path[-1] != far_end:
            path.append(towards[path[-1]])
        middle = path[len(path) // 2]
        return np.array(list(parents))[
            [middle] if middle < len(parents) else blocks[boundaries == middle]
        ].tolist()
