"""The finest tree that a matrix allows, and trees of larger blocks grown from it."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.partition import UNASSIGNED
from treecrg.model.program import Program
from treecrg.numerics.arrays import Indices
from treecrg.numerics.incidence import (
    as_lists,
    breadth_first,
    components,
    frequencies,
    incidence,
    linked,
    only_marked,
    owners,
    sizes,
)
from treecrg.structure.detection.rules import RULES

_MOST_PAIRS = 30_000_000
_CRUMB = 1 / 3


@attrs.frozen(eq=False)
class Grain:
    """Rows on the nodes of a forest, in which every parent comes after its children.

    Attributes:
        widths: How many variables cross from each node's subtree to the rest.
        weights: How many variables have each node as the top of those that hold them.
    """

    row_node: Indices
    parents: Indices
    widths: Indices
    weights: Indices

    def blocks(self, size: float) -> tuple[Indices, Indices]:
        """Each row's block and each block's parent, for blocks that weigh up to about the size."""
        tops, block = self._joined(size)
        return block[self.row_node], np.where(self.parents[tops] < 0, UNASSIGNED, block[self.parents[tops]])

    def typical_cut(self, size: float) -> float:
        """The mean width of the boundaries between such blocks."""
        tops = self._joined(size)[0]
        return float(self.widths[tops].sum() / max(len(tops) - 1, 1))

    def _joined(self, size: float) -> tuple[Indices, Indices]:
        """The top node of each block, and each node's block. The widest boundaries vanish first."""
        weights, parents = self.weights.tolist(), self.parents.tolist()
        leader = list(range(len(parents)))
        order = [node for node in np.argsort(-self.widths, kind="stable").tolist() if parents[node] >= 0]
        for crumb in (1, _CRUMB * size):
            for node in order:
                below, above = _find(leader, node), _find(leader, parents[node])
                small = min(weights[below], weights[above]) < crumb or weights[below] + weights[above] <= size
                if below != above and (small or self.widths[node] > 2 * RULES.widest):
                    leader[below] = above
                    weights[above] += weights[below]
        return np.unique([_find(leader, node) for node in range(len(leader))], return_inverse=True)


def _find(leader: list[int], node: int) -> int:
    """Of a disjoint-set forest, with path splitting. scipy's does not let the caller choose the root."""
    while leader[node] != node:
        leader[node], node = leader[leader[node]], leader[node]
    return node


def grain_of(program: Program) -> Grain | None:
    """Only binaries cross a boundary. None if the matrix is too dense to look at."""
    row_atom = linked(only_marked(program.matrix, ~program.binary))
    shape = (int(row_atom.max(initial=0)) + 1, program.num_columns)
    atoms = incidence(row_atom[owners(program.matrix)], program.matrix.indices, shape)
    binaries = only_marked(atoms, program.binary).astype(float)
    grains = []
    if (frequencies(binaries) ** 2).sum() <= _MOST_PAIRS:
        parents, overlap = _heaviest_tree(binaries)
        grains.append(_measured(atoms, row_atom, np.arange(shape[0]), parents))
        if grains[0].widths.sum() == overlap:  # No variable is carried, so nothing is narrower.
            return grains[0]
    if (sizes(binaries) ** 2).sum() <= _MOST_PAIRS:
        grains.append(_measured(atoms, row_atom, *_elimination_tree(binaries)))
    return min(grains, key=lambda grain: grain.weights @ grain.widths**2, default=None)


def _heaviest_tree(atoms: sparse.csr_array) -> tuple[Indices, float]:
    """The spanning forest of greatest overlap, which is exact for intervals, and that overlap."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    count, overlaps = atoms.shape[0], sparse.triu(sparse.csr_matrix(atoms @ atoms.T), 1)
    forest = minimum_spanning_tree(-overlaps).tocoo()
    roots = np.unique(components(count, forest.row, forest.col), return_index=True)[1]
    ends = np.append(forest.row, roots), np.append(forest.col, np.full(len(roots), count))
    return breadth_first(count + 1, *ends, count)[1], -float(forest.sum())


def _elimination_tree(atoms: sparse.csr_array) -> tuple[Indices, Indices]:
    """Each atom's node and each node's parent, for SuperLU's minimum-degree order of the variables."""
    from scipy.sparse.linalg import spilu

    count = atoms.shape[1]
    graph = sparse.csc_matrix((atoms.T @ atoms).sign() * 1e-9 + sparse.eye_array(count))
    options = {"SymmetricMode": True, "RowPerm": "NOROWPERM"}
    rank = spilu(graph, 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).perm_c
    ranked = incidence(rank[atoms.indices], owners(atoms), (count, atoms.shape[0]))
    home, parents, leader = [count] * atoms.shape[0], [count] * count + [-1], list(range(count))
    for node, holders in enumerate(as_lists(ranked)):
        for atom in holders:
            home[atom] = min(home[atom], node)
            if (top := _find(leader, home[atom])) != node:
                parents[top] = leader[top] = node
    return np.array(home), np.array(parents)


def _measured(atoms: sparse.csr_array, row_atom: Indices, homes: Indices, parents: Indices) -> Grain:
    """The last node is the root."""
    root = len(parents) - 1
    order = breadth_first(root + 1, parents[:-1], np.arange(root), root)[0]
    place = np.argsort(order[::-1])
    parents, homes = np.append(place[parents[order[:0:-1]]], -1), place[homes]
    held = incidence(homes[owners(atoms)], atoms.indices, (len(parents), atoms.shape[1]))
    total, widths, weights = frequencies(held).tolist(), [], []
    arriving: list[list[dict[int, int]]] = [[] for _ in parents]
    for node, own in enumerate(as_lists(held)):
        # The smaller tallies are added to the largest, which keeps the work near linear.
        *smaller, below = sorted([*arriving[node], dict.fromkeys(own, 1)], key=len)
        touched = set(own).union(*smaller)
        for tally in smaller:
            for variable, count in tally.items():
                below[variable] = below.get(variable, 0) + count
        ended = [variable for variable in touched if below[variable] == total[variable]]
        for variable in ended:
            del below[variable]
        arriving[node].clear()
        arriving[parents[node]].append(below)
        widths.append(len(below))
        weights.append(len(ended))
    return Grain(homes[row_atom], parents, np.array(widths), np.array(weights))
