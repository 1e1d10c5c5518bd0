"""Colour refinement (Weisfeiler and Leman 1968): rows or columns that play one role get one hash."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from treecrg.numerics.arrays import Floats, Indices

Colours = NDArray[np.uint32]


def hashed(numbers: Colours | Indices) -> Colours:
    """Scrambled, so that a sum of hashes stands for a multiset. The factor is 2**32 over the golden ratio."""
    mixed = numbers.astype(np.uint32)
    for _ in range(2):
        mixed += np.uint32(1)
        mixed *= np.uint32(0x9E3779B1)
        mixed ^= mixed >> np.uint32(15)
    return mixed


def of_values(values: Floats) -> Colours:
    """Equal for values that are equal to single precision."""
    with np.errstate(over="ignore"):
        return hashed((values + 0.0).astype(np.float32).view(np.uint32))


def pattern_of(matrix: sparse.csr_array) -> sparse.csr_array:
    """Its products add up colours."""
    return sparse.csr_array((np.ones(matrix.nnz, np.uint32), matrix.indices, matrix.indptr), matrix.shape)


def refined(pattern: sparse.csr_array, rows: Colours, columns: Colours) -> tuple[Colours, Colours]:
    """One round: each row takes in its columns' colours, and then each column its rows'."""
    rows = hashed(rows + pattern @ columns)
    return rows, hashed(columns + pattern.T @ rows)


def totals(labels: Indices, colours: Colours, count: int) -> Colours:
    """The sum of the colours with each label."""
    sums = np.zeros(count, np.uint32)
    np.add.at(sums, labels, colours)
    return sums
