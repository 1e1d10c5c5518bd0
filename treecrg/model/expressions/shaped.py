"""Arrays of variables and of expressions, which are sliced, broadcast and multiplied as numpy's are."""

import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Integral
from typing import Any, Literal, NoReturn

import attrs
import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.expressions.printing import row_text, sum_text
from treecrg.model.expressions.scalars import (
    NOT_A_TRUTH,
    QUADRATIC,
    Algebra,
    Expression,
    Linear,
    Variable,
    to_expression,
)
from treecrg.model.expressions.terms import Columns, Family, Terms, stacked
from treecrg.numerics.arrays import Floats, Indices

LARGEST_ARRAY = 100_000_000
_MOST_SHOWN = 3
_JOINING = {np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack}
_REARRANGING = {np.reshape, np.ravel, np.transpose, np.roll, np.flip, np.tile, np.repeat, np.diagonal}


@attrs.frozen(eq=False, repr=False)
class Array(Algebra):
    """Linear expressions with a shape. `binary`, `integer` and `continuous` make one when given `shape=`."""

    _terms: Terms
    # The expression of `_terms` at each place, so that numpy does all the rearranging.
    _rows: Indices

    __array_ufunc__ = None
    __hash__ = object.__hash__

    @property
    def shape(self) -> tuple[int, ...]:
        return self._rows.shape

    @property
    def ndim(self) -> int:
        return self._rows.ndim

    @property
    def size(self) -> int:
        return self._rows.size

    @property
    def T(self) -> "Array":
        return Array(self._terms, self._rows.T)

    def reshape(self, *shape: Any) -> "Array":
        return Array(self._terms, self._rows.reshape(*shape))

    def sum(self, axis: int | tuple[int, ...] | None = None, *, keepdims: bool = False) -> "Array":
        """The sums along some axes; by default along all, which leaves one expression, of shape `()`."""
        axes = range(self.ndim) if axis is None else normalize_axis_tuple(axis, self.ndim)
        kept = [at for at in range(self.ndim) if at not in axes]
        shape = tuple(self.shape[at] for at in kept)
        each = math.prod(self.shape[at] for at in axes)
        sums = self._terms.summed(self._rows.transpose([*kept, *axes]).reshape(math.prod(shape), each))
        return Array(sums, np.expand_dims(_places(shape), tuple(axes)) if keepdims else _places(shape))

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Any]:
        return (self[at] for at in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        """An array, or for one place its variable or expression."""
        rows = self._rows[key]
        if np.ndim(rows):
            return Array(self._terms, rows)
        columns, values = self._terms.entries(rows)
        variables = map(self._terms.columns.variable, columns.tolist())
        terms = dict(zip(variables, values.tolist(), strict=True))
        constant = float(self._terms.constant[rows])
        return next(iter(terms)) if [*terms.values(), constant] == [1, 0] else Expression(terms, constant)

    def __add__(self, other: Any) -> "Array":
        return added([self, as_array(other)])

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Array":
        return self + -as_array(other)

    def __rsub__(self, other: Any) -> "Array":
        return -self + other

    def __neg__(self) -> "Array":
        terms = flattened(self)
        return shaped(attrs.evolve(terms, data=-terms.data, constant=-terms.constant), self.shape)

    def __mul__(self, factor: Any) -> "Array":
        if sparse.isspmatrix(factor) or isinstance(factor, np.matrix):
            raise InputError("`*` with a matrix object has two meanings; use `@` for the matrix product")
        factors = _numbers(factor)
        shape = _common_shape([self.shape, factors.shape])
        return shaped(flattened(self, shape).scaled(np.broadcast_to(factors, shape).ravel()), shape)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Array":
        if isinstance(divisor, Algebra):
            self._refuse_nonlinear(divisor)
        if not (divisors := _numbers(divisor)).all():
            raise ZeroDivisionError("an array of expressions is divided by zero")
        return self * (1 / divisors)

    def __matmul__(self, other: Any) -> "Array":
        factor = _factor(other)
        _require_product(self.shape, factor.shape)
        return _product(factor.T, self.T).T

    def __rmatmul__(self, other: Any) -> "Array":
        factor = _factor(other)
        _require_product(factor.shape, self.shape)
        return _product(factor, self)

    def __le__(self, other: Any) -> "Rows":
        return Rows(self - other, "<=")

    def __ge__(self, other: Any) -> "Rows":
        return Rows(self - other, ">=")

    def __eq__(self, other: Any) -> "Rows":  # type: ignore[override]
        return NotImplemented if other is None or isinstance(other, str) else Rows(self - other, "==")

    def __bool__(self) -> NoReturn:
        raise InputError("an array of expressions is neither true nor false")

    def __array__(self, *_: object, **__: object) -> Any:
        # scipy.sparse leaves an operator to an operand that numpy sees as one object.
        box = np.empty((), dtype=object)
        box[()] = self
        return box

    def __array_function__(self, function: Callable[..., Any], _: object, given: Any, options: Any) -> Any:
        if not given:
            return NotImplemented
        first, *rest = given
        if function is np.sum:
            return self.sum(*rest, **options)
        if function in _REARRANGING and first is self:
            return Array(self._terms, np.asarray(function(self._rows, *rest, **options)))
        if function in _JOINING:
            parts = [as_array(part) for part in first]
            starts = np.cumsum([0, *(part.size for part in parts)])
            rows = [start + _places(part.shape) for start, part in zip(starts, parts, strict=False)]
            return Array(stacked([flattened(part) for part in parts]), function(rows, *rest, **options))
        return NotImplemented

    def __repr__(self) -> str:
        return _listing("Array", self, lambda row: _text(self._terms, row, self._terms.constant[row]))


@attrs.frozen(eq=False, repr=False)
class Rows:
    """The rows that compare each expression of an array with zero."""

    body: Array
    sense: Literal["<=", ">=", "=="]

    def sides(self, constant: Floats) -> tuple[Floats, Floats]:
        """The lower and upper sides of rows with these constants."""
        none = np.full_like(constant, np.inf)
        return -none if self.sense == "<=" else -constant, none if self.sense == ">=" else -constant

    def __bool__(self) -> NoReturn:
        raise InputError(NOT_A_TRUTH)

    def __repr__(self) -> str:
        terms = self.body._terms

        def text(row: int) -> str:
            return row_text(_text(terms, row, 0.0), *map(float, self.sides(terms.constant[row])))

        return _listing("Rows", self.body, text)


def variable_array(name: str, shape: object, lower: ArrayLike, upper: ArrayLike, integer: bool) -> Array:
    lengths: Any = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
    if not all(isinstance(n, Integral) and not isinstance(n, bool) and int(n) >= 0 for n in lengths):
        raise InputError(
            f"the shape of {name!r} must be a whole number, or a tuple of them, not {reprlib.repr(shape)}"
        )
    lengths = tuple(map(int, lengths))
    if math.prod(lengths) > LARGEST_ARRAY:
        raise InputError(f"{name!r} has {math.prod(lengths):,} variables; the limit is {LARGEST_ARRAY:,}")
    try:
        low, high = (np.broadcast_to(np.array(side, dtype=float), lengths).ravel() for side in (lower, upper))
    except (TypeError, ValueError):
        raise InputError(f"the bounds of {name!r} must be numbers that fit the shape {lengths}") from None
    return shaped(Terms.of_family(Family(Variable(name).name, lengths, low, high, integer)), lengths)


def as_array(operand: object) -> Array:
    """An array from numbers, variables and expressions, alone or in lists or arrays."""
    if isinstance(operand, Array):
        return operand
    if isinstance(operand, Linear):
        return shaped(Terms.of_expressions([operand.as_expression()]), ())
    if isinstance(operand, list | tuple) and _holds_array(operand):
        parts = [as_array(item) for item in operand]
        if len(shapes := {part.shape for part in parts}) > 1:
            raise InputError(f"the arrays of a list must have one shape, not {_listed(shapes)}")
        return shaped(stacked([flattened(part) for part in parts]), (len(parts), *parts[0].shape))
    items = _items(operand)
    if items.dtype == object:
        return shaped(Terms.of_expressions([to_expression(item) for item in items.flat]), items.shape)
    return shaped(Terms.of_numbers(items.astype(float).ravel()), items.shape)


def shaped(terms: Terms, shape: tuple[int, ...]) -> Array:
    return Array(terms, _places(shape))


def flattened(array: Array, shape: tuple[int, ...] | None = None) -> Terms:
    """The array's expressions in row-major order, after it is broadcast to the shape."""
    rows = array._rows if shape is None or shape == array.shape else np.broadcast_to(array._rows, shape)
    return array._terms.taken(rows.ravel())


def added(arrays: Sequence[Array]) -> Array:
    shape = _common_shape([array.shape for array in arrays])
    parts = [flattened(array, shape) for array in arrays]
    if len(variable := [part for part in parts if part.columns.sources]) == 1:
        constant = sum((part.constant for part in parts[1:]), parts[0].constant)
        return shaped(attrs.evolve(variable[0], constant=constant), shape)
    return shaped(stacked(parts).summed(_places((len(arrays), math.prod(shape))).T), shape)


def _holds_array(items: Sequence[object]) -> bool:
    return any(
        _holds_array(item) if isinstance(item, list | tuple) else isinstance(item, Array) for item in items
    )


def _places(shape: tuple[int, ...]) -> Indices:
    return np.arange(math.prod(shape)).reshape(shape)


def _common_shape(shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*set(shapes))
    except ValueError:
        raise InputError(f"the shapes {_listed(shapes)} cannot be broadcast together") from None


def _listed(shapes: Iterable[tuple[int, ...]]) -> str:
    return " and ".join(map(str, list(dict.fromkeys(shapes))[:_MOST_SHOWN]))


def _items(operand: Any) -> Any:
    """A numpy array of real numbers, or of objects."""
    try:
        items = operand.toarray() if sparse.issparse(operand) else np.asarray(operand)
    except ValueError:
        raise InputError(f"the lists of {reprlib.repr(operand)} differ in length") from None
    if items.dtype.kind not in "biufO" or np.ma.is_masked(operand):
        raise InputError(f"expected numbers, variables or expressions, not {reprlib.repr(operand)}")
    return items


def _numbers(operand: object) -> Floats:
    items = _items(operand)
    if items.dtype != object:
        return items.astype(float)
    if any(isinstance(item, Algebra) for item in items.flat):
        raise InputError(QUADRATIC)
    return np.reshape([to_expression(item).constant for item in items.flat], items.shape)


def _factor(operand: Any) -> Any:
    return operand if sparse.issparse(operand) and operand.dtype.kind in "biuf" else _numbers(operand)


def _require_product(left: tuple[int, ...], right: tuple[int, ...]) -> None:
    if len(left) not in (1, 2) or len(right) not in (1, 2):
        raise InputError(f"`@` takes arrays of one or two dimensions, not the shapes {left} and {right}")
    if left[-1] != right[0]:
        raise InputError(f"`@` cannot multiply the shapes {left} and {right}: {left[-1]} is not {right[0]}")


def _product(factor: Any, array: Array) -> Array:
    weights = sparse.csr_array(factor.reshape(math.prod(factor.shape[:-1]), len(array)), dtype=float)
    if array.ndim == 2:
        weights = sparse.kron(weights, sparse.eye_array(array.shape[1]), format="csr")
    return shaped(flattened(array).combined(weights), factor.shape[:-1] + array.shape[1:])


def _text(terms: Terms, row: int, constant: float) -> str:
    columns, values = terms.entries(row)
    return sum_text(zip(_names(terms.columns, columns), values, strict=True), len(columns), constant)


def _names(known: Columns, columns: Indices) -> Iterator[str]:
    return (known.variable(int(column)).name for column in columns)


def _listing(kind: str, array: Array, text: Callable[[int], str]) -> str:
    shown = [text(row) for row in array._rows.flat[:_MOST_SHOWN].tolist()]
    if not array.ndim:
        return shown[0]
    while len(shown) > 1 and sum(map(len, shown)) > 100:
        shown.pop()
    more = ["..."] * (array.size > len(shown))
    return f"<{kind} of shape {array.shape}: {', '.join(shown + more) or 'empty'}>"
