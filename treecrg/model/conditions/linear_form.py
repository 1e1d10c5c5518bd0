"""The rows that state each condition. Their constants are bounds that every solution keeps."""

import math
from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.conditions.gates import LARGEST_M, Gate, with_big_m
from treecrg.model.conditions.kinds import Condition, Indicator, Linearised, SemiContinuous, Sos, quoted
from treecrg.model.model import Model
from treecrg.model.program import Program
from treecrg.numerics.propagation import implied_bounds


def linearise(model: Model, conditions: Sequence[Condition]) -> Model:
    """The model under the conditions. Its own variables and rows keep their names and positions.

    In `model`, an indicator's row is a plain row.

    Raises:
        InputError: With its line, for a condition that makes no sense.
    """
    if not conditions:
        return model
    form = _Form(model, conditions)
    for at, condition in enumerate(form.conditions):
        form.serving = at
        try:
            if isinstance(condition, SemiContinuous):
                form.add_semi_continuous(condition)
            elif isinstance(condition, Sos):
                form.add_sos(condition)
            else:
                form.add_indicator(condition)
        except InputError as error:
            raise InputError(error.cause, None, condition.line) from None
    return form.model()


def _relaxed(program: Program, conditions: list[Condition]) -> Program:
    """What holds whatever the conditions: zero is within reach, and an indicator's row is free.

    A semi-continuous variable that has no span yet gets its bounds as that.
    """
    lower, upper = program.lower.copy(), program.upper.copy()
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    for at, each in enumerate(conditions):
        if isinstance(each, Indicator):
            row_lower[each.row], row_upper[each.row] = -np.inf, np.inf
        elif isinstance(each, SemiContinuous):
            column = each.column
            least, most = span = each.span or (float(program.lower[column]), float(program.upper[column]))
            conditions[at] = attrs.evolve(each, span=span)
            low, high = (min(least, 0.0), max(most, 0.0)) if least <= most else (0.0, 0.0)
            lower[column] = max(low, lower[column]) if each.span else low
            upper[column] = min(high, upper[column]) if each.span else high
    return attrs.evolve(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


class _Form:
    def __init__(self, model: Model, conditions: Sequence[Condition]) -> None:
        self.given, self.conditions, self.serving = model, list(conditions), 0
        self.program = _relaxed(model.program, self.conditions)
        self.lower, self.upper = implied_bounds(self.program)
        self.prefix = model.unused_prefix()
        self.variables, self.rows = list(model.variables), list(model.rows)
        self.column_serves, self.row_serves = list[int](), list[int]()
        self.entries: list[tuple[int, int, float]] = []
        self.sides: list[tuple[float, float]] = []
        self.gates: list[tuple[Gate, str]] = []
        self.aliases: dict[str, str] = {}
        self.conditional_rows: set[int] = set()

    def model(self) -> Linearised:
        given, (rows, columns, weights) = self.given, np.reshape(self.entries, (-1, 3)).T
        shape = len(self.sides), len(self.variables)
        matrix = sparse.csr_array((weights, (rows.astype(int), columns.astype(int))), shape)
        program = self.program.extended(matrix, *np.reshape(self.sides, (-1, 2)).T)
        program.integer[len(given.variables) :] = True
        sized, sizes, left = [], [], []
        for gate, subject in self.gates:
            if (size := gate.excess(program, self.lower, self.upper)) <= LARGEST_M:
                sized.append(gate)
                sizes.append(size)
            else:
                lack = f"{subject} has no exact linear form: {self._lack(gate, program, size)}"
                left.append(attrs.evolve(gate, lack=lack))
        return Linearised(
            name=given.name,
            sense=given.sense,
            constant=given.constant,
            program=with_big_m(program, sized, sizes),
            variables=self.variables,
            rows=self.rows,
            conditions=self.conditions,
            column_serves=np.array(self.column_serves, dtype=int),
            row_serves=np.array(self.row_serves, dtype=int),
            stated=given.program,
            gates=left,
            aliases=self.aliases,
        )

    def add_semi_continuous(self, semi: SemiContinuous) -> None:
        assert semi.span is not None
        (least, most), column, name = semi.span, semi.column, self.variables[semi.column]
        gap = float(self.program.integer[column])
        if least <= most and (least > gap or most < -gap):
            on, subject = self._new_binary(f"{name}.on"), f"the semi-continuous variable {quoted(name)}"
            if least > 0:
                self._new_row(f"{name}.lower", [(column, 1.0), (on, -least)], lower=0.0)
                self._hold_at_zero(f"{name}.upper", column, 1.0, [on], subject)
            else:
                self._hold_at_zero(f"{name}.lower", column, -1.0, [on], subject)
                self._new_row(f"{name}.upper", [(column, 1.0), (on, -most)], upper=0.0)

    def add_sos(self, sos: Sos) -> None:
        """A binary for each run of neighbours that may be non-zero together, and at most one of them is 1."""
        subject = f"SOS {quoted(sos.name)}"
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
            if covering != [column] and self.upper[column] > 0:
                self._hold_at_zero(f"{sos.name}.upper{at + 1}", column, 1.0, covering, subject)
            if covering != [column] and self.lower[column] < 0:
                self._hold_at_zero(f"{sos.name}.lower{at + 1}", column, -1.0, covering, subject)
        self._new_row(f"{sos.name}.choice", [(run, 1.0) for run in runs], upper=1.0)

    def add_indicator(self, indicator: Indicator) -> None:
        given, row, switch = self.given.program, indicator.row, indicator.column
        subject = f"the indicator constraint {quoted(self.rows[row])}"
        if not self._is_binary(switch):
            raise InputError(f"{subject} depends on {quoted(self.variables[switch])}, which is not binary")
        if row in self.conditional_rows:
            raise InputError(f"{subject} has two indicators")
        self.conditional_rows.add(row)
        sides = [(1.0, float(given.row_upper[row])), (-1.0, float(given.row_lower[row]))]
        for at, (sign, side) in enumerate(pair for pair in sides if math.isfinite(pair[1])):
            if at:
                span = slice(*given.matrix.indptr[row : row + 2])
                terms = zip(given.matrix.indices[span], given.matrix.data[span], strict=True)
                row = self._new_row(f"{self.rows[row]}.lower", terms)
            self.gates.append((Gate(row, sign, side, [switch], indicator.value), subject))

    def _hold_at_zero(self, label: str, column: int, sign: float, unless: list[int], subject: str) -> None:
        self.gates.append((Gate(self._new_row(label, [(column, 1.0)]), sign, 0.0, unless), subject))

    def _lack(self, gate: Gate, program: Program, size: float) -> str:
        for column, weight in zip(*gate.terms(program), strict=True):
            bound, which = (self.upper[column], "upper") if weight > 0 else (self.lower[column], "lower")
            if math.isinf(bound):
                return f"{quoted(self.variables[column])} has no {which} bound, given or implied by rows"
        return f"its variables' bounds let it be broken by {size:g}, and the limit is {LARGEST_M:g}"

    def _is_binary(self, column: int) -> bool:
        return bool(self.program.integer[column] and self.lower[column] >= 0 and self.upper[column] <= 1)

    def _new_binary(self, label: str) -> int:
        self.variables.append(self._name(label))
        self.column_serves.append(self.serving)
        return len(self.variables) - 1

    def _new_row(
        self, label: str, terms: Iterable[tuple[int, float]], lower: float = -np.inf, upper: float = np.inf
    ) -> int:
        self.entries += [(len(self.sides), column, weight) for column, weight in terms]
        self.rows.append(self._name(label))
        self.aliases[self.rows[-1]] = label.rpartition(".")[0]
        self.row_serves.append(self.serving)
        self.sides.append((lower, upper))
        return len(self.rows) - 1

    def _name(self, label: str) -> str:
        """No name of the user's starts with the prefix, and the number keeps conditions of one name apart."""
        return f"{self.prefix}{self.serving + 1}.{label}"
