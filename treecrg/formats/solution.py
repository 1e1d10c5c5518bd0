"""Solution files: treecrg's own, those of other solvers, and lists of names and values typed by hand."""

import csv
import json
import re
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from typing import Any

import attrs

from treecrg.errors import InputError
from treecrg.formats.display import as_text
from treecrg.formats.source import Source, finite, number, quoted
from treecrg.formats.text import FilePath

SOLUTION_FORMAT_VERSION = 1
_OWN_TITLE = re.compile(r"# treecrg solution, format ([0-9]{1,9})\b", re.IGNORECASE)
_SCIP_TITLE = re.compile(r"solution status\s*:|objective value\s*:|=obj=", re.IGNORECASE)
_CBC_TITLE = re.compile(r"[a-z][\w ()-]* - objective\s", re.IGNORECASE)
_NO_SOLUTION = re.compile(r"no solution available|=infeas=|(integer )?infeasible - objective", re.IGNORECASE)
_HIGHS_COLUMNS = re.compile(r"# Columns (-?)([0-9]{1,18})\b")
_COMMENT = re.compile(r"(?:^|\s)#.*")
_SCIP_COST = re.compile(r"\(obj:[^()]*\)$")
_PAIR = re.compile(r"(.*[^\s,;=:])(\s*[,;=:]\s*|\s+)([^\s,;=:]+)")
_QUOTED_PAIR = re.compile(r'"((?:[^"]|"")++)"[,;\t]"?([^\s,;"#]+)"?')
_DIGITS_LAST = re.compile(r"[\s,;=:][+-]?[0-9.]+$")
_BRACKETS = re.compile(r"\[.*\]|\(.*\)")
_HEADINGS = ("value", "values", "val", "solution", "level")
_NAME_HEADINGS = ("variable", "name")

_Lines = list[tuple[int, str]]
_Pairs = Iterator[tuple[str, float]]


@attrs.frozen
class SolutionFile:
    """The values that a file states. If `omitted_are_zero`, its writer leaves out the variables at zero."""

    values: dict[str, float]
    omitted_are_zero: bool


def read_solution(path: FilePath, variables: Container[str] = ()) -> SolutionFile:
    """Read a solution file of any kind, which is told by its content.

    An omitted variable is zero in the files of SCIP, MIPLIB and CBC, in Gurobi's JSON and in HiGHS's sparse
    style. It is not stated in the others, whose writers list zeros too: treecrg's solution file and JSON
    result, Gurobi's `.sol` and `.mst`, HiGHS's raw style, a JSON object of values, and a plain list.

    Args:
        variables: The model's names, if known. They tell a name such as `#1` from a comment.

    Raises:
        InputError: With the file, the line and the cause.
    """
    source = Source.read(path)
    with source.located():
        is_json = re.match(r'\s*(\{\s*["}]|\[\s*[\[{"\]])', source.text)
        pairs, omitted_are_zero = _from_json(source) if is_json else _from_lines(source, variables)
        values: dict[str, float] = {}
        for name, value in pairs:
            if values.setdefault(name, finite(value, "a value")) != value:
                raise InputError(f"{quoted(name)} has two values, {values[name]:g} and {value:g}")
        source.line = None
        source.require_legible(values)
        if not values and not omitted_are_zero:
            raise InputError("the file states no variable's value")
    return SolutionFile(values, omitted_are_zero)


def _from_lines(source: Source, variables: Container[str]) -> tuple[_Pairs, bool]:
    lines = [(at, line) for at, line in enumerate(map(str.strip, source.text.split("\n")), 1) if line]
    for source.line, line in lines[:3]:
        if _NO_SOLUTION.match(line):
            raise InputError("the file says that there is no solution")
    source.line, first = lines[0]
    if own := _OWN_TITLE.match(first):
        _check_format(int(own[1]))
        count = next((at for at, (_, line) in enumerate(lines) if _HIGHS_COLUMNS.fullmatch(line)), 0)
        lines = lines[count + 1 :] if all(line[0] == "#" for _, line in lines[:count]) else lines
    elif first.lower() == "model status":
        return _from_highs(source, lines)
    elif _CBC_TITLE.match(first):
        # CBC marks a value that breaks a bound with stars.
        rows = [(at, line.removeprefix("**")) for at, line in lines[1:]]
        return _fields(source, rows, 4, 1), True
    elif first.startswith("<?xml"):
        raise InputError("solutions in XML are not supported: list each name and its value on a line")
    elif (table := _table(source, lines, variables)) is not None:
        return table, False
    titles = {at for at, line in lines[:4] if _SCIP_TITLE.match(line)}
    lines = [(at, _SCIP_COST.sub("", line).rstrip() or line) for at, line in lines if at not in titles]
    return _pairs(source, lines, variables, bool(own)), bool(titles)


def _from_highs(source: Source, lines: _Lines) -> tuple[_Pairs, bool]:
    """The first list of columns. The rows, the duals and the basis that follow are laid out alike."""
    for at, (source.line, line) in enumerate(lines):
        if line in ("None", "Infeasible") and lines[at - 1][1] == "# Primal solution values":
            raise InputError("the file says that there is no solution")
        if columns := _HIGHS_COLUMNS.match(line):
            is_sparse, count = bool(columns[1]) or "sparse" in line, int(columns[2])
            listed = lines[at + 1 : at + 1 + count]
            if len(listed) < count or any(line.startswith("# ") for _, line in listed):
                raise InputError(f"fewer than {count:,} columns follow: the file may be cut off")
            return _fields(source, listed, 2 + is_sparse, 0), is_sparse
    raise source.cut_off("its columns")


