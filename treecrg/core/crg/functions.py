"""The encoding's rows, and the functions that they put in each block. Equal ones in a block are one term."""

from collections.abc import Hashable, Sequence
from itertools import compress

import numpy as np

from treecrg.encodings.protocol import Product
from treecrg.numerics.arrays import Flags, Indices, Words
from treecrg.numerics.bits import mask_of, projection, word_count

Row = tuple[int, Hashable]
"""An edge, and the key of a function of its boundary."""


class Side:
    """One end of an edge: where its boundary lies in that block's columns."""

    def __init__(self, positions: Indices, bits: int) -> None:
        self.positions = positions
        self.mask = mask_of(positions, bits)
        self.signatures = projection(positions, bits)
        self._powers = [1 << position for position in positions.tolist()]

    def masks(self, product: Product) -> tuple[int, int]:
        power = self._powers.__getitem__
        return sum(map(power, product.ones)), sum(map(power, product.zeros))


class Functions:
    """`ends` has each edge's parent and child. Rows change in every round, so they are kept as arrays."""

    def __init__(self, ends: Indices, sides: Sequence[Sequence[Side]], bits: Sequence[int]) -> None:
        self._ends, self._sides, self._bits = ends, sides, bits
        self._words = word_count(max(bits))
        self.rows: list[Row] = []
        self.edges = np.zeros(0, dtype=int)
        self._numbers: dict[Hashable, int] = {}
        self._count = 0
        # For each row and end: a number for its function, negative for a product, and a product's masks.
        self._names = np.zeros((0, 2), dtype=int)
        self._masks = np.zeros((0, 2, 2, self._words), dtype=np.uint64)

    def add(self, new: Sequence[Row]) -> None:
        names: list[int] = []
        masks: list[int] = []
        for edge, key in new:
            for side in self._sides[edge]:
                self._count += 1
                if isinstance(key, Product):
                    masks += side.masks(key)
                    names.append(self._numbers.setdefault((masks[-2], masks[-1]), -self._count))
                else:
                    masks += (0, 0)
                    names.append(self._numbers.setdefault((side, key), self._count))
        octets = bytearray().join([mask.to_bytes(8 * self._words, "little") for mask in masks])
        self.rows = [*self.rows, *new]
        self.edges = np.concatenate([self.edges, np.array([edge for edge, _ in new], dtype=int)])
        self._names = np.concatenate([self._names, np.array(names, dtype=int).reshape(-1, 2)])
        packed = np.frombuffer(octets, dtype=np.uint64).reshape(-1, *self._masks.shape[1:])
        self._masks = np.concatenate([self._masks, packed])

    def keep(self, kept: Flags) -> None:
        self.rows = list(compress(self.rows, kept.tolist()))
        self.edges, self._names, self._masks = self.edges[kept], self._names[kept], self._masks[kept]
        if len(self._numbers) > 2 * self._names.size:
            used = set(self._names.ravel().tolist())
            self._numbers = {identity: name for identity, name in self._numbers.items() if name in used}

    def by_block(self) -> tuple[list[tuple[Words, Words, list[tuple[Hashable, Indices]]]], Indices]:
        """Each block's ones, zeros and other functions; and for each row and end, its place among those."""
        blocks, span = self._ends[self.edges].ravel(), 2 * self._count + 1
        ranks = blocks * span + self._names.ravel() + self._count
        distinct, first, places = np.unique(ranks, return_index=True, return_inverse=True)
        origins = np.arange(len(self._bits) + 1) * span
        starts, middles = np.searchsorted(distinct, origins), np.searchsorted(distinct, origins + self._count)
        masks, functions = self._masks.reshape(-1, 2, self._words)[first], []
        for block, bits in enumerate(self._bits):
            products = masks[starts[block] : middles[block], :, : word_count(bits)]
            others = [self._other(at) for at in first[middles[block] : starts[block + 1]].tolist()]
            functions.append((products[:, 0].copy(), products[:, 1].copy(), others))
        return functions, (places - starts[blocks]).reshape(-1, 2)

    def _other(self, at: int) -> tuple[Hashable, Indices]:
        edge, key = self.rows[at // 2]
        return key, self._sides[edge][at % 2].positions
