"""Dynamic programming on the tree: one column for each block, agreeing on every boundary.

This is the min-sum algorithm on a junction tree. A block may also have an artificial column: a cost at which
it agrees with anything. If that is no more than the cost of any column missing from its list, the least
total is a bound on the whole model. A list that was made with guides leaves out less, so its artificial
column pays their discounts as surcharges on those signatures.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import chain, zip_longest

import numpy as np

from treecrg.core.crg.coupling import Coupling
from treecrg.core.crg.functions import Side
from treecrg.core.crg.parameters import charge
from treecrg.numerics.arrays import Flags, Floats, Indices, Words, smallest
from treecrg.numerics.bits import distinct, no_words
from treecrg.subproblems.pricing.protocol import Guide


class _Junction:
    """Blocks that share the same variables, the one nearest the root first, and their numbered signatures.

    One more number stands for every signature that is in no list.
    """

    def __init__(self, block: int, side: Side) -> None:
        self.sides = {block: side}
        self.labels: dict[int, Indices] = {}
        self.guide = self.no_guide = Guide(side.positions, no_words(len(side.positions)), np.zeros(0))
        self.signatures, self.surcharges, self.count = self.guide.signatures, np.zeros(1), 1

    def number(self, columns: Sequence[Words]) -> None:
        parts = [side.signatures(columns[block]) for block, side in self.sides.items()]
        self.signatures, labels = distinct(np.concatenate([*parts, self.guide.signatures]))
        *listed, guided = np.split(labels, np.cumsum([len(part) for part in parts]))
        self.labels, self.count = dict(zip(self.sides, listed, strict=True)), len(self.signatures) + 1
        self.surcharges = np.bincount(guided, self.guide.discounts, self.count).astype(float)

    def gather(self, subtrees: Sequence[Floats]) -> Floats:
        """For each signature, the least cost of all that lies below the top block."""
        _, *lower = self.sides
        return sum((_least(subtrees[b], self.labels[b], self.count) for b in lower), np.zeros(self.count))

    def spread(self, message: Floats, block: int) -> Floats:
        """From a value for each signature, the least for each of the top block's columns, artificial too."""
        return np.append(message[self.labels[block]], (message + self.surcharges).min())


