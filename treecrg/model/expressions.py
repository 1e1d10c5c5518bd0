"""Variables, linear expressions and rows, written with Python's operators."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import NoReturn, TypeAlias

import attrs

from treecrg.errors import InputError

Operand: TypeAlias = "Linear | float"


class Linear:
    """What variables and expressions have in common: arithmetic, and comparisons that make rows."""

    __slots__ = ()
    # Makes numpy scalars defer to the reflected operators below.
    __array_priority__ = 100

    def as_expression(self) -> "Expression":
        raise NotImplementedError

    def __add__(self, other: Operand) -> "Expression":
        return total((self, other))

    __radd__ = __add__

    def __sub__(self, other: Operand) -> "Expression":
        return total((self, -to_expression(other)))

    def __rsub__(self, other: Operand) -> "Expression":
        return total((-self, other))

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __mul__(self, factor: float) -> "Expression":
        if isinstance(factor, Linear):
            raise InputError("a product of variables is quadratic; only linear models are supported")
        own, number = self.as_expression(), to_expression(factor).constant
        return Expression({name: number * value for name, value in own.terms.items()}, number * own.constant)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Expression":
        return self._refuse_nonlinear(divisor) if isinstance(divisor, Linear) else self * (1 / divisor)

    def _refuse_nonlinear(self, _: object) -> NoReturn:
        raise InputError("a variable in a divisor or a power is not linear; only linear models are supported")

    __rtruediv__ = __pow__ = _refuse_nonlinear

    def _refuse_strict(self, _: object) -> NoReturn:
        raise InputError("a row cannot be a strict inequality; use <=, >= or ==")

    __lt__ = __gt__ = _refuse_strict

    def __le__(self, other: Operand) -> "Row":
        difference = self - other
        return Row(difference.terms, upper=-difference.constant)

    def __ge__(self, other: Operand) -> "Row":
        difference = self - other
        return Row(difference.terms, lower=-difference.constant)

    def __eq__(self, other: Operand) -> "Row":  # type: ignore[override]
        if not isinstance(other, Linear | Real):
            return NotImplemented
        difference = self - other
        return Row(difference.terms, lower=-difference.constant, upper=-difference.constant)

    # By identity, so that dictionaries never call `==`, which builds a row.
    __hash__ = object.__hash__


@attrs.frozen(eq=False)
class Variable(Linear):
    """A named variable. Blocks that use the same name share the variable."""

    name: str = attrs.field()
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False

    @name.validator
    def _check_name(self, _: object, name: object) -> None:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"a variable's name must be printable text, not {name!r}")

    def as_expression(self) -> "Expression":
        return Expression({self: 1.0})


@attrs.frozen(eq=False)
class Expression(Linear):
    """A sum of variables times numbers, plus a constant."""

    terms: Mapping[Variable, float] = attrs.field(factory=dict)
    constant: float = 0.0

    def as_expression(self) -> "Expression":
        return self


@attrs.frozen(eq=False)
class Row:
    """`lower <= sum of terms <= upper`. Usually made by comparing expressions."""

    terms: Mapping[Variable, float]
    lower: float = -math.inf
    upper: float = math.inf

    def __bool__(self) -> bool:
        # Python reads `0 <= x <= 1` as `(0 <= x) and (x <= 1)`, which would drop the first row.
        raise InputError("a row is neither true nor false: write a chain like 0 <= x <= 1 as two rows")


def binary(name: str) -> Variable:
    """A variable that is 0 or 1."""
    return Variable(name, 0.0, 1.0, integer=True)


def integer(name: str, lower: float = 0.0, upper: float = math.inf) -> Variable:
    """A variable that takes whole values."""
    return Variable(name, lower, upper, integer=True)


def continuous(name: str, lower: float = 0.0, upper: float = math.inf) -> Variable:
    """A variable that takes any value within its bounds."""
    return Variable(name, lower, upper)


def total(operands: Iterable[Operand]) -> Expression:
    """The sum of many terms, in linear time; the built-in `sum` takes quadratic time."""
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
    raise InputError(f"expected a number, a variable or an expression, not {operand!r}")
