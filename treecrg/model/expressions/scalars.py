"""Variables, linear expressions and rows, written with Python's operators."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from treecrg.errors import InputError
from treecrg.model.expressions.printing import row_text, sum_text

if TYPE_CHECKING:
    from treecrg.model.expressions.shaped import Array, Rows

Operand: TypeAlias = "Linear | float"
Shape: TypeAlias = int | tuple[int, ...]
Many: TypeAlias = "Array | np.ndarray[Any, Any] | list[Any] | tuple[Any, ...]"

QUADRATIC = "a product of variables is quadratic; only linear models are supported"
NOT_A_TRUTH = "a row is neither true nor false: write a chain like 0 <= x <= 1 as two rows"


class Algebra:
    """What single expressions and arrays of them have in common: the operators that they refuse."""

    __slots__ = ()
    # Make numpy and pandas defer to the reflected operators.
    __array_priority__ = 100
    __pandas_priority__ = 5000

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
        return _as_array(self) + other if _is_many(other) else _sum((self, other))

    __radd__ = __add__

    @overload
    def __sub__(self, other: Operand) -> "Expression": ...
    @overload
    def __sub__(self, other: Many) -> "Array": ...
    def __sub__(self, other: Any) -> Any:
        return _as_array(self) - other if _is_many(other) else _sum((self, -to_expression(other)))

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
        if _is_many(factor):
            return _as_array(self) * factor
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
        return _as_array(self) / divisor if _is_many(divisor) else self * (1 / divisor)

    @overload
    def __le__(self, other: Operand) -> "Row": ...
    @overload
    def __le__(self, other: Many) -> "Rows": ...  # type: ignore[misc]
    def __le__(self, other: Any) -> Any:
        if _is_many(other):
            return _as_array(self) <= other
        difference = self - other
        return Row(difference.terms, upper=-difference.constant)

    @overload
    def __ge__(self, other: Operand) -> "Row": ...
    @overload
    def __ge__(self, other: Many) -> "Rows": ...  # type: ignore[misc]
    def __ge__(self, other: Any) -> Any:
        if _is_many(other):
            return _as_array(self) >= other
        difference = self - other
        return Row(difference.terms, lower=-difference.constant)

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return _as_array(self) == other
        if not isinstance(other, Linear | Real):
            return NotImplemented
        difference = self - to_expression(other)
        return Row(difference.terms, lower=-difference.constant, upper=-difference.constant)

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


@overload
def binary(name: str) -> Variable: ...
@overload
def binary(name: str, *, shape: Shape) -> "Array": ...
def binary(name: str, *, shape: Shape | None = None) -> Any:
    """A variable that is 0 or 1, or with `shape` an array of them, named `name[0,0]` and so on."""
    return _declared(name, 0.0, 1.0, True, shape)


@overload
def integer(name: str, lower: float = 0.0, upper: float = math.inf) -> Variable: ...
@overload
def integer(name: str, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, *, shape: Shape) -> "Array": ...
def integer(name: str, lower: Any = 0.0, upper: Any = math.inf, *, shape: Shape | None = None) -> Any:
    """A variable that takes whole values, or with `shape` an array of them."""
    return _declared(name, lower, upper, True, shape)


@overload
def continuous(name: str, lower: float = 0.0, upper: float = math.inf) -> Variable: ...
@overload
def continuous(
    name: str, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf, *, shape: Shape
) -> "Array": ...
def continuous(name: str, lower: Any = 0.0, upper: Any = math.inf, *, shape: Shape | None = None) -> Any:
    """A variable that takes any value within its bounds, or with `shape` an array of them."""
    return _declared(name, lower, upper, False, shape)


def _declared(name: str, lower: Any, upper: Any, whole: bool, shape: Shape | None) -> "Variable | Array":
    if shape is not None:
        from treecrg.model.expressions.shaped import variable_array

        return variable_array(name, shape, lower, upper, whole)
    if any(_is_many(side) and np.ndim(side) for side in (lower, upper)):
        raise InputError(f"the bounds of {name!r} are arrays, so it needs a shape")
    return Variable(name, lower, upper, whole)


@overload
def total(operands: "Array") -> "Array": ...
@overload
def total(operands: Iterable[Operand]) -> Expression: ...  # type: ignore[overload-overlap]
@overload
def total(operands: "Iterable[Operand | Many]") -> "Array": ...
def total(operands: Any) -> Any:
    """The sum of many terms, in linear time; the built-in `sum` takes quadratic time.

    Terms that are arrays are broadcast together. Given one array, this is the sum of all its expressions.
    """
    if isinstance(operands, Algebra):
        return _as_array(operands).sum()
    terms = list(operands)
    if not any(isinstance(term, Algebra) and not isinstance(term, Linear) for term in terms):
        return _sum(terms)
    from treecrg.model.expressions.shaped import added

    single = _sum(term for term in terms if not _is_many(term))
    return added([_as_array(term) for term in (*filter(_is_many, terms), single)])


def to_expression(operand: object) -> Expression:
    if isinstance(operand, Linear):
        return operand.as_expression()
    if isinstance(operand, Real):
        return Expression(constant=float(operand))
    raise InputError(f"expected a number, a variable or an expression, not {reprlib.repr(operand)}")


def _sum(operands: Iterable[Operand]) -> Expression:
    terms: dict[Variable, float] = {}
    constant = 0.0
    for operand in map(to_expression, operands):
        constant += operand.constant
        for variable, coefficient in operand.terms.items():
            terms[variable] = terms.get(variable, 0.0) + coefficient
    return Expression(terms, constant)


def _is_many(operand: object) -> bool:
    if isinstance(operand, Linear | float | int | np.generic):
        return False
    return isinstance(operand, list | tuple) or hasattr(operand, "__array__")


def _as_array(operand: object) -> "Array":
    # Arrays are made of expressions, so their module can only be imported late.
    from treecrg.model.expressions.shaped import as_array

    return as_array(operand)


def _text(terms: Mapping[Variable, float], constant: float = 0.0) -> str:
    return sum_text(((variable.name, value) for variable, value in terms.items()), len(terms), constant)
