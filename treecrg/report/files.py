"""The JSON result and the solution file. docs/results.md describes both."""

import json
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from treecrg.formats.display import MISSING, exact
from treecrg.formats.solution import SOLUTION_FORMAT_VERSION
from treecrg.numerics.stretches import STRETCH
from treecrg.report.markup import short_name
from treecrg.run.deferred import NamedValues, Table, plain
from treecrg.run.result import Result


def json_pieces(result: Result) -> Iterator[str]:
    """In pieces, as a million scenarios must not be held as objects or as one text."""
    for at, (key, part) in enumerate(result._document().items()):
        yield f'{"," if at else "{"}\n  "{key}": '
        if isinstance(part, NamedValues) and len(part):
            yield from _members("{}", "\n    %s: %s", part.lines())
        elif isinstance(part, Table) and len(part):
            fields = ",".join(f'\n      "{name}": %s' for name in part.columns)
            yield from _members("[]", f"\n    {{{fields}\n    }}", part.lines())
        else:
            yield json.dumps(plain(part), indent=2, allow_nan=False).replace("\n", "\n  ")
    yield "\n}\n"


def _members(brackets: str, form: str, lines: Iterator[tuple[Any, ...]]) -> Iterator[str]:
    """The encoder is many times quicker on a flat list than with indents."""
    before = brackets[0]
    while some := list(islice(lines, STRETCH)):
        cells = json.dumps(list(chain.from_iterable(some)), separators=("\n", ""), allow_nan=False)
        yield before + ",".join([form] * len(some)) % tuple(cells[1:-1].split("\n"))
        before = ","
    yield f"\n  {brackets[1]}"


def solution_lines(result: Result) -> Iterator[str]:
    """Every variable of the model, with digits enough to read back the same numbers."""
    solution = result._solution
    assert solution is not None
    # SCIP and Gurobi skip comments. HiGHS skips exactly six lines, and then wants the number of columns.
    header = [
        f"# treecrg solution, format {SOLUTION_FORMAT_VERSION}",
        f"# Model = {short_name(result.model, has_room=True) or MISSING}",
        f"# Status = {result.status.value}",
        f"# Objective value = {exact(result.objective)}",
        f"# Bound = {exact(result.bound)}",
        f"# Gap = {exact(result.gap)}",
        f"# Columns {len(solution)}",
    ]
    yield "\n".join(header) + "\n"
    pairs = solution.lines() if isinstance(solution, NamedValues) else solution.items()
    yield from (f"{name} {exact(value)}\n" for name, value in pairs)
