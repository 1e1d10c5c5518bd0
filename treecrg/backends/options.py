"""A user's values for a solver's own parameters: which are taken, and for which solves."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import TypeAlias

import attrs

from treecrg.errors import InputError, suggestion

Value: TypeAlias = bool | int | float | str

GAP = "a bound must be exact in each subproblem; use the setting `gap`"
TIME = "it would end each subproblem early; use the setting `time_limit`"
MEMORY = "it would end a subproblem early; use the setting `memory_limit`"
LIMIT = "a solve that it ends would prove nothing; use the setting `time_limit` or `gap`"
UNSOUND = "it could make a bound or a status false"

_FLAGS = dict.fromkeys(("true", "on", "yes", "1"), True) | dict.fromkeys(("false", "off", "no", "0"), False)
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@attrs.frozen(kw_only=True)
class Parameters:
    """What a solver's file says of its parameters. A pattern may hold `*`.

    Attributes:
        kinds: Gives every parameter's name and type.
        accepts: Whether the solver takes a value of the right type.
        refused: Patterns, under the reason for refusing them.
        allowed: Exceptions to those patterns.
        tolerances: Those that may be tightened, with the loosest value that is taken.
        whole_only: Patterns of those that would slow or flood a run of many small solves.
    """

    kinds: Callable[[], Mapping[str, type]]
    accepts: Callable[[str, Value], bool]
    refused: Mapping[str, tuple[str, ...]]
    allowed: tuple[str, ...] = ()
    tolerances: Mapping[str, float]
    whole_only: tuple[str, ...]

    def objection(self, name: str, value: object) -> str | None:
        if name in self.tolerances:
            loose = isinstance(value, float) and value > self.tolerances[name]
            return f"above {self.tolerances[name]:g} {UNSOUND}" if loose else None
        if name in self.allowed:
            return None
        return next((reason for reason, patterns in self.refused.items() if _matches(name, patterns)), None)

    def checked(self, solver: str, options: Mapping[str, object]) -> dict[str, Value]:
        """The options under the solver's own spelling, each of its own type."""
        kinds = self.kinds()
        names = {name.lower(): name for name in kinds}
        chosen: dict[str, Value] = {}
        for written, given in options.items():
            name = names.get(str(written).strip().lower())
            if name is None:
                raise InputError(f"{solver} has no option {written!r}; {_nearest(str(written), names)}")
            if name in chosen:
                raise InputError(f"the {solver} option {name!r} is given twice")
            value = _as_kind(given, kinds[name])
            if reason := self.objection(name, value):
                raise InputError(f"the {solver} option {name!r} is refused: {reason}")
            if value is None:
                raise InputError(f"the {solver} option {name!r} takes {_KINDS[kinds[name]]}, not {given!r}")
            if not self.accepts(name, value):
                raise InputError(f"the {solver} option {name!r} does not take the value {given!r}")
            chosen[name] = value
        return chosen

    def for_subproblems(self, options: Mapping[str, Value]) -> dict[str, Value]:
        return {name: value for name, value in options.items() if not _matches(name, self.whole_only)}


def _matches(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def _nearest(word: str, names: Mapping[str, str]) -> str:
    hint = suggestion(word, tuple(names))
    # With no near name the hint lists them all, and a solver has hundreds.
    near = [name for lowered, name in names.items() if repr(lowered) in hint]
    return f"did you mean {near[0]!r}?" if near else "its manual lists them"


def _as_kind(given: object, kind: type) -> Value | None:
    """None if it is not of that kind. Text is read as the command line gives it."""
    if kind is str:
        return given if isinstance(given, str) and "\0" not in given else None
    if kind is bool:
        return _FLAGS.get(str(given).strip().lower())
    if isinstance(given, str | numbers.Real):
        with suppress(ValueError, OverflowError):
            number = float(given)
            if kind is float and not math.isnan(number):
                return number
            if number.is_integer():
                return int(number)
    return None
