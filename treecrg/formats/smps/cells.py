"""The numbers of the core that a stoch file can change, and how its lines name them."""

import math
from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

from treecrg.errors import InputError
from treecrg.formats.mps.file import MpsFile, check_right_side, with_defaults
from treecrg.formats.smps.periods import Periods, anticipation
from treecrg.formats.source import coefficient, finite, number, position, quoted
from treecrg.numerics.tolerances import INFINITE

Kind = Literal["cost", "lower", "upper", "rhs", "constant", "entry"]

_BOUND_SIDES: dict[str, tuple[Kind, ...]] = {"LO": ("lower",), "UP": ("upper",), "FX": ("lower", "upper")}
_OTHER_BOUNDS = ("FR", "MI", "PL", "BV", "LI", "UI", "SC")
_DESCRIPTIONS = {
    "cost": "the cost of {column}",
    "lower": "the lower bound of {column}",
    "upper": "the upper bound of {column}",
    "rhs": "the right-hand side of {row}",
    "constant": "the objective's constant",
    "entry": "the coefficient of {column} in {row}",
}


class Cell(NamedTuple):
    """One number of the core. The `constant` is held as in the file, as the objective's right-hand side."""

    kind: Kind
    column: str
    row: str
    stage: int
    core_value: float
    is_stated: bool = True
    """False for a bound that the core leaves to the defaults, which depend on the variable's other bound."""

    @property
    def unchanged(self) -> float:
        """What a node holds if no line changes it."""
        return self.core_value if self.is_stated else math.nan

    def meant(self, held: float) -> float:
        return self.core_value if math.isnan(held) else held

    def __str__(self) -> str:
        return _DESCRIPTIONS[self.kind].format(column=quoted(self.column), row=quoted(self.row))


class Cells:
    """Reads the entries of a stoch file against the core."""

    def __init__(self, core: MpsFile, periods: Periods, note: Callable[[str], None]) -> None:
        self._core, self._periods, self._note = core, periods, note
        self._bounds = with_defaults(core.columns.domains(), list(core.columns.index), lambda _: None)
        self._bound_set = ""
        self._entries, self._numbers = cache(self._column_entries), cache(number)
        self.at = cache(self._find)

    def names_entry(self, fields: list[str]) -> bool:
        """Whether a line starts with a column and a row, so that a column may be named `UP` or `SC`."""
        core = self._core
        rows = fields[1::2] if fields[0].upper() in ("SC", "BL") else fields[1:2]
        return fields[0] in core.columns.index and all(row in core.rows or core.is_n_row(row) for row in rows)

    def target(self, fields: list[str]) -> tuple[tuple[Cell, ...], list[str]]:
        """The cells that a line's first fields name (none in a dropped row or set), and the other fields."""
        if len(fields) < 3:
            raise InputError("expected a column, a row and a value")
        word = fields[0].upper()
        if (word in _BOUND_SIDES or word in _OTHER_BOUNDS) and not self.names_entry(fields):
            return self._bound(word, fields[1:])
        return self.at(fields[0], fields[1]), fields[2:]

    def value(self, cell: Cell, text: str, operation: str) -> float:
        """A cell's new value. ADD and MULTIPLY act on the core's."""
        value = self._numbers(text)
        if operation != "REPLACE":
            value = finite(value, f"the operand of {operation}")
            value = cell.core_value + value if operation == "ADD" else cell.core_value * value
        if cell.kind == "entry":
            return coefficient(value)
        is_no_bound = (cell.kind, value) in (("lower", -math.inf), ("upper", math.inf))
        if cell.kind == "rhs" and math.isinf(value):
            check_right_side(cell.row, self._core.kinds[self._core.rows[cell.row]], value)
        elif not (is_no_bound or abs(value) < INFINITE):
            finite(value, str(cell))
        return value

    def _bound(self, kind: str, fields: list[str]) -> tuple[tuple[Cell, ...], list[str]]:
        if kind not in _BOUND_SIDES:
            raise InputError(f"random bounds of type {kind} are not supported; use UP, LO or FX")
        index = self._core.columns.index
        has_set = fields[0] not in index or (len(fields) > 2 and fields[1] in index)
        name, *rest = fields[has_set:]
        at = position(name, index, "column")
        if has_set and not self._is_bound_set(fields[0]):
            return (), rest
        stated = {"lower": self._core.columns.lower, "upper": self._core.columns.upper}
        stage = int(self._periods.column_stage[at])
        return tuple(
            Cell(side, name, "", stage, float(self._bounds[side][at]), name in stated[side])
            for side in _BOUND_SIDES[kind]
        ), rest

    def _is_bound_set(self, name: str) -> bool:
        """A set that is ignored in the core is ignored here. One other name may stand for the set in use."""
        if ("BOUNDS", name.upper()) in self._core.ignored_sets:
            return False
        if not self._bound_set:
            self._bound_set, own = name, self._core.sets.get("BOUNDS", name)
            if own.upper() != name.upper():
                self._note(f"the core has no bound set {quoted(name)}, so it stands for {quoted(own)}")
        if self._bound_set.upper() != name.upper():
            raise InputError(f"random bounds are in two sets, {quoted(self._bound_set)} and {quoted(name)}")
        return True

    def _find(self, column: str, row: str) -> tuple[Cell, ...]:
        core, periods = self._core, self._periods
        at = core.columns.index.get(column)
        if at is None and ("RHS", column.upper()) in core.ignored_sets:
            return ()
        if at is None and column.upper() not in ("RHS", core.sets.get("RHS", "").upper()):
            if column.upper() in ("RANGES", core.sets.get("RANGES", "").upper()):
                raise InputError("random ranges are not supported")
            raise InputError(f"{quoted(column)} is neither a column nor the core's right-hand side")
        if row in core.free_rows:
            return ()
        if row == core.objective:
            if at is None:
                return (Cell("constant", "", row, len(periods.stages) - 1, -core.constant),)
            stage = int(periods.column_stage[at])
            return (Cell("cost", column, row, stage, core.columns.cost.get(column, 0.0)),)
        stage = int(periods.row_stage[position(row, core.rows, "row")])
        if at is None:
            return (Cell("rhs", "", row, stage, core.rhs.get(row, 0.0)),)
        if periods.column_stage[at] > stage:
            raise InputError(anticipation(row, column))
        return (Cell("entry", column, row, stage, self._entries(at).get(core.rows[row], 0.0)),)

    def _column_entries(self, column: int) -> dict[int, float]:
        matrix = self._core.matrix
        span = slice(*matrix.indptr[column : column + 2])
        return dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))
