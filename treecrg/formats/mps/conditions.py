"""The SOS and INDICATORS sections of an MPS file."""

import re

from treecrg.errors import InputError
from treecrg.formats.columns import SOS_TYPE
from treecrg.formats.mps.cards import Cards, Section
from treecrg.formats.mps.file import MpsFile
from treecrg.formats.source import number, position, quoted
from treecrg.model.conditions import Indicator, Sos

_WEIGHT = re.compile(r"[-+.0-9][-+.0-9eEdD]*")


def read_sets(cards: Cards, section: Section, file: MpsFile) -> None:
    """`S1 name` or `S1 SOS name priority` opens a set. Its members are `column weight` or `column:weight`."""
    index = file.columns.index
    sets: list[tuple[Sos, list[tuple[int, float]]]] = []
    for fields in cards.fields(section, index):
        if sets and len(fields) == 3 and fields[0] == sets[-1][0].name and fields[1] in index:
            del fields[0]
        elif len(fields) == 1 and fields[0] not in index:
            fields = fields[0].rsplit(":", 1)
        # A column or a set may be named s1.
        is_member = fields[0] in index and all(map(_WEIGHT.fullmatch, fields[1:]))
        if SOS_TYPE.fullmatch(fields[0]) and not (sets and is_member):
            name = fields[2] if len(fields) > 2 and fields[1].upper() == "SOS" else fields[:2][-1]
            sets.append((Sos(name, int(fields[0][1]), [], cards.source.line), []))
        elif not sets:
            raise InputError(f"expected a set's type, S1 or S2, not {quoted(fields[0])}")
        elif len(fields) > 2:
            raise InputError("expected a column and its weight")
        else:
            members, column = sets[-1][1], position(fields[0], index, "column")
            members.append((column, number(fields[1]) if fields[1:] else len(members)))
    file.constraints += [Sos.weighted(sos.name, sos.kind, members, sos.line) for sos, members in sets]


def read_indicators(cards: Cards, section: Section, file: MpsFile) -> None:
    for fields in cards.fields(section, file.rows, file.columns.index):
        if len(fields) != 4 or fields[0].upper() != "IF" or number(fields[3]) not in (0, 1):
            raise InputError("expected IF, a row, a column, and 0 or 1")
        row, column = position(fields[1], file.rows, "row"), position(fields[2], file.columns.index, "column")
        file.constraints.append(Indicator(row, column, bool(number(fields[3])), cards.source.line))
