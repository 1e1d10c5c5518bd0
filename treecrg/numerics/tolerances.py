"""Every tolerance. The absolute ones speak of a presolved program, whose numbers are near 1."""

from typing import TypeVar

import numpy as np

from treecrg.numerics.arrays import Floats

Numbers = TypeVar("Numbers", float, Floats)

FEASIBILITY = 1e-6
"""How far a row or a bound may be missed, and how far from a whole number a value still counts as it."""
ZERO = 1e-9
"""What the simplex method cannot tell from zero: absolute among numbers near 1, and else relative."""
ROUNDING = 1e-13
"""The error of a sum of floating-point terms, relative to the sum of their sizes."""
CANCELLATION = 1e-5
"""A sum that is smaller than this share of its terms is known no better than if it were that large."""
INFINITE = 1e20
"""A bound of this size is no bound, here as in every backend."""


def floor(values: Numbers) -> Numbers:
    """The largest whole number that such an upper bound allows."""
    return np.floor(values + FEASIBILITY) + 0.0


def ceil(values: Numbers) -> Numbers:
    """The least whole number that such a lower bound allows."""
    return np.ceil(values - FEASIBILITY) + 0.0
