"""Variables, linear expressions and rows, single or in arrays, written with Python's operators.

They are one module as each kind makes the other: a variable times a list is an array, and a place in an array
is a variable.
"""

import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, Literal, NoReturn, TypeAlias, overload

import attrs
import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.expressions.printing import listing, row_text, sum_text
from treecrg.model.expressions.terms import Columns, Family, Terms, common_shape, places, shapes_text, stacked
from treecrg.numerics.arrays import Floats, Indices

Operand: TypeAlias = "Linear | float"
Many: TypeAlias = "Array | np.ndarray[Any, Any] | list[Any] | tuple[Any, ...]"

QUADRATIC = "a product of variables is quadratic; only linear models are supported"
NOT_A_TRUTH = "a row is neither true nor false: write a chain like 0 <= x <= 1 as two rows"
_JOINING = {np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack}
_REARRANGING = {np.reshape, np.ravel, np.transpose, np.roll, np.flip, np.tile, np.repeat, np.diagonal}


class Algebra:
    """What single expressions and arrays of them have in common: the operators that they refuse."""

    __slots__ = ()
    # Make numpy and pandas defer to the reflected operators.
    __array_priority__ = __pandas_priority__ = math.inf

    def _refuse_nonlinear(self, _: object) -> NoReturn:
        raise InputError("a variable in a divisor or a power is not linear; only linear models are supported")

    __rtruediv__ = __pow__ = _refuse_nonlinear

    def _refuse_strict(self, _: object) -> NoReturn:
        raise InputError("a row cannot be a strict inequality; use <=, >= or ==")

    __lt__ = __gt__ = _refuse_strict


class Linear(Algebra):
    """A variable or an expression: arithmetic, and comparisons that make rows. An array broadcasts it."""

    __slots__ = ()

    def as_expression(self) -> "Expression":
        raise NotImplementedError

    @overload
    def __add__(self, other: Operand) -> "Expression": ...
    @overload
    def __add__(self, other: Many) -> "Array": ...
    def __add__(self, other: Any) -> Any:
        return as_array(self) + other if is_many(other) else summed((self, other))

    __radd__ = __add__

    @overload
    def __sub__(self, other: Operand) -> "Expression": ...
    @overload
    def __sub__(self, other: Many) -> "Array": ...
    def __sub__(self, other: Any) -> Any:
        return as_array(self) - other if is_many(other) else summed((self, -to_expression(other)))

    def __rsub__(self, other: Operand) -> "Expression":
        return -self + other

    def __neg__(self) -> "Expression":
        return self * -1.0

    @overload
    def __mul__(self, factor: float) -> "Expression": ...
    @overload
    def __mul__(self, factor: Many) -> "Array": ...
    def __mul__(self, factor: Any) -> Any:
        if isinstance(factor, Linear):
            raise InputError(QUADRATIC)
        if is_many(factor):
            return as_array(self) * factor
        own, number = self.as_expression(), to_expression(factor).constant
        return Expression({name: number * value for name, value in own.terms.items()}, number * own.constant)

    __rmul__ = __mul__

    @overload
    def __truediv__(self, divisor: float) -> "Expression": ...
    @overload
    def __truediv__(self, divisor: Many) -> "Array": ...
    def __truediv__(self, divisor: Any) -> Any:
        if isinstance(divisor, Algebra):
            self._refuse_nonlinear(divisor)
        return as_array(self) / divisor if is_many(divisor) else self * (1 / divisor)

    @overload
    def __le__(self, other: Operand) -> "Row": ...
    @overload
    def __le__(self, other: Many) -> "Rows": ...  # type: ignore[misc]
    def __le__(self, other: Any) -> Any:
        return as_array(self) <= other if is_many(other) else _row(self - other, "<=")

    @overload
    def __ge__(self, other: Operand) -> "Row": ...
    @overload
    def __ge__(self, other: Many) -> "Rows": ...  # type: ignore[misc]
    def __ge__(self, other: Any) -> Any:
        return as_array(self) >= other if is_many(other) else _row(self - other, ">=")

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return as_array(self) == other
        return _row(self - to_expression(other), "==") if isinstance(other, Linear | Real) else NotImplemented

    # By identity, so that dictionaries never call `==`, which builds a row.
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        own = self.as_expression()
        return _text(own.terms, own.constant)


@attrs.frozen(eq=False, repr=False)
class Variable(Linear):
    """A named variable. Blocks that use the same name share the variable."""

    name: str = attrs.field()
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False

    @name.validator
    def _check_name(self, _: object, name: object) -> None:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"a variable's name must be printable text, not {reprlib.repr(name)}")

    def as_expression(self) -> "Expression":
        return Expression({self: 1.0})


@attrs.frozen(eq=False, repr=False)
class Expression(Linear):
    """A sum of variables times numbers, plus a constant."""

    terms: Mapping[Variable, float] = attrs.field(factory=dict)
    constant: float = 0.0

    def as_expression(self) -> "Expression":
        return self


