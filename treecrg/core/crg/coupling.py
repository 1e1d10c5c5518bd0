"""The rows that tie blocks together, and the terms that they put in each block's pricing problem."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from treecrg.core.crg.functions import Functions, Row, Side
from treecrg.encodings.protocol import Encoding
from treecrg.model.decomposition import Tree
from treecrg.numerics.arrays import Flags, Floats, Indices, Words
from treecrg.numerics.bits import unpack
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING
from treecrg.subproblems.pricing.protocol import Objective, Terms


class Links:
    """Each side of each linking row as `entries <= limit` on the blocks' singles, with entries up to 1.

    `shares` has each block's part of the tree's `links`. A shared variable's entry is split evenly.
    """

    def __init__(self, tree: Tree, columns: Sequence[Indices]) -> None:
        self.shares: list[Floats] = []
        self.entries = self.limits = np.zeros(0)
        self.rows = self.blocks = self.singles = np.zeros(0, dtype=int)
        if not tree.num_links:
            return
        links = tree.links
        holders = np.bincount(np.concatenate(columns), minlength=links.num_columns).clip(min=1)
        matrix = links.matrix.toarray()
        self.shares = [matrix[:, own] / holders[own] for own in columns]
        limits, scales = np.append(links.row_upper, -links.row_lower), np.tile(abs(matrix).max(axis=1), 2)
        finite, together = np.isfinite(limits), np.hstack(self.shares)
        scaled = (np.vstack([together, -together]) / scales[:, None])[finite]
        self.rows, places = np.nonzero(scaled)
        self.entries, self.limits = scaled[self.rows, places], (limits / scales)[finite]
        self.blocks = np.repeat(np.arange(len(columns)), list(map(len, columns)))[places]
        self.singles = np.concatenate([np.arange(len(own)) for own in columns])[places]


class Coupling:
    """One linear row for each shared variable of each edge, the linking rows, then the encoding rows.

    With the terms' means, the rows read `matrix @ means == limits`, or `<=` where `is_inequality`.
    A row of an edge says that a term of the parent and one of the child agree. Terms are numbered through all
    blocks, from `starts[block]`. In `row_edges`, a linking row has the number after the last edge's.
    """

    def __init__(self, tree: Tree, keys: Sequence[Indices], encoding: Encoding[Any]) -> None:
        self.tree, self.encoding = tree, encoding
        self.bits = [len(block_keys) for block_keys in keys]
        self._known_sides: dict[tuple[int, bytes], Side] = {}
        self.sides = [
            tuple(
                self._side(np.searchsorted(keys[block], edge.positions(block)), len(keys[block]))
                for block in (edge.parent, edge.child)
            )
            for edge in tree.edges
        ]
        self.singles = [np.searchsorted(own, tree.shared_in(block)) for block, own in enumerate(keys)]
        self.variables = [node.columns[tree.shared_in(block)] for block, node in enumerate(tree.nodes)]
        """Of the tree's program: those that each block's `singles` stand for."""
        self._links = Links(tree, self.variables)
        self._linear_edges = np.repeat(np.arange(len(tree.edges)), [edge.width for edge in tree.edges])
        self._linear_terms = [
            np.concatenate([np.zeros(0, int), *(self._single_terms(e, end) for e in range(len(tree.edges)))])
            for end in (0, 1)
        ]
        self.ends = np.array([(edge.parent, edge.child) for edge in tree.edges], dtype=int).reshape(-1, 2)
        self._functions = Functions(self.ends, self.sides, self.bits)
        self._lay_out()

    def __len__(self) -> int:
        return len(self.limits)

    @property
    def num_linear(self) -> int:
        return len(self._linear_edges) + len(self._links.limits)

    @property
    def num_encoded(self) -> int:
        return len(self._functions.rows)

    @property
    def rows(self) -> list[Row]:
        """The edge and the key of each encoding row."""
        return self._functions.rows

    def side(self, edge: int, block: int) -> Side:
        return self.sides[edge][block != self.tree.edges[edge].parent]

    def add(self, rows: Iterable[Row]) -> None:
        """Rows that it does not have yet."""
        if new := list(rows):
            self._functions.add(new)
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
        return self._links.shares[block] @ self.shared_values(block, columns).T

    def _side(self, positions: Indices, bits: int) -> Side:
        key = (bits, positions.tobytes())
        if key not in self._known_sides:
            self._known_sides[key] = Side(positions, bits)
        return self._known_sides[key]

    def _single_terms(self, edge: int, end: int) -> Indices:
        block = (self.tree.edges[edge].parent, self.tree.edges[edge].child)[end]
        return np.searchsorted(self.singles[block], self.sides[edge][end].positions)

    def _lay_out(self) -> None:
        (functions, places), encoded = self._functions.by_block(), self._functions.edges
        self.terms = [
            Terms(bits=bits, singles=singles, ones=ones, zeros=zeros, others=others, encoding=self.encoding)
            for bits, singles, (ones, zeros, others) in zip(self.bits, self.singles, functions, strict=True)
        ]
        self.starts = np.cumsum([0, *map(len, self.terms)])
        first, links = len(self._linear_edges), self._links
        self.row_edges = np.concatenate(
            [self._linear_edges, np.full(len(links.limits), len(self.ends)), encoded]
        )
        after_singles = self.starts[:-1] + [len(singles) for singles in self.singles]
        plus, minus = (
            np.concatenate(
                [
                    self.starts[self.ends[self._linear_edges, end]] + self._linear_terms[end],
                    after_singles[self.ends[encoded, end]] + places[:, end],
                ]
            )
            for end in (0, 1)
        )
        rows = np.arange(len(plus)) + len(links.limits) * (np.arange(len(plus)) >= first)
        entries = np.concatenate([np.ones(len(plus)), -np.ones(len(plus)), links.entries])
        terms = np.concatenate([plus, minus, self.starts[links.blocks] + links.singles])
        shape = (len(plus) + len(links.limits), self.starts[-1])
        self.matrix = sparse.csr_array(
            (entries, (np.concatenate([rows, rows, first + links.rows]), terms)), shape
        )
        self.limits = np.concatenate([np.zeros(first), links.limits, np.zeros(len(encoded))])
        self.is_inequality = self.row_edges == len(self.ends)
