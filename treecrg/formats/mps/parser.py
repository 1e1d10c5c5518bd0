"""The MPS reader, for free and fixed form."""

import math
import re
from collections.abc import Callable
from functools import cache

from treecrg.errors import InputError
from treecrg.formats.columns import SENSES, SOS_TYPE
from treecrg.formats.mps.bulk import read_plain_columns
from treecrg.formats.mps.cards import Cards, Section, in_either_form, is_complete, split_sections
from treecrg.formats.mps.file import MpsFile, check_right_side
from treecrg.formats.source import Source, coefficient, finite, number, position, quoted, some
from treecrg.model.conditions import Indicator, Sos

_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "DMATRIX"), "quadratic terms"),
    "SETS": "SOS constraints outside an SOS section",
    "CSECTION": "conic constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "SCENARIOS": "multi-scenario models in one MPS file",
}
_PULP_MAXIMISES = re.compile(r"\s*\*SENSE:\s*Max", re.IGNORECASE)
_GLPK = re.compile(r"\s*\* Problem:.*\s*\* Class:")
_WEIGHT = re.compile(r"[-+.0-9][-+.0-9eEdD]*")
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "UI", "LI")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_SEMI_BOUNDS = ("SC", "SI")


def parse_mps(source: Source) -> MpsFile:
    sections = split_sections(source, _READERS, _UNSUPPORTED)
    if not is_complete(sections):
        raise source.cut_off("ENDATA")
    return in_either_form(source, lambda cards: _Parser(cards).parse(sections[:-1]))