@attrs.frozen(eq=False, repr=False)
class Row:
    """`lower <= sum of terms <= upper`. Usually made by comparing expressions."""

    terms: Mapping[Variable, float]
    lower: float = -math.inf
    upper: float = math.inf

    def __bool__(self) -> bool:
        # Python reads `0 <= x <= 1` as `(0 <= x) and (x <= 1)`, which would drop the first row.
        raise InputError(NOT_A_TRUTH)

    def __repr__(self) -> str:
        return row_text(_text(self.terms), self.lower, self.upper)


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
        return Array(sums, np.expand_dims(places(shape), tuple(axes)) if keepdims else places(shape))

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
        variables = (_variable(self._terms.columns, column) for column in columns.tolist())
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
        shape = common_shape([self.shape, factors.shape])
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

    @property
    def __array_struct__(self) -> Any:
        # scipy.sparse leaves an operator to an operand that numpy sees as one object. `__array__` would do
        # that too, but pandas unpacks its result again and again, where it should iterate.
        box = np.empty((), dtype=object)
        box[()] = self
        return box.__array_struct__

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
            rows = [start + places(part.shape) for start, part in zip(starts, parts, strict=False)]
            return Array(stacked([flattened(part) for part in parts]), function(rows, *rest, **options))
        return NotImplemented

    def __repr__(self) -> str:
        return listing("Array", self._rows, lambda row: _text_at(self._terms, row, self._terms.constant[row]))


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
            return row_text(_text_at(terms, row, 0.0), *map(float, self.sides(terms.constant[row])))

        return listing("Rows", self.body._rows, text)


def _row(body: Expression, sense: str) -> Row:
    side = -body.constant
    return Row(body.terms, -math.inf if sense == "<=" else side, math.inf if sense == ">=" else side)


def as_array(operand: object) -> Array:
    """An array from numbers, variables and expressions, alone or in lists or arrays."""
    if isinstance(operand, Array):
        return operand
    if isinstance(operand, list | tuple) and _holds_array(operand):
        parts = [as_array(item) for item in operand]
        if len(shapes := {part.shape for part in parts}) > 1:
            raise InputError(f"the arrays of a list must have one shape, not {shapes_text(shapes)}")
        return shaped(stacked([flattened(part) for part in parts]), (len(parts), *parts[0].shape))
    items = _items(operand)
    if items.dtype != object:
        return shaped(Terms.of_numbers(items.astype(float).ravel()), items.shape)
    sums = [to_expression(item) for item in items.flat]
    return shaped(Terms.of_sums([each.terms for each in sums], [each.constant for each in sums]), items.shape)


def shaped(terms: Terms, shape: tuple[int, ...]) -> Array:
    return Array(terms, places(shape))


def flattened(array: Array, shape: tuple[int, ...] | None = None) -> Terms:
    """The array's expressions in row-major order, after it is broadcast to the shape."""
    rows = array._rows if shape is None or shape == array.shape else np.broadcast_to(array._rows, shape)
    return array._terms.taken(rows.ravel())


def added(arrays: Sequence[Array]) -> Array:
    shape = common_shape([array.shape for array in arrays])
    parts = [flattened(array, shape) for array in arrays]
    if len(variable := [part for part in parts if part.columns.sources]) == 1:
        constant = sum((part.constant for part in parts[1:]), parts[0].constant)
        return shaped(attrs.evolve(variable[0], constant=constant), shape)
    return shaped(stacked(parts).summed(places((len(arrays), math.prod(shape))).T), shape)


def _holds_array(items: Sequence[object]) -> bool:
    return any(_holds_array(it) if isinstance(it, list | tuple) else isinstance(it, Array) for it in items)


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


def summed(operands: Iterable[Operand]) -> Expression:
    terms: dict[Variable, float] = {}
    constant = 0.0
    for operand in map(to_expression, operands):
        constant += operand.constant
        for variable, coefficient in operand.terms.items():
            terms[variable] = terms.get(variable, 0.0) + coefficient
    return Expression(terms, constant)


def to_expression(operand: object) -> Expression:
    if isinstance(operand, Linear):
        return operand.as_expression()
    if isinstance(operand, Real):
        return Expression(constant=float(operand))
    raise InputError(f"expected a number, a variable or an expression, not {reprlib.repr(operand)}")


def is_many(operand: object) -> bool:
    if isinstance(operand, Linear | float | int | np.generic):
        return False
    return isinstance(operand, Array | list | tuple) or hasattr(operand, "__array__")


def _text(terms: Mapping[Variable, float], constant: float = 0.0) -> str:
    return sum_text(((variable.name, value) for variable, value in terms.items()), len(terms), constant)


def _variable(columns: Columns, column: int) -> Variable:
    """A member of an array becomes an object when it is first asked for."""
    source, at = columns.locate(column)
    if not isinstance(source, Family):
        return source
    if at not in source.members:
        domain = float(source.lower[at]), float(source.upper[at]), source.integer
        source.members[at] = Variable(source.name_at(at), *domain)
    return source.members[at]


def _text_at(terms: Terms, row: int, constant: float) -> str:
    columns, values = terms.entries(row)
    names = (_variable(terms.columns, int(column)).name for column in columns)
    return sum_text(zip(names, values, strict=True), len(columns), constant)
