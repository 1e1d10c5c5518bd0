"""The rows that state each condition. Their constants are bounds that every solution keeps."""

import math
from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.conditions.kinds import Condition, Indicator, Linearised, SemiContinuous, Sos
from treecrg.model.model import Model
from treecrg.model.program import Program
from treecrg.numerics.propagation import implied_bounds

LARGEST_BOUND = 1e9
"""Beside a larger constant, a row's rounding errors reach the feasibility tolerance."""

_Terms = list[tuple[int, float]]


def linearise(model: Model, conditions: Sequence[Condition]) -> Model:
    """The model under the conditions. Its own variables and rows keep their names and positions.

    In `model`, a semi-continuous variable has the bounds of its range, and an indicator's row is a plain row.

    Raises:
        InputError: With the condition's line, if the bounds, given or implied by rows, allow no exact form.
    """
    if not conditions:
        return model
    form = _Form(model, conditions)
    for form.serving, condition in enumerate(conditions):
        try:
            form.add(condition)
        except InputError as error:
            raise InputError(error.cause, None, condition.line) from None
    return form.model()


def _relaxed(program: Program, conditions: Sequence[Condition]) -> Program:
    """What holds whatever the conditions: zero is within reach, and an indicator's row is free."""
    lower, upper = program.lower.copy(), program.upper.copy()
    semi = np.array([each.column for each in conditions if isinstance(each, SemiContinuous)], dtype=int)
    lower[semi], upper[semi] = np.minimum(lower[semi], 0.0), np.maximum(upper[semi], 0.0)
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    rows = np.array([each.row for each in conditions if isinstance(each, Indicator)], dtype=int)
    row_lower[rows], row_upper[rows] = -np.inf, np.inf
    return attrs.evolve(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


class _Form:
    def __init__(self, model: Model, conditions: Sequence[Condition]) -> None:
        self.given, self.conditions, self.serving = model, conditions, 0
        self.program = _relaxed(model.program, conditions)
        self.lower, self.upper = (side.tolist() for side in implied_bounds(self.program))
        self.prefix = model.unused_prefix()
        self.variables, self.rows = list(model.variables), list(model.rows)
        self.column_serves, self.row_serves = list[int](), list[int]()
        self.entries: list[tuple[int, int, float]] = []
        self.sides: list[tuple[float, float]] = []
        self.conditional_rows: set[int] = set()

    def add(self, condition: Condition) -> None:
        if isinstance(condition, SemiContinuous):
            self._add_semi_continuous(condition.column)
        elif isinstance(condition, Sos):
            self._add_sos(condition)
        else:
            self._add_indicator(condition)

    def model(self) -> Linearised:
        given, own, helpers = self.given, self.program, len(self.column_serves)
        entries, sides = np.array(self.entries).reshape(-1, 3), np.array(self.sides).reshape(-1, 2)
        matrix, shape = own.matrix.copy(), (len(self.rows), len(self.variables))
        matrix.resize(shape)
        matrix = (
            matrix + sparse.coo_array((entries[:, 2], tuple(entries[:, :2].T.astype(int))), shape).tocsr()
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        program = Program(
            cost=np.append(own.cost, np.zeros(helpers)),
            lower=np.append(own.lower, np.zeros(helpers)),
            upper=np.append(own.upper, np.ones(helpers)),
            integer=np.append(own.integer, np.ones(helpers, dtype=bool)),
            matrix=matrix,
            row_lower=np.append(own.row_lower, sides[:, 0]),
            row_upper=np.append(own.row_upper, sides[:, 1]),
        )
        return Linearised(
            name=given.name,
            sense=given.sense,
            constant=given.constant,
            program=program,
            variables=self.variables,
            rows=self.rows,
            conditions=self.conditions,
            column_serves=np.array(self.column_serves, dtype=int),
            row_serves=np.array(self.row_serves, dtype=int),
        )

    def _add_semi_continuous(self, column: int) -> None:
        given, name = self.given.program, self.variables[column]
        lower, upper = float(given.lower[column]), float(given.upper[column])
        gap = 1.0 if given.integer[column] else 0.0
        if lower > upper:
            self.program.lower[column] = self.program.upper[column] = 0.0
        elif lower > gap or upper < -gap:
            subject = f"the semi-continuous variable {name[:80]!r}"
            lower = self._usable(lower if lower > 0 else self.lower[column], column, "lower", subject)
            upper = self._usable(upper if upper < 0 else self.upper[column], column, "upper", subject)
            on = self._new_binary(f"{name}.on")
            self._new_row(f"{name}.lower", [(column, 1.0), (on, -lower)], lower=0.0)
            self._new_row(f"{name}.upper", [(column, 1.0), (on, -upper)], upper=0.0)

    def _add_sos(self, sos: Sos) -> None:
        """A binary for each run of neighbours that may be non-zero together, and at most one of them is 1."""
        subject = f"SOS {sos.name[:80]!r}"
        if sos.kind not in (1, 2):
            raise InputError(f"{subject} is of type {sos.kind}; only types 1 and 2 are supported")
        if len(set(sos.columns)) < len(sos.columns):
            raise InputError(f"{subject} lists a variable twice")
        if len(sos.columns) <= sos.kind:
            return
        runs = [
            column
            if sos.kind == 1 and self._is_binary(column)
            else self._new_binary(f"{sos.name}.on{at + 1}")
            for at, column in enumerate(sos.columns[: len(sos.columns) - sos.kind + 1])
        ]
        for at, column in enumerate(sos.columns):
            covering = runs[max(0, at - sos.kind + 1) : at + 1]
            if covering == [column]:
                continue
            if self.upper[column] > 0:
                upper = self._usable(self.upper[column], column, "upper", subject)
                terms = [(column, 1.0), *((run, -upper) for run in covering)]
                self._new_row(f"{sos.name}.upper{at + 1}", terms, upper=0.0)
            if self.lower[column] < 0:
                lower = self._usable(self.lower[column], column, "lower", subject)
                terms = [(column, 1.0), *((run, -lower) for run in covering)]
                self._new_row(f"{sos.name}.lower{at + 1}", terms, lower=0.0)
        self._new_row(f"{sos.name}.choice", [(run, 1.0) for run in runs], upper=1.0)

    def _add_indicator(self, indicator: Indicator) -> None:
        """Where the binary has its other value, each side moves out as far as the row can reach."""
        given, row, switch = self.given.program, indicator.row, indicator.column
        subject = f"the indicator constraint {self.rows[row][:80]!r}"
        if not self._is_binary(switch):
            raise InputError(f"{subject} depends on {self.variables[switch][:80]!r}, which is not binary")
        if row in self.conditional_rows:
            raise InputError(f"{subject} has two indicators")
        self.conditional_rows.add(row)
        span = slice(*given.matrix.indptr[row : row + 2])
        terms = list(zip(given.matrix.indices[span].tolist(), given.matrix.data[span].tolist(), strict=True))
        sides = [(1.0, float(given.row_upper[row])), (-1.0, float(given.row_lower[row]))]
        for at, (sign, side) in enumerate(pair for pair in sides if math.isfinite(pair[1])):
            move = sign * self._excess(
                [(column, sign * weight) for column, weight in terms], sign * side, subject
            )
            weight, side = (move, side + move) if indicator.value else (-move, side)
            if at:
                self._new_row(f"{self.rows[row]}.lower", [*terms, (switch, weight)], lower=side)
            else:
                self.entries.append((row, switch, weight))
                (self.program.row_upper if sign > 0 else self.program.row_lower)[row] = side

    def _excess(self, terms: _Terms, side: float, subject: str) -> float:
        """How far the terms can rise above the side."""
        reach = [-side]
        for column, weight in terms:
            bound, which = (self.upper[column], "upper") if weight > 0 else (self.lower[column], "lower")
            reach.append(weight * self._usable(bound, column, which, subject, math.inf))
        excess = max(0.0, math.fsum(reach))
        if excess > LARGEST_BOUND:
            raise InputError(
                f"{subject} has no exact linear form: its variables' bounds let it be broken by "
                f"{excess:g}, and the limit is {LARGEST_BOUND:g}"
            )
        return excess

    def _usable(
        self, bound: float, column: int, which: str, subject: str, most: float = LARGEST_BOUND
    ) -> float:
        if math.isinf(bound) or abs(bound) > most:
            size = "" if math.isinf(bound) else f" of size {most:g} or less"
            raise InputError(
                f"{subject} has no exact linear form: {self.variables[column][:80]!r} has no {which} "
                f"bound{size}, given or implied by rows"
            )
        return bound

    def _is_binary(self, column: int) -> bool:
        return bool(self.program.integer[column]) and self.lower[column] >= 0 and self.upper[column] <= 1

    def _new_binary(self, label: str) -> int:
        self.variables.append(self._name(label))
        self.column_serves.append(self.serving)
        return len(self.variables) - 1

    def _new_row(
        self,
        label: str,
        terms: Iterable[tuple[int, float]],
        lower: float = -math.inf,
        upper: float = math.inf,
    ) -> None:
        self.entries += [(len(self.rows), column, weight) for column, weight in terms]
        self.rows.append(self._name(label))
        self.row_serves.append(self.serving)
        self.sides.append((lower, upper))

    def _name(self, label: str) -> str:
        """No name of the user's starts with the prefix, and the number keeps conditions of one name apart."""
        return f"{self.prefix}{self.serving + 1}.{label}"
