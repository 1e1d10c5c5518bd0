"""The shapes of operands, and what is wrong with those that do not fit."""

import math
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.expressions.printing import MOST_SHOWN
from treecrg.numerics.arrays import Indices


def places(shape: tuple[int, ...]) -> Indices:
    return np.arange(math.prod(shape)).reshape(shape)


def common_shape(shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*set(shapes))
    except ValueError:
        raise InputError(f"the shapes {shapes_text(shapes)} cannot be broadcast together") from None


def shapes_text(shapes: Iterable[tuple[int, ...]]) -> str:
    return " and ".join(map(str, list(dict.fromkeys(shapes))[:MOST_SHOWN]))


def as_items(operand: Any) -> Any:
    """A numpy array of real numbers, or of objects."""
    try:
        items = operand.toarray() if sparse.issparse(operand) else np.asarray(operand)
    except ValueError:
        raise InputError(f"the lists of {reprlib.repr(operand)} differ in length") from None
    if items.dtype.kind not in "biufO" or np.ma.is_masked(operand):
        raise InputError(f"expected numbers, variables or expressions, not {reprlib.repr(operand)}")
    return items


def require_product(left: tuple[int, ...], right: tuple[int, ...]) -> None:
    if len(left) not in (1, 2) or len(right) not in (1, 2):
        raise InputError(f"`@` takes arrays of one or two dimensions, not the shapes {left} and {right}")
    if left[-1] != right[0]:
        raise InputError(f"`@` cannot multiply the shapes {left} and {right}: {left[-1]} is not {right[0]}")
