"""The functions that declare variables, and that sum many terms."""

import math
import reprlib
from collections.abc import Iterable
from numbers import Integral
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from treecrg.errors import InputError
from treecrg.model.expressions.algebra import (
    Algebra,
    Array,
    Expression,
    Many,
    Operand,
    Variable,
    added,
    as_array,
    is_many,
    shaped,
    summed,
)
from treecrg.model.expressions.terms import Family, Terms
from treecrg.model.limits import EXPANDED_SIZE

Shape: TypeAlias = int | tuple[int, ...]


@overload
def binary(name: str) -> Variable: ...
@overload
def binary(name: str, *, shape: Shape) -> Array: ...
def binary(name: str, *, shape: Shape | None = None) -> Any:
    """A variable that is 0 or 1, or with `shape` an array of them, named `name[0,0]` and so on."""
    return _declared(name, 0.0, 1.0, True, shape)


@overload
def integer(name: str, lower: float = 0.0, upper: float = math.inf) -> Variable: ...
@overload
def integer(name: str, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, *, shape: Shape) -> Array: ...
def integer(name: str, lower: Any = 0.0, upper: Any = math.inf, *, shape: Shape | None = None) -> Any:
    """A variable that takes whole values, or with `shape` an array of them."""
    return _declared(name, lower, upper, True, shape)


@overload
def continuous(name: str, lower: float = 0.0, upper: float = math.inf) -> Variable: ...
@overload
def continuous(name: str, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, *, shape: Shape) -> Array: ...
def continuous(name: str, lower: Any = 0.0, upper: Any = math.inf, *, shape: Shape | None = None) -> Any:
    """A variable that takes any value within its bounds, or with `shape` an array of them."""
    return _declared(name, lower, upper, False, shape)


def _declared(name: str, lower: Any, upper: Any, whole: bool, shape: Shape | None) -> Variable | Array:
    if shape is None:
        if any(is_many(side) and np.ndim(side) for side in (lower, upper)):
            raise InputError(f"the bounds of {name!r} are arrays, so it needs a shape")
        return Variable(name, lower, upper, whole)
    lengths: Any = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
    if not all(isinstance(n, Integral) and not isinstance(n, bool) and int(n) >= 0 for n in lengths):
        given = reprlib.repr(shape)
        raise InputError(f"the shape of {name!r} must be a whole number, or a tuple of them, not {given}")
    lengths = tuple(map(int, lengths))
    if (size := math.prod(lengths)) > EXPANDED_SIZE:
        raise InputError(f"{name!r} has {size:,} variables; the limit is {EXPANDED_SIZE:,}")
    try:
        low, high = (np.broadcast_to(np.array(side, dtype=float), lengths).ravel() for side in (lower, upper))
    except (TypeError, ValueError):
        raise InputError(f"the bounds of {name!r} must be numbers that fit the shape {lengths}") from None
    return shaped(Terms.of_family(Family(Variable(name).name, lengths, low, high, whole)), lengths)


@overload
def total(operands: Array) -> Array: ...
@overload
def total(operands: Iterable[Operand]) -> Expression: ...  # type: ignore[overload-overlap]
@overload
def total(operands: Iterable["Operand | Many"]) -> Array: ...
def total(operands: Any) -> Any:
    """The sum of many terms, in linear time; the built-in `sum` takes quadratic time.

    Terms that are arrays are broadcast together. Given one array, this is the sum of all its expressions.
    """
    if isinstance(operands, Algebra):
        return as_array(operands).sum()
    terms = list(operands)
    if not any(isinstance(term, Array) for term in terms):
        return summed(terms)
    single = summed(term for term in terms if not is_many(term))
    return added([as_array(term) for term in (*filter(is_many, terms), single)])