class _Parser:
    def __init__(self, cards: Cards) -> None:
        self.cards, self.source = cards, cards.source
        self.file = MpsFile()
        self.n_rows: dict[str, int] = {}

    def parse(self, sections: list[Section]) -> MpsFile:
        sections = sorted(sections, key=lambda section: section.keyword != "OBJNAME")
        for section in self.cards.once_each(sections, "LAZYCONS", "SOS"):
            _READERS[section.keyword](self, section)
        self.source.line = sections[0].line if sections else None
        self._settle_objective()
        self.source.line, note = None, self.source.note
        if not self.file.columns.index:
            raise InputError("the model has no variables")
        self.source.require_legible(self.file.columns.index, self.file.rows, self.n_rows)
        # Lazy rows may follow the columns.
        self.file.matrix.resize((len(self.file.rows), len(self.file.columns.index)))
        columns, semi = self.file.columns, self.file.columns.semi_continuous
        if shut := [name for name in semi if columns.upper[name] == 0 <= columns.lower.get(name, 0.0)]:
            note(f"an SC bound of 0 holds a variable at 0; to lp_solve it is no bound: {some(shut)}")
        if self.file.ignored_sets:
            ignored = some(dict.fromkeys(self.file.ignored_sets.values()))
            note(f"only the first RHS, RANGES and BOUNDS set is used; ignored: {ignored}")
        return self.file

    def read_name(self, section: Section) -> None:
        self.file.name = section.words[0] if section.words else ""

    def read_sense(self, section: Section) -> None:
        word = self._only_value(section)
        if word.upper() not in SENSES:
            raise InputError(f"the objective's sense must be MIN or MAX, not {quoted(word)}")
        self.file.sense = SENSES[word.upper()]

    def read_objective_name(self, section: Section) -> None:
        self.file.objective = self._only_value(section)

    def read_rows(self, section: Section) -> None:
        file, rows, n_rows = self.file, self.file.rows, self.n_rows
        for fields in self.cards.fields(section):
            kind = fields[0].upper()
            if len(fields) != 2:
                if kind == "N" and len(fields) == 6:
                    raise InputError("multiple objectives are not supported")
                raise InputError("expected a row's type and its name")
            name = fields[1]
            if name in rows or name in n_rows:
                raise InputError(f"two rows are named {quoted(name)}")
            if kind in ("L", "G", "E"):
                rows[name] = len(rows)
                file.kinds.append(kind)
            elif kind == "N":
                n_rows[name] = len(rows)
                file.objective = file.objective or name
            else:
                raise InputError(f"a row's type must be N, L, G or E, not {quoted(fields[0])}")

    def read_columns(self, section: Section) -> None:
        if not self.cards.fixed and read_plain_columns(section.data, self.file, self.n_rows):
            return
        columns: list[dict[int, float]] = []
        rows, values = self.file.rows, cache(lambda text: coefficient(number(text)))
        column, marked, entries = None, False, dict[int, float]()
        for name, row, text in self.cards.entries(section, rows, self.n_rows):
            at = rows.get(row)
            if at is None and row.strip("'").upper() == "MARKER" and row not in self.n_rows:
                column, marked = None, _opens_integers(text)
                continue
            if name != column:
                self._new_column(name, marked)
                column, entries = name, {}
                columns.append(entries)
            if at is None or at in entries:
                self._read_cost(name, row, text)
            else:
                entries[at] = values(text)
        self.file.set_entries(columns)

    def read_sides(self, section: Section) -> None:
        """RHS or RANGES."""
        file, rows, values = self.file, self.file.rows, cache(number)
        stated = file.rhs if section.keyword == "RHS" else file.ranges
        set_name, in_use = "", True
        for name, row, text in self.cards.entries(section, rows, self.n_rows):
            if name != set_name and name:
                set_name, in_use = name, self._is_first_set(section, name)
            if row not in rows and row not in self.n_rows:
                raise InputError(f"unknown row {quoted(row)}, or a missing value")
            value = values(text)
            if not in_use:
                continue
            if stated.get(row, value) != value:
                values_given = f"{stated[row]:g} and {value:g}"
                raise InputError(f"row {quoted(row)} has two {section.keyword} entries, {values_given}")
            if stated is file.ranges:
                if row not in rows:
                    raise InputError(f"the N row {quoted(row)} cannot have a range")
            elif math.isinf(value):
                check_right_side(row, file.kinds[rows[row]] if row in rows else "N", value)
            stated[row] = value

    def read_bounds(self, section: Section) -> None:
        columns, values = self.file.columns, cache(number)
        for fields in self.cards.fields(section, columns.index):
            kind = fields[0].upper()
            set_name, name, text = self._bound_fields(kind, fields[1:])
            if name not in columns.index:
                raise InputError(f"unknown column {quoted(name)}")
            value = values(text)
            if not self._is_first_set(section, set_name):
                continue
            if kind in ("LO", "LI", "FX", "MI", "FR"):
                columns.set_lower(name, value if kind in _BOUNDS_WITH_VALUE else -math.inf)
            if kind in ("UP", "UI", "FX", "PL", "FR"):
                columns.set_upper(name, value if kind in _BOUNDS_WITH_VALUE else math.inf)
            if kind in _SEMI_BOUNDS:
                columns.set_upper(name, value)
                columns.semi_continuous[name] = self.source.line
            if kind in ("LI", "UI", "BV", "SI"):
                (columns.binary if kind == "BV" else columns.integer).add(name)

    def read_sets(self, section: Section) -> None:
        """`S1 name` or `S1 SOS name priority` opens a set of lines `column weight` or `column:weight`."""
        cards, file, index = self.cards, self.file, self.file.columns.index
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

    def read_indicators(self, section: Section) -> None:
        cards, file, index = self.cards, self.file, self.file.columns.index
        for fields in cards.fields(section, file.rows, index):
            if len(fields) != 4 or fields[0].upper() != "IF" or number(fields[3]) not in (0, 1):
                raise InputError("expected IF, a row, a column, and 0 or 1")
            row, column = position(fields[1], file.rows, "row"), position(fields[2], index, "column")
            file.constraints.append(Indicator(row, column, bool(number(fields[3])), cards.source.line))

    def _only_value(self, section: Section) -> str:
        lines = [line for line in (section.words, *self.cards.fields(section)) if line]
        self.source.line = section.line
        if len(lines) != 1:
            raise InputError(f"{section.keyword} needs exactly one value")
        return " ".join(lines[0])

    def _new_column(self, name: str, integer: bool) -> None:
        columns = self.file.columns
        if not name:
            raise InputError("expected a column, then one or two pairs of a row and a value")
        if name in columns.index:
            raise InputError(f"column {quoted(name)} appears again; a column's lines must be together")
        columns.index[name] = len(columns.index)
        if integer:
            columns.integer.add(name)

    def _read_cost(self, column: str, row: str, text: str) -> None:
        """An entry that is not a new matrix entry: a cost, part of a free row, or a fault."""
        costs, is_cost = self.file.columns.cost, row == self.file.objective
        if row in self.file.rows or (is_cost and column in costs):
            raise InputError(f"column {quoted(column)} has two entries in row {quoted(row)}")
        if row not in self.n_rows:
            raise InputError(f"unknown row {quoted(row)}")
        value = finite(number(text), "a cost")
        if is_cost:
            costs[column] = value

    def _bound_fields(self, kind: str, rest: list[str]) -> tuple[str, str, str]:
        """A bound's set, column and value, of which the set and a needless value may be left out."""
        needs_value = kind in _BOUNDS_WITH_VALUE
        if not needs_value and kind not in _BOUNDS_WITHOUT_VALUE and kind not in _SEMI_BOUNDS:
            raise InputError(f"unknown bound type {quoted(kind)}")
        known = self.file.columns.index
        match rest:
            case [set_name, name, value]:
                return set_name, name, value
            case [name, value] if name in known and (needs_value or value not in known):
                return "", name, value
            case [set_name, name] if not needs_value:
                return set_name, name, "inf"
            case [name] if not needs_value:
                return "", name, "inf"
        raise InputError("expected a bound's type, a set's name, a known column and a value")

    def _is_first_set(self, section: Section, name: str) -> bool:
        if name and self.file.sets.setdefault(section.keyword, name).upper() != name.upper():
            self.file.ignored_sets[section.keyword, name.upper()] = name
            return False
        return True

    def _settle_objective(self) -> None:
        file, note = self.file, self.source.note
        if file.objective is not None and file.objective not in self.n_rows:
            raise InputError(f"OBJNAME names {quoted(file.objective)}, which is not an N row")
        file.free_rows = {row: at for row, at in self.n_rows.items() if row != file.objective}
        if file.free_rows:
            note(f"N rows other than the objective are dropped: {some(file.free_rows)}")
        if file.sense is None and _PULP_MAXIMISES.match(self.source.text):
            file.sense = "max"
            note("maximising, as the comment *SENSE:Maximize says")
        if not _GLPK.match(self.source.text):
            return
        if file.sense is None:
            note("minimising; GLPK, the file's writer, leaves out the sense: add OBJSENSE MAX to maximise")
        if file.objective is not None and file.constant:
            file.rhs[file.objective] = file.constant
            note(
                f"the objective has the constant {file.constant:.15g}, as GLPK, the file's writer, "
                "means it; other readers change its sign"
            )


def _opens_integers(text: str) -> bool:
    marker = text.upper().strip("'")
    if marker.startswith("SOS"):
        raise InputError("SOS constraints outside an SOS section are not supported")
    if marker not in ("INTORG", "INTEND"):
        raise InputError(f"unknown marker {quoted(marker)}")
    return marker == "INTORG"


_READERS: dict[str, Callable[[_Parser, Section], None]] = {
    "NAME": _Parser.read_name,
    **dict.fromkeys(("OBJSENSE", "OBJSENS"), _Parser.read_sense),
    "OBJNAME": _Parser.read_objective_name,
    **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), _Parser.read_rows),
    "COLUMNS": _Parser.read_columns,
    **dict.fromkeys(("RHS", "RANGES"), _Parser.read_sides),
    "BOUNDS": _Parser.read_bounds,
    "SOS": _Parser.read_sets,
    "INDICATORS": _Parser.read_indicators,
}
