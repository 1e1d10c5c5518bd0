"""Bounds that hold at every first stage, and the rows and columns that they make idle."""

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.propagation import Inequalities
from treecrg.numerics.tolerances import ROUNDING, ZERO
from treecrg.subproblems.recourse.form import NO_INDICATOR, Form
from treecrg.subproblems.recourse.tightening.sides import Sides


def imply_bounds(form: Form) -> Form:
    """They fix an absent client's columns, and cap what a demand can draw. No variable bound exists yet."""
    joint, width = form.second.beside(form.first), len(form.second.cost)
    lower, upper = Inequalities(joint).implied(joint.lower, joint.upper, joint.integer)
    return form.with_second(lower=np.tile(lower[:width], (2, 1)), upper=np.tile(upper[:width], (2, 1)))


def bound_by_demand(form: Form) -> Form:
    """A column that costs something need never be larger than the rows that push it up can ask.

    A row holds, whatever the other columns are, if it leaves a term its least room.
    """
    second, joint = form.second, form.second.beside(form.first)
    rows, enough = Inequalities(joint), np.r_[np.maximum(*second.lower), form.first.lower]
    asked = rows.room(joint.lower, joint.upper, most=False) / rows.weights
    np.maximum.at(enough, rows.columns[~rows.rising], asked[~rows.rising])
    enough = enough[: len(second.cost)]
    # To round down by a tolerance would take away the only value that meets a row of large entries.
    enough = np.where(second.integer, np.ceil(enough * (1 - ROUNDING * np.sign(enough))), enough)
    useful = (second.cost >= 0) & np.isfinite(enough)
    return form.with_second(upper=np.minimum(second.upper, np.where(useful, enough, np.inf)))


def bound_flows(form: Form) -> Form:
    """A flow without cycles carries no more on any arc than its network's whole supply.

    Nodes are equations that some units turn into ones and minus ones. An arc may have only one end.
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


def prune(form: Form) -> Form:
    """Drops fixed columns and idle rows, and hands the first stage the rows that are its alone."""
    second, first = form.second, form.first
    joint, (lower, upper) = second.beside(first), second.loosest
    binds = np.zeros(joint.num_rows, dtype=bool)
    for sign, side in ((1.0, second.row_lower), (-1.0, -second.row_upper)):
        binds |= joint.least_activity(sign) < side - ROUNDING * np.abs(side)
    idle = (second.indicator == NO_INDICATOR) & (binds @ abs(second.matrix) == 0)
    best = np.where(second.cost > 0, lower, np.where(second.cost < 0, upper, np.clip(0.0, lower, upper)))
    fixed = (lower == upper) | (idle & np.isfinite(best) & (lower <= upper))
    values, kept = np.where(fixed, best, 0.0), np.flatnonzero(~fixed)
    used = second.matrix @ values
    second = attrs.evolve(second, row_lower=second.row_lower - used, row_upper=second.row_upper - used)
    filled = abs(second.matrix) @ ~fixed > 0
    outer = np.flatnonzero(binds & ~filled)
    return attrs.evolve(
        form,
        first=first.extended(second.links[outer], second.row_lower[outer], second.row_upper[outer]),
        second=second.restricted(np.flatnonzero(binds & filled), kept),
        recovery=form.recovery[:, kept],
        shift=form.shift + form.recovery @ values,
        constant=form.constant + float(second.cost @ values),
    )
