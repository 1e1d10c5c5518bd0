"""The rows that tie blocks together, and the terms that they put in each block's pricing problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from treecrg.core.crg.functions import Functions, Row, Side
from treecrg.encodings.protocol import Encoding
from treecrg.model.decomposition import Edge, Tree
from treecrg.numerics.arrays import Flags, Floats, Indices, Words
from treecrg.numerics.bits import unpack
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING
from treecrg.subproblems.pricing.protocol import Objective, Terms


class Coupling:
    """One linear row for each shared variable of each edge, the linking rows, then the encoding rows.

    With the terms' means, the rows read `matrix @ means == limits`, or `<=` where `is_inequality`.
    A row of an edge says that a term of the parent and one of the child agree. Terms are numbered through all
    blocks, from `starts[block]`. In `row_edges`, a linking row has the number after the last edge's.
    """

    def __init__(self, tree: Tree, keys: Sequence[Indices], encoding: Encoding[Any]) -> None:
        self.tree, self.encoding, self.bits = tree, encoding, list(map(len, keys))
        self.ends = np.array([(edge.parent, edge.child) for edge in tree.edges], dtype=int).reshape(-1, 2)
        known: dict[tuple[int, bytes], Side] = {}

        def side(edge: Edge, block: int) -> Side:
            positions = np.searchsorted(keys[block], edge.positions(block))
            if (key := (self.bits[block], positions.tobytes())) not in known:
                known[key] = Side(positions, self.bits[block])
            return known[key]

        self.sides = [(side(edge, edge.parent), side(edge, edge.child)) for edge in tree.edges]
        self.singles = [np.searchsorted(own, tree.shared_in(block)) for block, own in enumerate(keys)]
        self.variables = [node.columns[tree.shared_in(block)] for block, node in enumerate(tree.nodes)]
        """Of the tree's program: those that each block's `singles` stand for."""
        self._single_starts = np.cumsum([0, *map(len, self.singles)])
        self._shares = self._link_shares()
        self._linear, self._linear_limits, self._linear_edges = self._linear_rows()
        self.num_linear = len(self._linear_edges)
        self._functions = Functions(self.ends, self.sides, self.bits)
        self._lay_out()

    def __len__(self) -> int:
        return len(self.limits)

    @property
    def rows(self) -> list[Row]:
        """The edge and the key of each encoding row."""
        return self._functions.rows

    def side(self, edge: int, block: int) -> Side:
        return self.sides[edge][block != self.tree.edges[edge].parent]

    def add(self, rows: Sequence[Row]) -> None:
        """Rows that it does not have yet."""
        if rows:
            self._functions.add(rows)
            self._lay_out()

    def keep(self, kept: Flags) -> None:
        """Drop the encoding rows that are not flagged."""
        if not kept.all():
            self._functions.keep(kept)
            self._lay_out()

    def objectives(self, multipliers: Floats, with_cost: bool = True) -> list[Objective]:
        """Each block's pricing objective. With `constant`, their minima sum to a bound.

        That holds for any multipliers that are not negative on the inequalities.
        """
        coefficients = multipliers @ self.matrix
        return [
            Objective(terms, coefficients[start : start + len(terms)], with_cost)
            for terms, start in zip(self.terms, self.starts, strict=False)
        ]

    def constant(self, multipliers: Floats, phase_one: bool = False) -> float:
        """`-multipliers @ limits`, less a margin for the rounding of every term that has a multiplier.

        A proof of infeasibility must also hold for points that miss the rows by the tolerance.
        """
        sizes = np.abs(multipliers) @ (abs(self.matrix).sum(axis=1) + np.abs(self.limits))
        missed = np.abs(multipliers).max(initial=0.0) + multipliers @ self.is_inequality
        return -float(multipliers @ self.limits + ROUNDING * sizes + FEASIBILITY * missed * phase_one)

    def shared_values(self, block: int, columns: Words) -> Flags:
        return unpack(columns, self.bits[block])[..., self.singles[block]]

    def uses(self, block: int, columns: Words) -> Floats:
        """What each of a block's columns adds to each of the tree's `links`."""
        first, last = self._single_starts[block : block + 2]
        return self._shares[:, first:last] @ self.shared_values(block, columns).T

    def _link_shares(self) -> Floats:
        """The linking rows on all the blocks' singles. A shared variable's entry is split evenly."""
        variables = np.concatenate(self.variables)
        if not self.tree.num_links:
            return np.zeros((0, len(variables)))
        return self.tree.links.matrix[:, variables].toarray() / np.bincount(variables)[variables]

    def _linear_rows(self) -> tuple[sparse.coo_array, Floats, Indices]:
        """On all the singles, with their limits and edges. Each side of a linking row has entries up to 1."""
        places = [np.zeros((0, 2), dtype=int)]
        for ends, sides in zip(self.ends, self.sides, strict=True):
            own = [self.singles[b].searchsorted(side.positions) for b, side in zip(ends, sides, strict=True)]
            places.append(self._single_starts[ends] + np.column_stack(own))
        matrix = _differences(np.concatenate(places), self._single_starts[-1])
        limits, counts = np.zeros(matrix.shape[0]), [*map(len, places[1:]), 0]
        if self.tree.num_links:
            links = self.tree.links
            scales = np.tile(abs(links.matrix.toarray()).max(axis=1), 2)
            limit = np.append(links.row_upper, -links.row_lower) / scales
            finite, entries = np.isfinite(limit), np.vstack([self._shares, -self._shares]) / scales[:, None]
            matrix = sparse.vstack([matrix, sparse.coo_array(entries[finite])], format="coo")
            limits, counts[-1] = np.append(limits, limit[finite]), finite.sum()
        return matrix, limits, np.repeat(np.arange(len(counts)), counts)

    def _lay_out(self) -> None:
        (functions, places), edges = self._functions.by_block(), self._functions.edges
        self.terms = [
            Terms(bits=bits, singles=singles, ones=ones, zeros=zeros, others=others, encoding=self.encoding)
            for bits, singles, (ones, zeros, others) in zip(self.bits, self.singles, functions, strict=True)
        ]
        self.starts, counts = np.cumsum([0, *map(len, self.terms)]), np.diff(self._single_starts)
        shifts, linear = np.repeat((self.starts - self._single_starts)[:-1], counts), self._linear
        entries = (linear.data, (linear.row, linear.col + shifts[linear.col]))
        encoded = _differences((self.starts[:-1] + counts)[self.ends[edges]] + places, self.starts[-1])
        moved = sparse.coo_array(entries, (self.num_linear, self.starts[-1]))
        self.matrix = sparse.vstack([moved, encoded], format="csr")
        self.limits = np.append(self._linear_limits, np.zeros(len(edges)))
        self.row_edges = np.append(self._linear_edges, edges)
        self.is_inequality = self.row_edges == len(self.ends)


def _differences(pairs: Indices, width: int) -> sparse.coo_array:
    """For each pair of columns, a row of the first less the second."""
    rows = np.repeat(np.arange(len(pairs)), 2)
    return sparse.coo_array((np.tile([1.0, -1.0], len(pairs)), (rows, pairs.ravel())), (len(pairs), width))
