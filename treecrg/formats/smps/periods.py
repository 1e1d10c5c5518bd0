"""The time file: the stage of each row and column of the core."""

from itertools import pairwise

import attrs
import numpy as np

from treecrg.errors import InputError
from treecrg.formats.mps.cards import Cards, Section, in_either_form, is_complete, split_sections
from treecrg.formats.mps.file import MpsFile
from treecrg.formats.source import Source, position, quoted, some
from treecrg.model.conditions import Indicator
from treecrg.numerics.arrays import Indices


@attrs.frozen(eq=False)
class Periods:
    """Stages count from 0, in the order in which the periods are listed."""

    stages: dict[str, int]
    row_stage: Indices
    column_stage: Indices


def anticipation(row: str, column: str) -> str:
    return f"row {quoted(row)} uses column {quoted(column)} of a later period"


def parse_periods(source: Source, core: MpsFile) -> Periods:
    sections = split_sections(source, ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"), {})
    if not is_complete(sections):
        raise source.cut_off("ENDATA")
    periods = in_either_form(source, lambda cards: _parse(cards, sections[:-1], core))
    source.require_legible(periods.stages)
    entries = core.matrix.tocoo()
    early = (periods.row_stage[entries.row] < periods.column_stage[entries.col]) & (entries.data != 0)
    indicators = [(each.row, each.column) for each in core.constraints if isinstance(each, Indicator)]
    for row, column in [*zip(entries.row[early], entries.col[early], strict=True), *indicators]:
        if periods.row_stage[row] < periods.column_stage[column]:
            raise source.error(anticipation(list(core.rows)[row], list(core.columns.index)[column]), None)
    return periods


def _parse(cards: Cards, sections: list[Section], core: MpsFile) -> Periods:
    found = {section.keyword: section for section in cards.once_each(sections)}
    if "PERIODS" not in found or found["PERIODS"].is_empty:
        raise cards.source.error("the time file lists no PERIODS", 1)
    if "ROWS" in found or "COLUMNS" in found:
        return _explicit(cards, found, core)
    return _implicit(cards, found["PERIODS"], core)


def _implicit(cards: Cards, section: Section, core: MpsFile) -> Periods:
    """Each line gives a period's first column and first row."""
    stages: dict[str, int] = {}
    first_columns, first_rows, lines = [], [], []
    for fields in cards.fields(section):
        if len(fields) != 3:
            raise InputError("expected a period's first column, its first row and its name")
        column, row, period = fields
        first_columns.append(position(column, core.columns.index, "column"))
        first_rows.append(core.free_rows.get(row) if core.is_n_row(row) else position(row, core.rows, "row"))
        _add_period(period, stages)
        lines.append(cards.source.line)
    # A later period that names the objective has no rows.
    starts = [len(core.rows)]
    for start in reversed(first_rows[1:]):
        starts.append(starts[-1] if start is None else start)
    row_starts = [first_rows[0] or 0, *reversed(starts[1:])]
    for order in (first_columns, row_starts):
        for line, (before, after) in zip(lines[1:], pairwise(order), strict=True):
            if after < before:
                raise cards.source.error("this period starts before the previous one in the core file", line)
    return Periods(
        stages,
        row_stage=np.searchsorted(row_starts[1:], np.arange(len(core.rows)), side="right"),
        column_stage=np.searchsorted(first_columns[1:], np.arange(len(core.columns.index)), side="right"),
    )


def _explicit(cards: Cards, sections: dict[str, Section], core: MpsFile) -> Periods:
    """The periods are listed alone, then each row and column with its period."""
    stages: dict[str, int] = {}
    for fields in cards.fields(sections["PERIODS"]):
        if len(fields) != 1:
            raise InputError("expected a period's name alone")
        _add_period(fields[0], stages)

    def assigned(kind: str, names: dict[str, int]) -> Indices:
        section, listed = sections.get(f"{kind.upper()}S"), dict[str, int]()
        for fields in cards.fields(section) if section else ():
            if len(fields) != 2:
                raise InputError(f"expected a {kind} and its period")
            name, period = fields
            if name not in names and not (kind == "row" and core.is_n_row(name)):
                raise InputError(f"unknown {kind} {quoted(name)}")
            if name in listed:
                raise InputError(f"{kind} {quoted(name)} is listed twice")
            listed[name] = position(period, stages, "period")
        if missing := [name for name in names if name not in listed]:
            line = section.line if section else None
            raise cards.source.error(f"no period is given for {kind} {some(missing)}", line)
        return np.array([listed[name] for name in names], dtype=int)

    return Periods(stages, assigned("row", core.rows), assigned("column", core.columns.index))


def _add_period(name: str, stages: dict[str, int]) -> None:
    if name in stages:
        raise InputError(f"two periods are named {quoted(name)}")
    stages[name] = len(stages)