def _table(source: Source, lines: _Lines, variables: Container[str]) -> _Pairs | None:
    """The pairs under the headings `variable` and `value`, among other columns or below a title."""
    for place, (_, line) in enumerate(lines):
        for separator in ",;\t" if "value" in line.lower() else "":
            headings = [cell.strip('" ').lower() for cell in line.rstrip(separator).split(separator)]
            name = next((heading for heading in _NAME_HEADINGS if heading in headings), None)
            if name and "value" in headings:
                # The plainest table is read as a list, where `x[1,2]` needs no quotes.
                if not place and headings == [name, "value"]:
                    return None
                cells = _cells(source, lines[place + 1 :], separator, headings, name)
                return ((_unmarked(cell, variables), value) for cell, value in cells)
    return None


def _cells(source: Source, lines: _Lines, separator: str, headings: list[str], name: str) -> _Pairs:
    columns = headings.index(name), headings.index("value")
    for source.line, line in lines:
        try:
            given = next(csv.reader([line], delimiter=separator, strict=True))
        except csv.Error:
            raise InputError(f"expected a line of a table, not {quoted(line)}") from None
        if any(cells := [cell.strip() for cell in given]) and not line.startswith("# "):
            if len(cells) <= max(columns) or any(cells[len(headings) :]):
                raise InputError(f"expected {len(headings)} cells, not {quoted(line)}")
            yield given[columns[0]], number(cells[columns[1]])


def _unmarked(cell: str, variables: Container[str]) -> str:
    """The name in a table's cell, without the mark for spreadsheets or the padding that it may have."""
    names = (cell[1:] if as_text(cell[1:]) == cell else cell, cell)
    return next((name for name in names if name in variables), cell.strip())


def _fields(source: Source, lines: _Lines, width: int, name: int) -> _Pairs:
    for source.line, line in lines:
        if len(fields := line.split()) != width:
            raise InputError(f"expected {width} fields, not {quoted(line)}")
        yield fields[name], number(fields[name + 1])


def _pairs(source: Source, lines: _Lines, variables: Container[str], is_own: bool) -> _Pairs:
    may_be_heading, unstripped = True, source.text.split("\n")
    for source.line, line in lines:
        words, exact = line.rsplit(maxsplit=1), unstripped[source.line - 1].rstrip().rpartition(" ")[0]
        name = exact if is_own and exact in variables else words[0]
        if len(words) == 2 and name in variables and words[1][0] not in ",;=:":
            yield name, number(words[1])
        elif (cells := _QUOTED_PAIR.fullmatch(line)) and cells[2].lower() not in _HEADINGS:
            yield _unmarked(cells[1].replace('""', '"'), variables), number(cells[2])
        elif bare := _COMMENT.sub("", line).rstrip(",; \t"):
            # treecrg writes names as they are, so they may hold spaces and separators.
            name, text = words if is_own and len(words) == 2 and bare == line else _split(bare, variables)
            if not (may_be_heading and text.lower() in _HEADINGS):
                yield name, number(text)
            may_be_heading = False


def _split(line: str, variables: Container[str]) -> tuple[str, str]:
    """A name and a value, parted by white space, a comma, a semicolon, a colon or an equals sign."""
    pair = _PAIR.fullmatch(line) if len(line) < 2000 else None
    if pair is None:
        raise InputError(f"expected a name and a value, not {quoted(line)}")
    name, separator, text = pair.groups()
    if re.fullmatch(r'"(?:[^"]|"")++"', name):
        return name[1:-1].replace('""', '"'), text.strip('"')
    has_more_fields = _DIGITS_LAST.search(name) or re.search('[,;"]', _BRACKETS.sub("", name))
    if has_more_fields and name not in variables:
        advice = "; write numbers with a decimal point and no commas" if separator == "," else ""
        raise InputError(f"expected a name and one value, not {quoted(line)}{advice}")
    return name, text.strip('"')


def _from_json(source: Source) -> tuple[_Pairs, bool]:
    try:
        document = json.loads(source.text, object_pairs_hook=_object, parse_int=float)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg.lower()}", error.lineno) from None
    except RecursionError:
        raise InputError("not valid JSON: the values are nested too deeply") from None
    match document:
        case {"SolutionInfo": _, "Vars": list(entries)}:
            if not all(isinstance(entry, dict) and "VarName" in entry for entry in entries):
                raise InputError("an entry of Vars has no VarName")
            pairs = [(str(entry["VarName"]), entry.get("X")) for entry in entries]
            return _json_numbers(source, pairs), True
        case {"SolutionInfo": _} | {"status": str(), "solution": None}:
            raise InputError("the result holds no solution")
        case {"solution": dict(values)}:
            if isinstance(version := document.get("format_version"), float):
                _check_format(version)
        case dict(values):
            pass
        case _:
            raise InputError("expected a result, or an object of names and values")
    return _json_numbers(source, values.items()), False


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if members.setdefault(key, value) is not value and members[key] != value:
            raise InputError(f"{quoted(key)} has two different values")
    return members


def _json_numbers(source: Source, pairs: Iterable[tuple[str, Any]]) -> _Pairs:
    for name, value in pairs:
        with suppress(InputError):
            if isinstance(value, float | str):  # Older versions of Gurobi quote their numbers.
                yield name, finite(number(str(value)), "a value")
                continue
        # The parser keeps no positions.
        at = max(source.text.find(json.dumps(name, ensure_ascii=plain)) for plain in (False, True))
        line = source.text.count("\n", 0, at) + 1 if at >= 0 else None
        raise source.error(f"the value of {quoted(name)} is not a finite number", line)


def _check_format(version: float) -> None:
    if version > SOLUTION_FORMAT_VERSION:
        known = SOLUTION_FORMAT_VERSION
        raise InputError(f"format {version:g} needs a newer treecrg; this one reads format {known}")
