"""Numbers, users' words and tables as text that is safe to print, or to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TextIO

MOST_LISTED = 12
LONGEST_QUOTE = 80
"""Of a user's name or line, in a message, a table or a title."""
MISSING = "-"
TEXT_MARK = "'"

_FORMULA = re.compile(r"\s*[=+\-@'\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NUMERAL = re.compile(r"\s*[.,]?[0-9][0-9\s.,:/%eE+-]*")
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")


def printable(text: str) -> str:
    """The text on one line, with control characters written as escapes."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def shortened(text: str, most: int) -> str:
    """The printable text, without its middle if it is too long: generated names often differ at the end."""
    text, tail = printable(text), (most - 3) // 2
    return text if len(text) <= most else f"{text[: most - 3 - tail]}...{text[-tail:]}"


def number(value: float | None, digits: int = 10) -> str:
    return MISSING if value is None else f"{value + 0.0:.{digits}g}"


def exact(value: float | None) -> str:
    """With the fewest digits that read back as the same number."""
    return MISSING if value is None else repr(float(value) + 0.0).removesuffix(".0")


def percentage(fraction: float | None) -> str:
    if fraction is None:
        return MISSING
    if fraction >= 100:
        return ">9999%"
    # An open gap must not read as a closed one.
    return "<0.01%" if 0 < fraction < 1e-4 else f"{fraction:.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], most: int = MOST_LISTED) -> str:
    """The first items, and how many are left out."""
    every = list(items)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest


def cause_of(error: Exception) -> str:
    """The system's words for a failure, without its number and path."""
    return (getattr(error, "strerror", None) or str(error)).lower()


def say(stream: TextIO | None, text: str) -> None:
    """Emit the text as one line."""
    emit(stream, printable(text) + "\n")


def emit(stream: TextIO | None, text: str) -> None:
    """Write and flush. A stream that is closed, or cannot encode a name, must not cost a run its result."""
    if stream is None:
        return
    with suppress(OSError, ValueError):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")
        stream.write(text)
        stream.flush()


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    """Names are quoted, and marked where they could be misread; numbers are not. None is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(headings)
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    # Without a byte-order mark, Excel reads UTF-8 as the machine's own code page.
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"


def as_text(name: str) -> str:
    """The name, marked if a spreadsheet would take it for something else."""
    is_misread = _FORMULA.match(name) or (_NUMERAL.fullmatch(name) and not _PLAIN_INTEGER.fullmatch(name))
    return TEXT_MARK + name if is_misread else name


class ForgivingStream:
    """A stream that never raises. `failure` is why it lost text that a reader was still there for."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.encoding = getattr(stream, "encoding", None) or "utf-8"
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def isatty(self) -> bool:
        with self._forgiving():
            return bool(self._stream and self._stream.isatty())
        return False

    def write(self, text: str) -> int:
        with self._forgiving():
            if self._stream:
                self._stream.write(text.encode(self.encoding, "backslashreplace").decode(self.encoding))
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            if self._stream:
                self._stream.flush()

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except (BrokenPipeError, ValueError):  # The reader has left, or the stream is closed.
            pass
        except OSError as error:
            self.failure = error
