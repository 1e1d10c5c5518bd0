"""A flow without cycles carries no more on any arc than its network's whole supply."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from treecrg.subproblems.recourse.form import Form
from treecrg.subproblems.recourse.tightening.sides import Sides


def bound_flows(form: Form) -> Form:
    """Nodes are equations of ones and minus ones. An arc with one end leads to a node that was left out.

    Cycles can be cancelled if every arc of the network may be lowered to zero at no cost and against no other
    row.
    """
    second = form.second
    matrix, width = second.matrix, len(second.cost)
    is_node = (second.row_lower == second.row_upper) & (np.diff(second.links.indptr) == 0)
    if not is_node.any():
        return form
    is_node[np.repeat(np.arange(len(is_node)), np.diff(matrix.indptr))[np.abs(matrix.data) != 1]] = False
    nodes, supply = matrix[np.flatnonzero(is_node)], second.row_lower[is_node]
    if not (nodes.data < 0).any():
        return form
    tails, heads = (np.bincount(nodes.indices[nodes.data == end], minlength=width) for end in (1, -1))
    others = Sides.of(form, ~is_node)
    lowerable = (second.cost >= 0) & ~second.integer & (second.lower == 0).all(axis=0)
    lowerable[others.column[others.entry < 0]] = False
    count, network = connected_components(
        sparse.block_array([[None, nodes.T], [nodes, None]]), directed=False
    )
    of_arc, of_node = network[:width], network[width:]
    most = np.maximum(*(np.bincount(of_node, (sign * supply).clip(min=0), count) for sign in (1, -1)))
    most[of_arc[~lowerable | (tails > 1) | (heads > 1) | (tails + heads == 0)]] = np.inf
    return form.with_second(upper=np.minimum(second.upper, most[of_arc]))
