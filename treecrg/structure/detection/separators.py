"""Small sets of variables whose removal disconnects a hypergraph."""

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse

from treecrg.numerics.arrays import Flags, Indices
from treecrg.numerics.incidence import count_marked, frequencies, incidence, owners
from treecrg.structure.detection.bisection import bisect
from treecrg.structure.detection.hypergraph import Hypergraph
from treecrg.structure.detection.rules import RULES

_COST_OF_CUTTING = 1024
"""Of a variable in the separator. Capacities must be whole numbers."""


def hubs(graph: Hypergraph, most: int) -> Iterator[Flags]:
    """The variables that are in far more rows than the rest, as a first stage is, if there are any."""
    degree = frequencies(graph.rows)
    highest = np.append(np.sort(degree)[::-1], 1)[: most + 1]
    drops = highest[:-1] / highest[1:]
    if len(drops) and drops.max() >= RULES.outsized:
        yield degree >= highest[drops.argmax()]


@attrs.frozen(eq=False, kw_only=True)
class Cut:
    """A separator, and for each row whether it lies on the second side."""

    separator: Flags
    second: Flags


class Network:
    """The hypergraph as a graph: a vertex for each variable, then one for each row that is not an edge."""

    def __init__(self, graph: Hypergraph) -> None:
        self._graph, rows, plain = graph, graph.rows, graph.plain
        self._wide = np.flatnonzero(~plain)
        self._weight = np.concatenate([np.ones(graph.num_variables, dtype=int), graph.private[self._wide]])
        wide, edges = rows[self._wide], rows.indptr[:-1][plain]
        first = np.concatenate([rows.indices[edges], wide.indices])
        second = np.concatenate([rows.indices[edges + 1], graph.num_variables + owners(wide)])
        count = len(self._weight)
        self._adjacency = incidence(np.append(first, second), np.append(second, first), (count, count))

    def bisect(self, imbalance: float, widest: int, seed: int) -> Cut:
        """The narrowest cut near a bisection, which cuts edges and not variables.

        A half may be too heavy by the fraction `imbalance`. The cut moves as far as it must to have about
        `widest` variables at most, and is empty if that takes it past the end.
        """
        second = bisect(self._adjacency, self._weight, imbalance, seed)
        lighter = max(min(self._weight[second].sum(), self._weight[~second].sum()), 1)
        return self._cut(~second, second, min(widest / lighter, RULES.narrow))

    def recut(self, second: Flags) -> Cut:
        """The narrowest cut near a division of the rows; of equal ones, that with the least first side."""
        rows = self._graph.rows
        in_first, in_second = (frequencies(rows[np.flatnonzero(side)]) > 0 for side in (~second, second))
        sides = np.append(~in_second, ~second[self._wide]), np.append(~in_first, second[self._wide])
        return self._cut(*sides, RULES.narrow)

    def _cut(self, first: Flags, second: Flags, cost_of_moving: float) -> Cut:
        """Minimise the separator's size plus the cost of the vertices that leave their given side.

        Moving a variable costs less than cutting it, so a cut moves to a narrow place.
        """
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        variables = self._graph.num_variables
        entered, left = first.copy(), first.copy()
        if count := len(band := self._band(first, second)):
            source, sink = 2 * count, 2 * count + 1
            capacity = self._capacities(band, first, second, cost_of_moving)
            residual = capacity - maximum_flow(capacity, source, sink).flow
            reached = np.zeros(sink + 1, dtype=bool)
            reached[breadth_first_order(residual > 0, source, return_predecessors=False)] = True
            entered[band], left[band] = reached[:count], reached[count:source]
        rows = count_marked(self._graph.rows, ~entered[:variables]) > 0
        rows[self._wide] |= ~entered[variables:] & (self._weight[variables:] > 0)
        return Cut(separator=(entered & ~left)[:variables], second=rows)

    def _band(self, first: Flags, second: Flags) -> Indices:
        """The vertices that may change sides: those nearest to the given cut. None if it is far too wide."""
        adjacency = self._adjacency
        if len(first) <= RULES.largest_band:
            return np.arange(len(first))
        within = ~(first | second) | (first & (adjacency @ second)) | (second & (adjacency @ first))
        within[self._graph.num_variables :] = False
        layer, size = np.flatnonzero(within), 0
        within[:] = False
        while len(layer) and (size := size + len(layer)) <= RULES.largest_band:
            within[layer] = True
            neighbours = adjacency[layer].indices
            layer = np.unique(neighbours[~within[neighbours]])
        return np.flatnonzero(within)

    def _capacities(
        self, band: Indices, first: Flags, second: Flags, cost_of_moving: float
    ) -> sparse.csr_array:
        """Vertex `band[v]` is the arc from `v` to `count + v`; then come the source and the sink."""
        count, around = len(band), self._adjacency[band]
        vertex, inner = np.arange(count), around[:, band]
        outside = np.ones(len(first), dtype=bool)
        outside[band] = False
        uncuttable = 2 * _COST_OF_CUTTING * (count + 1)
        moving = np.minimum(
            max(int(_COST_OF_CUTTING * cost_of_moving), 1) * self._weight[band], uncuttable // 2
        )
        # A vertex is held to a side by its cost of moving, or for good by a neighbour outside the band.
        to_first, to_second = (
            np.where(around @ (side & outside), uncuttable, moving * side[band]) for side in (first, second)
        )
        cutting = np.where(band < self._graph.num_variables, _COST_OF_CUTTING, uncuttable)
        arcs: list[tuple[Indices | int, Indices | int, Indices | int]] = [
            (vertex, count + vertex, cutting),
            (count + owners(inner), inner.indices, uncuttable),
            (2 * count, vertex, to_first),
            (count + vertex, 2 * count + 1, to_second),
        ]
        tails, heads, capacities = np.hstack([np.broadcast_arrays(*arc) for arc in arcs]).astype(np.int32)
        return sparse.csr_array((capacities, (tails, heads)), shape=(2 * count + 2, 2 * count + 2))
