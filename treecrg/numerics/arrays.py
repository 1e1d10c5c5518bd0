"""Names for the array types used throughout, and a partial sort."""

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Words: TypeAlias = NDArray[np.uint64]
Places: TypeAlias = NDArray[np.uint32]
"""Unsigned indices, which spare a kernel the test for a negative one at each look-up."""


def smallest(values: NDArray[np.floating[Any]], below: float, count: int) -> Indices:
    """The places of up to so many values below a limit, the least first."""
    places = np.flatnonzero(values < below)
    if len(places) > count:
        places = places[np.argpartition(values[places], count)[:count]]
    return places[np.argsort(values[places])]


class LinearProgram(Protocol):
    """Minimise `cost @ x` over `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    @property
    def cost(self) -> Floats: ...
    @property
    def lower(self) -> Floats: ...
    @property
    def upper(self) -> Floats: ...
    @property
    def integer(self) -> Flags: ...
    @property
    def matrix(self) -> sparse.csr_array: ...
    @property
    def row_lower(self) -> Floats: ...
    @property
    def row_upper(self) -> Floats: ...
