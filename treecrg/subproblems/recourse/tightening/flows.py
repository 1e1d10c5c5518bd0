"""A flow without cycles carries no more on any arc than its network's whole supply."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import ZERO
from treecrg.subproblems.recourse.form import Form
from treecrg.subproblems.recourse.tightening.sides import Sides


def bound_flows(form: Form) -> Form:
    """Nodes are equations that some units turn into ones and minus ones. An arc may have only one end.

    Cycles can be cancelled if every arc of the network may be lowered to zero at no cost and against no other
    row.
    """
    second, width = form.second, len(form.second.cost)
    is_node = (second.row_lower == second.row_upper) & (np.diff(second.links.indptr) == 0)
    nodes = second.matrix[np.flatnonzero(is_node)].tocoo()
    if not (nodes.data < 0).any():
        return form
    tails, heads = (np.bincount(nodes.col[sign * nodes.data > 0], minlength=width) for sign in (1, -1))
    others = Sides.of(form, ~is_node)
    fits = (second.cost >= 0) & ~second.integer & (second.lower == 0).all(axis=0)
    fits &= np.maximum(tails, heads) == 1
    fits[others.column[others.entry < 0]] = False
    sizes = abs(nodes).tocsr()
    graph = sparse.block_array([[None, sizes.T.power(-1.0)], [sizes, None]], format="csr")
    count, network = connected_components(graph, directed=False)
    of_arc, of_node = np.split(network, [width])
    arc_units, node_units = np.split(_products(graph, np.unique(network, return_index=True)[1]), [width])
    scaled = node_units[nodes.row] * np.abs(nodes.data) / arc_units[nodes.col]
    fits[nodes.col[np.abs(scaled - 1) > ZERO]] = False
    supply = second.row_lower[is_node] * node_units
    most = np.maximum(*(np.bincount(of_node, (sign * supply).clip(min=0), count) for sign in (1, -1)))
    most[of_arc[~fits]] = np.inf
    return form.with_second(upper=np.minimum(second.upper, np.where(fits, most[of_arc] / arc_units, np.inf)))


def _products(graph: sparse.csr_array, roots: Indices) -> Floats:
    """Of the weights on each vertex's path from its root in a spanning forest, by pointer jumping."""
    parents = dijkstra(graph, indices=roots, unweighted=True, return_predecessors=True, min_only=True)[1]
    parents[roots] = roots
    products: Floats = graph[parents, np.arange(len(parents))]
    products[roots] = 1.0
    while (parents != parents[parents]).any():
        products, parents = products * products[parents], parents[parents]
    return products
