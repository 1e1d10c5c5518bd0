"""What every parser needs: the place it has reached, its warnings, and strict numbers."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import Self

import attrs

from treecrg.errors import InputError
from treecrg.formats.display import LONGEST_QUOTE
from treecrg.formats.text import ILLEGIBLE, FilePath, read_text
from treecrg.model.model import LARGEST_COEFFICIENT
from treecrg.numerics.tolerances import INFINITE


@attrs.define
class Source:
    """A file being parsed. Parsers keep `line` current and raise bare errors; `located` adds the place."""

    path: FilePath
    text: str
    line: int | None = None
    notes: list[str] = attrs.Factory(list)

    @classmethod
    def read(cls, path: FilePath) -> Self:
        text = read_text(path)
        if not text or text.isspace():
            raise InputError("the file is empty", path)
        return cls(path, text)

    @contextmanager
    def located(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if error.path is not None:
                raise
            raise self.error(error.cause, error.line or self.line) from None

    def error(self, cause: str, line: int | None) -> InputError:
        advice = f"; {ILLEGIBLE} stands for a byte that is not UTF-8, so save the file as UTF-8"
        return InputError(cause + advice if ILLEGIBLE in cause else cause, self.path, line)

    def require_legible(self, *groups: Iterable[str]) -> None:
        """Names that differ only in bytes that are not UTF-8 would be taken for one."""
        for name in chain(*groups) if ILLEGIBLE in self.text else ():
            if ILLEGIBLE in name:
                line = self.text.count("\n", 0, max(self.text.find(name), 0)) + 1
                raise self.error(f"the name {quoted(name)} cannot be read", line)

    def cut_off(self, last_word: str) -> InputError:
        last_line = self.text.rstrip().count("\n") + 1
        return self.error(f"the file ends without {last_word}: it may be cut off", last_line)

    def note(self, warning: str) -> None:
        self.notes.append(f"{self.path}: {warning}")


def quoted(text: str) -> str:
    """A user's text, safe and short enough for a one-line message."""
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def some(names: Collection[str]) -> str:
    """The first of some names, and how many follow."""
    first = quoted(next(iter(names)))
    return first if len(names) == 1 else f"{first} and {len(names) - 1:,} more"


def position(name: str, positions: Mapping[str, int], kind: str) -> int:
    if name not in positions:
        raise InputError(f"unknown {kind} {quoted(name)}")
    return positions[name]


def unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def number(text: str) -> float:
    """A number as written in C or Fortran. Sizes of 1e20 and above are infinite."""
    try:
        value = float(text.replace("D", "e").replace("d", "e"))
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in text or not text.isascii():
        raise InputError(f"{quoted(text)} is not a number")
    return value if abs(value) < INFINITE else math.copysign(math.inf, value)


def finite(value: float, what: str) -> float:
    if not abs(value) < INFINITE:
        raise InputError(f"{what} must be finite (below {INFINITE:g} in size)")
    return value


def coefficient(value: float) -> float:
    if not abs(value) < LARGEST_COEFFICIENT:
        raise InputError(f"a coefficient is {value:g}; it must be below {LARGEST_COEFFICIENT:g} in size")
    return value
