"""The MPS writer. It states every bound on which readers' defaults differ."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

from treecrg.errors import InputError
from treecrg.formats.display import exact
from treecrg.formats.source import quoted, unused
from treecrg.formats.text import FilePath, write_in_place
from treecrg.model.model import Model
from treecrg.numerics.tolerances import INFINITE


def write_mps(model: Model, path: FilePath) -> None:
    """Write a model as free MPS, with numbers at full precision; gzipped if the name ends in `.gz`."""
    for name in chain(model.variables, model.rows):
        if name.split() != [name] or name[0] == "$" or not name.isprintable() or name == "'MARKER'":
            raise InputError(f"an MPS file cannot hold the name {quoted(name)}", path)
    crossed = model.program.row_lower > model.program.row_upper
    if crossed.any():
        row = quoted(model.rows[int(crossed.argmax())])
        raise InputError(f"an MPS file cannot hold row {row}, whose lower side exceeds its upper side", path)
    write_in_place(path, "\n".join(_lines(model)) + "\n")


def unspaced(names: Sequence[str], path: FilePath) -> list[str]:
    origins: dict[str, str] = {}
    for name in names:
        if (first := origins.setdefault(written := name.replace(" ", "_"), name)) != name:
            raise InputError(f"{first!r} and {name!r} would both be written as {written!r}", path)
    return list(origins)


def set_names(model: Model) -> tuple[str, ...]:
    """Of the objective, the right-hand sides, the ranges and the bounds."""
    taken = {*model.variables, *model.rows}
    return tuple(unused(name, taken) for name in ("obj", "rhs", "rng", "bnd"))


def _lines(model: Model) -> Iterator[str]:
    program, (objective, rhs_set, range_set, bound_set) = model.program, set_names(model)
    forms = map(row_form, program.row_lower.tolist(), program.row_upper.tolist())
    rows = list(zip(model.rows, forms, strict=True))
    yield f"NAME {'_'.join(model.name.split()) or 'model'}"
    if model.sense == "max":
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {objective}")
    yield from (f" {kind}  {name}" for name, (kind, _, _) in rows)
    yield "COLUMNS"
    yield from _column_lines(model, objective)
    yield "RHS"
    if model.constant:
        yield _entry(rhs_set, objective, -model.constant)
    yield from (_entry(rhs_set, name, rhs) for name, (_, rhs, _) in rows if rhs)
    if ranges := [_entry(range_set, name, width) for name, (_, _, width) in rows if width]:
        yield from ("RANGES", *ranges)
    yield "BOUNDS"
    domains = zip(program.lower.tolist(), program.upper.tolist(), program.integer.tolist(), strict=True)
    for name, domain in zip(model.variables, domains, strict=True):
        for kind, value in _bounds(*domain):
            yield f" {kind} {bound_set:8}  {name:8}  {'' if value is None else exact(value)}".rstrip()
    yield "ENDATA"


def _column_lines(model: Model, objective: str) -> Iterator[str]:
    matrix = model.program.matrix.tocsc()
    starts, rows, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    costs, marked = (model.sign * model.program.cost).tolist(), False
    for column, (name, integer) in enumerate(zip(model.variables, model.program.integer, strict=True)):
        if integer != marked:
            marked = integer
            yield _marker("INTORG" if marked else "INTEND")
        entries = range(starts[column], starts[column + 1])
        if costs[column] or not entries:
            yield _entry(name, objective, costs[column])
        yield from (_entry(name, model.rows[rows[at]], values[at]) for at in entries)
    if marked:
        yield _marker("INTEND")


def row_form(lower: float, upper: float) -> tuple[str, float, float]:
    """A row's type, right-hand side and range."""
    if lower == upper:
        return "E", lower, 0.0
    if lower == -math.inf:
        return "L", min(upper, INFINITE), 0.0
    if upper == math.inf:
        return "G", lower, 0.0
    # A reader computes the other side. Starting from the smaller one loses least to rounding.
    return ("G", lower, upper - lower) if abs(lower) <= abs(upper) else ("L", upper, upper - lower)


def _bounds(lower: float, upper: float, integer: bool) -> Iterator[tuple[str, float | None]]:
    if lower == upper:
        yield "FX", lower
    elif (lower, upper) == (-math.inf, math.inf):
        yield "FR", None
    else:
        if lower == -math.inf:
            yield "MI", None
        elif lower != 0 or upper < 0:
            yield "LO", lower
        if upper != math.inf:
            yield "UP", upper
        elif integer:
            yield "PL", None


def _entry(first: str, second: str, value: float) -> str:
    return f"    {first:8}  {second:8}  {exact(value)}"


def _marker(kind: str) -> str:
    return f"    MARKER    'MARKER'                 '{kind}'"
