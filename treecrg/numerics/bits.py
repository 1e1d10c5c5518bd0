"""0-1 vectors packed into rows of 64-bit words, of any length."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from treecrg.numerics.arrays import Flags, Indices, Words


def word_count(bits: int) -> int:
    return max(1, -(-bits // 64))


def pack(flags: Flags) -> Words:
    """Pack the last axis."""
    padded = np.zeros((*flags.shape[:-1], 64 * word_count(flags.shape[-1])), dtype=bool)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1, bitorder="little").view(np.uint64)


def unpack(words: Words, bits: int) -> Flags:
    octets = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=bits, bitorder="little").view(bool)


def mask_of(positions: Indices, bits: int) -> Words:
    flags = np.zeros(bits, dtype=bool)
    flags[positions] = True
    return pack(flags)


def no_words(bits: int) -> Words:
    return np.zeros((0, word_count(bits)), dtype=np.uint64)


def as_scalars(words: Words) -> NDArray[Any]:
    """One sortable item for each row; `tolist` makes them hashable."""
    if words.shape[1] == 1:
        return words[:, 0]
    return np.ascontiguousarray(words).view(f"V{8 * words.shape[1]}")[:, 0]


def distinct(words: Words) -> tuple[Words, Indices]:
    """The distinct rows, and the index among them of each given row."""
    if words.shape[1] == 1 and len(words) and (largest := int(words.max())) < 8 * len(words):
        # Narrow signatures are counted, which is several times faster than sorting them.
        values = words[:, 0].view(np.int64)
        present = np.zeros(largest + 1, dtype=bool)
        present[values] = True
        return np.flatnonzero(present).astype(np.uint64)[:, None], (np.cumsum(present) - 1)[values]
    found, inverse = np.unique(as_scalars(words), return_inverse=True)
    return found.view(np.uint64).reshape(-1, words.shape[1]), inverse


class BitSum:
    """Maps packed rows to the sum of `values[i]` over their set bits `i`, one table look-up for each byte."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._zero = np.zeros(values.shape[1:], dtype=values.dtype)
        digits = unpack(np.arange(256, dtype=np.uint64)[:, None], 8).astype(values.dtype)
        self._tables = [
            (byte, digits[:, : len(part)] @ part)
            for byte in range(-(-len(values) // 8))
            if (part := values[8 * byte : 8 * byte + 8]).any()
        ]

    def __call__(self, words: Words) -> NDArray[Any]:
        octets = np.ascontiguousarray(words).view(np.uint8)
        total = np.zeros((len(words), *self._zero.shape), dtype=self._zero.dtype)
        for byte, table in self._tables:
            total += table.take(octets[:, byte], axis=0)
        return total


def projection(positions: Indices, bits: int) -> BitSum:
    """Maps rows of `bits` bits to the rows of their bits at `positions`, in that order."""
    targets = np.zeros((bits, word_count(len(positions))), dtype=np.uint64)
    targets[positions] = pack(np.eye(len(positions), dtype=bool))
    return BitSum(targets)
