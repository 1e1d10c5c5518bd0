"""Tables as CSV, in which a spreadsheet takes no name for a formula, a date or another number."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

TEXT_MARK = "'"

_FORMULA = re.compile(r"\s*[=+\-@'\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NUMERAL = re.compile(r"\s*[.,]?[0-9][0-9\s.,:/%eE+-]*")
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    """Names are quoted and numbers are not. None is an empty cell."""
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
