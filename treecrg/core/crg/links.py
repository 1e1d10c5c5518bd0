"""The best solution that also keeps the linking rows, as a MIP over the columns that can still take part.

With its multipliers, a linking row only lowers the value of a solution. So a column whose marginal is no less
than some value is in no solution that costs less, and near the best multipliers few columns are left.
"""

import math

import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, MipOptions
from treecrg.core.crg.tree_dp import TreeDp
from treecrg.core.crg.workspace import Workspace
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import ZERO


def match_within_links(
    space: Workspace, backend: Backend, dp: TreeDp, values: list[Floats], count: int, nodes: int | None
) -> tuple[float, bool]:
    """Offer the best solution among about `count` columns, given every column's pricing value.

    Returns a bound on every solution made of the listed columns, and whether more columns could raise it.
    """
    if not dp.solve(values) < space.cutoff:
        return space.cutoff, False
    marginals = [totals[:-1] for totals in dp.marginals()]
    ranked = np.concatenate(marginals)
    left_out = np.partition(ranked, count)[count] if len(ranked) > count else math.inf
    # Past the ties, which are many, so that each solution is taken whole.
    threshold = min(left_out + ZERO * (space.monitor.unit + abs(left_out)), space.cutoff)
    places = [np.flatnonzero(totals < threshold) for totals in marginals]
    options = MipOptions(limits=space.budget.limits(nodes=nodes), cutoff=space.cutoff)
    found = backend.mip(_program(space, dp, places)).solve(options)
    for weights in found.solutions:
        chosen = np.concatenate(places)[weights.round() > 0]
        space.settle([columns[place] for columns, place in zip(dp.columns, chosen, strict=True)])
    return min(found.bound, threshold), threshold < space.cutoff


def _program(space: Workspace, dp: TreeDp, places: list[Indices]) -> Program:
    """One column for each block, the same signature on both sides of each edge, and the linking rows."""
    coupling, starts = space.coupling, np.cumsum([0, *map(len, places)])
    columns = [listed[own] for listed, own in zip(dp.columns, places, strict=True)]

    def tallies(block: int, labels: Indices, count: int) -> sparse.csr_array:
        entries = (np.ones(len(labels)), (labels, starts[block] + np.arange(len(labels))))
        return sparse.csr_array(entries, shape=(count, starts[-1]))

    rows = [tallies(block, np.zeros(len(own), dtype=int), 1) for block, own in enumerate(places)]
    for edge in space.tree.edges:
        above, below = dp.labels(edge.child)
        ends = [above[1][places[above[0]]], below[places[edge.child]]]
        known, labels = np.unique(np.concatenate(ends), return_inverse=True)
        first, second = np.split(labels, [len(ends[0])])
        rows.append(tallies(above[0], first, len(known)) - tallies(edge.child, second, len(known)))
    sides = np.zeros(sum(part.shape[0] for part in rows))
    sides[: len(places)] = 1.0
    uses = sparse.csr_array(np.hstack([coupling.uses(block, own) for block, own in enumerate(columns)]))
    cost = np.concatenate([space.pricers[block].cost_reader(own)() for block, own in enumerate(columns)])
    matrix, links = sparse.vstack([*rows, uses], format="csr").sorted_indices(), space.tree.links
    return Program.of_binaries(cost, matrix, np.r_[sides, links.row_lower], np.r_[sides, links.row_upper])
