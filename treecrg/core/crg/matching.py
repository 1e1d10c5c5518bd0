"""Dynamic programming along the tree: one column for each block, agreeing on every boundary."""

from collections.abc import Sequence

import numpy as np

from treecrg.core.arrays import Flags, Floats, Indices, Words
from treecrg.core.bits import distinct
from treecrg.core.crg.coupling import Coupling


class Matching:
    """Lists of columns with their signatures numbered, so that it is cheap to solve for many costs."""

    def __init__(self, coupling: Coupling, columns: Sequence[Words]) -> None:
        self._edges = coupling.tree.edges
        self.columns = list(columns)
        self._labels: list[tuple[Indices, Indices]] = []
        self._counts: list[int] = []
        for edge, (above, below) in zip(self._edges, coupling.sides, strict=True):
            in_parent, in_child = (
                above.signatures(columns[edge.parent]),
                below.signatures(columns[edge.child]),
            )
            signatures, labels = distinct(np.concatenate([in_parent, in_child]))
            self._labels.append((labels[: len(in_parent)], labels[len(in_parent) :]))
            self._counts.append(len(signatures))

    def solve(self, costs: Sequence[Floats]) -> float:
        """The least total cost, `inf` if no columns match."""
        self._below = [cost.copy() for cost in costs]
        self._messages = [np.zeros(0)] * len(self._edges)
        for index, edge in reversed(list(enumerate(self._edges))):
            in_parent, in_child = self._labels[index]
            self._messages[index] = _least(self._below[edge.child], in_child, self._counts[index])
            self._below[edge.parent] += self._messages[index][in_parent]
        return float(self._below[0].min(initial=np.inf))

    def choice(self) -> list[Words]:
        """The columns that give the least total, after a `solve` that found one."""
        chosen = [int(self._below[0].argmin())]
        for edge, (in_parent, in_child) in zip(self._edges, self._labels, strict=True):
            matching = np.flatnonzero(in_child == in_parent[chosen[edge.parent]])
            chosen.append(int(matching[self._below[edge.child][matching].argmin()]))
        return [columns[index] for columns, index in zip(self.columns, chosen, strict=True)]

    def marginals(self) -> list[Floats]:
        """For each column, the least total of a matching that uses it, after a `solve`."""
        totals = [self._below[0]]
        for index, edge in enumerate(self._edges):
            in_parent, in_child = self._labels[index]
            message = self._messages[index]
            above = _least(totals[edge.parent], in_parent, len(message))
            above -= np.where(np.isfinite(message), message, 0.0)
            totals.append(self._below[edge.child] + above[in_child])
        return totals

    def keep(self, kept: Sequence[Flags]) -> None:
        self.columns = [columns[flags] for columns, flags in zip(self.columns, kept, strict=True)]
        self._labels = [
            (in_parent[kept[edge.parent]], in_child[kept[edge.child]])
            for edge, (in_parent, in_child) in zip(self._edges, self._labels, strict=True)
        ]


def _least(values: Floats, labels: Indices, count: int) -> Floats:
    least = np.full(count, np.inf)
    np.minimum.at(least, labels, values)
    return least