class TreeDp:
    """Lists of columns with their signatures numbered, so that it is cheap to solve for many costs."""

    def __init__(self, coupling: Coupling, columns: Sequence[Words] | None = None) -> None:
        self.columns = [no_words(terms.bits) for terms in coupling.terms]
        self._above: dict[int, _Junction] = {}
        self._below: list[list[_Junction]] = [[] for _ in self.columns]
        self._subtree = [np.zeros(1) for _ in self.columns]
        """For each block, the least cost of its subtree with each column; the artificial one is last."""
        self._messages: dict[_Junction, Floats] = {}
        known: dict[tuple[int, bytes], _Junction] = {}
        for edge, (in_parent, in_child) in zip(coupling.tree.edges, coupling.sides, strict=True):
            key = (edge.parent, in_parent.positions.tobytes())
            if key not in known:
                known[key] = _Junction(edge.parent, in_parent)
                self._below[edge.parent].append(known[key])
            self._above[edge.child] = known[edge.child, in_child.positions.tobytes()] = junction = known[key]
            junction.sides[edge.child] = in_child
        self.replace(dict(enumerate(columns or self.columns)))

    def replace(self, lists: dict[int, Words], guides: Mapping[int, Sequence[Guide]] | None = None) -> None:
        """`guides` has those that a list was made with, if any, in the order of `guides_for`."""
        for block, columns in lists.items():
            self.columns[block] = columns
            for junction, guide in zip_longest(self._below[block], (guides or {}).get(block, ())):
                junction.guide = guide or junction.no_guide
        for junction in chain(*self._below):
            if not lists.keys().isdisjoint(junction.sides):
                junction.number(self.columns)

    def solve(self, costs: Sequence[Floats], artificials: Sequence[float] | None = None) -> float:
        """The least total cost, `inf` if no columns match."""
        self.revise(dict(enumerate(costs)), artificials)
        return float(self._subtree[0].min())

    def revise(self, costs: Mapping[int, Floats], artificials: Sequence[float] | None) -> None:
        """The steps of `solve` for these blocks alone. Those below them keep what they last had."""
        charge(len(costs) // 2, sum(map(len, costs.values())))
        for block in sorted(costs, reverse=True):
            artificial = math.inf if artificials is None else artificials[block]
            self._subtree[block] = np.append(costs[block], artificial)
            for junction in self._below[block]:
                self._messages[junction] = junction.gather(self._subtree)
                self._subtree[block] += junction.spread(self._messages[junction], block)

    def totals(self, block: int) -> tuple[float, float]:
        """The least cost of a block's subtree with its artificial column, and with a real one."""
        return float(self._subtree[block][-1]), float(self._subtree[block][:-1].min(initial=math.inf))

    def choice(self) -> list[Words]:
        """The columns that give the least total; after a finite `solve` with no artificial columns."""
        chosen = []
        signatures: dict[_Junction, np.intp] = {}
        for block, totals in enumerate(self._subtree):
            options = np.arange(len(totals) - 1)
            if above := self._above.get(block):
                options = np.flatnonzero(above.labels[block] == signatures[above])
            place = options[totals[options].argmin()]
            signatures |= {junction: junction.labels[block][place] for junction in self._below[block]}
            chosen.append(self.columns[block][place])
        return chosen

    def marginals(self) -> list[Floats]:
        """For each column, and last for the artificial one, the least total that uses it; after a `solve`."""
        totals = list(self._subtree)
        through: dict[_Junction, Floats] = {}
        for block in range(len(totals)):
            if block:
                junction = self._above[block]
                labels = junction.labels[block]
                others = _less(through[junction], _least(totals[block], labels, junction.count))
                totals[block] = totals[block] + np.append(others[labels], others.min())
            for junction in self._below[block]:
                message, labels = self._messages[junction], junction.labels[block]
                outside = _less(totals[block], junction.spread(message, block))
                through[junction] = _least(outside, labels, junction.count, junction.surcharges) + message
        return totals

    def guides_for(self, block: int, reaches: Floats, most: int) -> tuple[list[Guide], float]:
        """The best signatures of the subtrees below a block, and the sum of the costs that they undercut.

        After the block's `revise`. Each guide has up to `most`, within its blocks' `reaches` of the best.
        """
        guides, total = [], 0.0
        for junction in self._below[block]:
            message = self._messages[junction]
            level = min(message[-1], message.min() + reaches[list(junction.sides)[1:]].sum())
            if len(message) > most:
                level = min(level, np.partition(message, most)[most])
            best = smallest(message, level, most)
            positions = junction.sides[block].positions
            guides.append(Guide(positions, junction.signatures[best], level - message[best]))
            total += level
        return guides, float(total)

    def labels(self, child: int) -> tuple[tuple[int, Indices], Indices]:
        """A block above that has the child's boundary, with its columns' signatures; and the child's."""
        labels = self._above[child].labels
        return next(iter(labels.items())), labels[child]

    def keep(self, kept: Sequence[Flags]) -> None:
        self.columns = [columns[flags] for columns, flags in zip(self.columns, kept, strict=True)]
        for junction in chain(*self._below):
            junction.labels = {block: labels[kept[block]] for block, labels in junction.labels.items()}


def _least(values: Floats, labels: Indices, count: int, surcharges: Floats | float = 0.0) -> Floats:
    """From a value for each column and the artificial one, the least for each signature."""
    least = np.full(count, values[-1]) + surcharges
    np.minimum.at(least, labels, values[:-1])
    return least


def _less(total: Floats, part: Floats) -> Floats:
    """A total without one of its parts; infinite where the part is, as it then matches nothing."""
    return total - np.where(np.isfinite(part), part, 0.0)
