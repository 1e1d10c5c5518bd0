"""Put the rows and columns of like nodes in one order, so that they can share bases and cuts."""

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.incidence import frequencies, sizes, starts_of
from treecrg.structure.colours import Colours, hashed, of_values, pattern_of, refined, totals

_MOST_ROUNDS = 12


def aligned(program: Program, row_node: Indices, home: Indices, parents: Indices) -> tuple[Indices, Indices]:
    """The rows and the columns, node by node. The nodes are numbered level by level.

    The model's own order stays, unless that of the colours makes more nodes look like their neighbours.
    """
    matrix, depth = program.matrix, np.zeros(len(parents), dtype=int)
    for node, parent in enumerate(parents.tolist()[1:], 1):
        depth[node] = depth[parent] + 1
    sides = _Side(row_node, sizes(matrix), depth), _Side(home, frequencies(matrix), depth)
    orders = [side.order(np.zeros(len(side.node), np.uint32)) for side in sides]
    if 2 * (unlike := _unlike(sides, orders)) > len(parents) - depth[-1] - 1:
        by_colour = [side.order(own) for side, own in zip(sides, _colours(program, *sides), strict=True)]
        orders = by_colour if _unlike(sides, by_colour) < unlike else orders
    return orders[0], orders[1]


@attrs.frozen(eq=False)
class _Side:
    """The rows or the columns: the node and the entries of each, and each node's depth."""

    node: Indices
    length: Indices
    depth: Indices

    def order(self, colours: Colours) -> Indices:
        """By node, then by colour, then as given. Packed keys sort far sooner than they `argsort`."""
        low, high = len(self.node).bit_length(), len(self.depth).bit_length()
        keys = self.node.astype(np.uint64) << 64 - high | np.arange(len(self.node), dtype=np.uint64)
        keys |= colours.astype(np.uint64) << 32 >> high + low << low
        return (np.sort(keys) & (1 << low) - 1).astype(int)

    def looks(self, order: Indices) -> Colours:
        """For each node, a hash of its lengths in this order."""
        counts = np.bincount(self.node, minlength=len(self.depth))
        node = np.repeat(np.arange(len(counts)), counts)
        places = np.arange(len(order)) - starts_of(counts)[node]
        return totals(node, hashed(places) * self.length[order].astype(np.uint32), len(counts))

    def sample(self, kind: Indices) -> Indices:
        """Those in the first node of each kind."""
        is_first = np.zeros(len(kind), dtype=bool)
        is_first[np.unique(kind, return_index=True)[1]] = True
        return np.flatnonzero(is_first[self.node])

    def told_apart(self, colours: Colours, kind: Indices, features: Iterator[Colours]) -> Colours:
        """Split each colour by those features that take the same values on it in all nodes of a kind."""
        sample, table = self.sample(kind), len(colours) | 1
        slot = (colours + hashed(kind)[self.node]) % np.uint32(table)
        copies = np.bincount(kind).astype(np.uint32)[kind[self.node[sample]]]
        tied = np.flatnonzero((np.bincount(slot[sample], minlength=table) > 1)[slot])
        split = colours.copy()
        for feature in features if len(tied) else ():
            expected = totals(slot[sample], feature[sample] * copies, table)
            same = totals(slot[tied], feature[tied], table) == expected
            split[tied] = hashed(split[tied] + feature[tied] * same[slot[tied]])
        return split


def _unlike(sides: tuple[_Side, _Side], orders: list[Indices]) -> int:
    """How many nodes look unlike the one before them in their level."""
    looks = hashed(sides[0].looks(orders[0])) + sides[1].looks(orders[1])
    return int(np.count_nonzero((np.diff(looks) != 0) & (np.diff(sides[0].depth) == 0)))


def _colours(program: Program, rows: _Side, columns: _Side) -> tuple[Colours, Colours]:
    """By the pattern, in which each of the root's columns is like no other, and then by the numbers."""
    matrix, home = program.matrix, columns.node
    pattern, samples = pattern_of(matrix), (rows.sample(rows.depth), columns.sample(rows.depth))

    def settled(colours: tuple[Colours, Colours]) -> tuple[Colours, Colours]:
        known = 0
        for _ in range(_MOST_ROUNDS):
            colours = refined(pattern, *colours)
            count = sum(len(np.unique(own[sample])) for own, sample in zip(colours, samples, strict=True))
            if count in (known, sum(map(len, samples))):
                break
            known = count
        return colours

    def features(is_row: bool, *vectors: Floats) -> Iterator[Colours]:
        entries = sparse.csr_array((of_values(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
        yield hashed(entries @ by_column if is_row else entries.T @ by_row)
        yield from map(of_values, vectors)

    start = np.where(home == 0, -1 - np.arange(len(home)), columns.depth[home])
    by_row, by_column = settled((hashed(rows.depth[rows.node]), hashed(start)))
    kind = np.unique(totals(rows.node, by_row, len(rows.depth)), return_inverse=True)[1]
    dearest = np.full(len(columns.depth), np.finfo(float).tiny)
    np.maximum.at(dearest, home, np.abs(program.cost))
    cost = program.cost / dearest[home]
    return settled(
        (
            rows.told_apart(by_row, kind, features(True, program.row_lower, program.row_upper)),
            columns.told_apart(by_column, kind, features(False, cost, program.lower, program.upper)),
        )
    )
