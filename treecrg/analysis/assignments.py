"""The values that a user gives for some variables, as `initial` and `fix` take them."""

import difflib
import math
import re
import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from numbers import Real
from os import PathLike
from typing import Any, TypeAlias

import attrs
import numpy as np

from treecrg.errors import InputError
from treecrg.formats.display import TEXT_MARK
from treecrg.formats.solution import read_solution
from treecrg.formats.source import quoted
from treecrg.formats.text import read_text
from treecrg.model.conditions import own_variables
from treecrg.model.expressions.algebra import Array, Variable
from treecrg.model.expressions.terms import indexed_names
from treecrg.model.model import Model
from treecrg.model.names import places_of
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import INFINITE

NameOf: TypeAlias = Callable[[Any], str | None]
_MOST_COMPARED = 20_000


@attrs.frozen(eq=False)
class Assignment:
    """A value for each variable of a model, NaN where none is given, and the names that the model lacks."""

    values: Floats
    strangers: Sequence[str]
    keyword: str
    path: str | PathLike[str] | None

    def refusal(self, model: Model) -> InputError:
        """The error about the first name that the model lacks."""
        name, line = self.strangers[0], None
        if self.path is not None:
            lines = enumerate(read_text(self.path).split("\n"), start=1)
            whole = re.compile(rf"(?<![\w\[@.]){re.escape(name)}(?![\w\[@.])")
            line = next((at for at, text in lines if whole.search(text) and not text.startswith("# ")), None)
        cause = f"{self.keyword} names {quoted(name)}, which is no variable of the model{_hint(name, model)}"
        return InputError(cause, self.path, line)


def assignment(given: object, keyword: str, model: Model, name_of: NameOf | None = None) -> Assignment:
    """From a solution file, or from a mapping or pairs whose keys are names, variables or arrays of them.

    Args:
        name_of: Names a variable of the library that the model came from.
    """
    columns = places_of(model.variables)
    values, strangers, path = np.full(len(columns), np.nan), [], None
    if isinstance(given, str | PathLike):
        path, file = given, read_solution(given, columns)
        names = (name if name in columns else name.removeprefix(TEXT_MARK) for name in file.values)
        stated = dict(zip(names, file.values.values(), strict=True))
        if file.omitted_are_zero:
            values[: len(own_variables(model))] = 0.0
    else:
        stated = _stated(given, keyword, name_of or (lambda _: None))
    for name, value in stated.items():
        if not abs(value) < INFINITE:
            raise InputError(f"{keyword} gives {quoted(name)} the value {value:g}, which is not finite", path)
        if name in columns:
            values[columns[name]] = value
        else:
            strangers.append(name)
    return Assignment(values, strangers, keyword, path)


def _stated(given: Any, keyword: str, name_of: NameOf) -> dict[str, float]:
    stated: dict[str, float] = {}
    try:
        for pair in given.items() if hasattr(given, "items") else given:
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise InputError(f"expected a variable and its value, not {reprlib.repr(pair)}")
            for name, value in _flattened(pair[0], pair[1], name_of):
                if stated.setdefault(name, value) != value and not math.isnan(value):
                    raise InputError(f"{quoted(name)} has two values, {stated[name]:g} and {value:g}")
    except InputError as error:
        raise InputError(f"{keyword}: {error}") from None
    return stated


def _flattened(key: Any, value: Any, name_of: NameOf) -> Iterator[tuple[str, float]]:
    name = key if isinstance(key, str) else key.name if isinstance(key, Variable) else name_of(key)
    if name is not None and isinstance(value, Real):
        yield name, math.inf if isinstance(value, int) and abs(value) > INFINITE else float(value)
    elif name is not None:
        numbers = _numbers(value, quoted(name))
        yield from zip(indexed_names(name, numbers.shape), numbers.ravel().tolist(), strict=True)
    elif isinstance(key, Mapping) or (hasattr(key, "is_indexed") and key.is_indexed()):
        members = dict(key.items())
        for index, own in value.items() if hasattr(value, "items") else ((at, value) for at in members):
            if index not in members:
                raise InputError(f"the variables have no index {reprlib.repr(index)}")
            yield from _flattened(members[index], own, name_of)
    elif isinstance(key, Array) and not key.ndim:
        yield from _flattened(key[()], value, name_of)
    elif isinstance(key, Array | list | tuple) or (hasattr(key, "tolist") and getattr(key, "ndim", 0) > 0):
        shape, numbers = getattr(key, "shape", None) or (len(key),), _numbers(value, "an array")
        if numbers.ndim and numbers.shape[: len(shape)] != shape:
            raise InputError(f"variables of the shape {shape} have values of the shape {numbers.shape}")
        for at, member in enumerate(key if isinstance(key, Array | list | tuple) else key.tolist()):
            yield from _flattened(member, numbers[at] if numbers.ndim else value, name_of)
    else:
        raise InputError(f"this {type(key).__name__} is not a variable that the model uses")


def _numbers(value: Any, what: str) -> Floats:
    try:
        if (numbers := np.asarray(value)).dtype.kind in "biuf":
            return numbers.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"the value of {what} must be a number, not {reprlib.repr(value)}")


def _hint(name: str, model: Model) -> str:
    variables = own_variables(model)
    longer = (own for own in variables if own.startswith((f"{name}@", f"{name}[")))
    if (example := next(longer, None)) is not None:
        return f"; did you mean {quoted(example)}?"
    if "@" in name:
        return "; on other scenarios, give only the first stage"
    lowered = {own.lower(): own for own in islice(variables, _MOST_COMPARED)}
    near = difflib.get_close_matches(name[:200].lower(), lowered, n=1)
    return f"; did you mean {quoted(lowered[near[0]])}?" if near else ""
