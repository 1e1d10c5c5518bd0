"""Sparse matrices that a kernel can walk by rows and by variables."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from treecrg.jit.compiler import ONE, bit, kernel, lowest_bit
from treecrg.numerics.arrays import Floats, Places, Words


class Sparse(NamedTuple):
    starts: Places
    variables: Places
    entries: Floats
    variable_starts: Places
    variable_rows: Places
    variable_entries: Floats


def both_ways(matrix: sparse.csr_array) -> Sparse:
    return Sparse(
        *(
            part
            for stored in (matrix, matrix.tocsc())
            for part in (stored.indptr.astype(np.uint32), stored.indices.astype(np.uint32), stored.data)
        )
    )


@kernel
def index_products(ones: Words, zeros: Words, count: int) -> Sparse:
    """Products as a matrix, with entry 1 for a variable that must be 1, and -1 for one that must be 0."""
    starts, variable_starts = np.empty(len(ones) + 1, dtype=np.uint32), np.empty(count + 2, dtype=np.uint32)
    size = 0
    variable_starts.fill(0)
    for product in range(len(ones)):
        starts[product] = size
        for word in range(ones.shape[1]):
            left = ones[product, word] | zeros[product, word]
            while left:
                variable_starts[64 * word + lowest_bit(left) + 2] += 1
                size += 1
                left &= left - ONE
    starts[-1] = size
    for variable in range(count):
        variable_starts[variable + 2] += variable_starts[variable + 1]
    variables, variable_rows = np.empty(size, dtype=np.uint32), np.empty(size, dtype=np.uint32)
    entries, variable_entries = np.empty(size), np.empty(size)
    at = 0
    for product in range(len(ones)):
        for word in range(ones.shape[1]):
            left = ones[product, word] | zeros[product, word]
            while left:
                variable = 64 * word + int(lowest_bit(left))
                place = variable_starts[variable + 1]
                variables[at], variable_rows[place] = variable, product
                entries[at] = variable_entries[place] = 1.0 if ones[product, word] & bit(variable) else -1.0
                variable_starts[variable + 1] += 1
                at += 1
                left &= left - ONE
    return Sparse(starts, variables, entries, variable_starts, variable_rows, variable_entries)
