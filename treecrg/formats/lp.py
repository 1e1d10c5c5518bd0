"""The LP reader, for the CPLEX dialect."""

import math
from itertools import accumulate

import attrs
from scipy import sparse

from treecrg.errors import InputError
from treecrg.formats.columns import Columns
from treecrg.formats.lp_sections import UNSUPPORTED, Sections
from treecrg.formats.lp_tokens import END_OF_FILE, RELATIONS, SIGNS, Tokens, is_infinity, is_name, is_number
from treecrg.formats.mps import SENSES
from treecrg.formats.source import Memo, Source, coefficient, finite, number, quoted, some, unused
from treecrg.model.model import Model, Sense, build_model

_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}


@attrs.define
class _Row:
    name: str | None
    terms: dict[str, float]
    lower: float
    upper: float


def parse_lp(source: Source) -> Model:
    with source.located():
        return _Parser(source).parse()


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source, self.tokens = source, Tokens(source)
        self.numbers = Memo(number)
        self.columns = Columns()
        self.rows: list[_Row] = []
        self.row_names: set[str] = set()
        self.idle: list[str] = []
        self.sections = Sections(self.tokens, self.columns.index)

    def parse(self) -> Model:
        sense, constant = self._read_objective()
        while (section := self.sections.advance()) != "end":
            line = self.source.line
            while not self.sections.at_header():
                if section in UNSUPPORTED.values() and self.tokens.peek() != END_OF_FILE:
                    raise self.source.error(f"{section} are not supported", line)
                self._read_statement(section)
        if self.tokens.peek() != END_OF_FILE:
            raise self.tokens.unexpected("nothing after End")
        self.source.line = None
        return self._model(sense, constant)

    def _read_objective(self) -> tuple[Sense, float]:
        tokens = self.tokens
        sense = SENSES.get(tokens.peek().upper())
        if sense is None:
            raise tokens.unexpected("Minimize or Maximize")
        tokens.take()
        if [tokens.peek(ahead).lower() for ahead in range(3)] == ["multi", "-", "objectives"]:
            raise InputError("multiple objectives are not supported")
        if tokens.peek() == ":":
            tokens.take()
        self._label()
        self.columns.cost, constant = self._expression()
        for cost in self.columns.cost.values():
            finite(cost, "a cost")
        return sense, finite(constant, "the objective's constant")

    def _read_statement(self, section: str) -> None:
        if section == "rows":
            self._read_row()
        elif section == "bounds":
            self._read_bound()
        else:
            # A misspelt header must not pass for a variable.
            like_header = self.sections.at_margin() and not self.tokens.on_same_line(1)
            name = self._name()
            if like_header and name not in self.columns.index:
                raise InputError(f"unknown variable or section {quoted(name)}")
            self._declare(name)
            (self.columns.binary if section == "binary" else self.columns.integer).add(name)

    def _read_row(self) -> None:
        """`terms <= value`, `value <= terms`, or the range `value <= terms <= value`."""
        tokens, name = self.tokens, self._label()
        if name in self.row_names:
            raise InputError(f"two rows are named {quoted(name)}")
        if name is not None:
            self.row_names.add(name)
        sides = self._leading_side()
        terms, constant = self._expression()
        if not sides or tokens.peek() in RELATIONS:
            sides.append((self._relation(), self._value()))
        # Otherwise `x <= 2 y` would be read as one row and the start of another.
        if tokens.indent is None and tokens.peek(1) != ":":
            raise tokens.unexpected("the end of the line (variables and constants belong on the left)")
        if len(sides) == 2 and {relation for relation, _ in sides} != {"<=", ">="}:
            raise InputError("a range needs two inequalities in the same direction")
        coefficient(max(terms.values(), key=abs, default=0.0))
        lower = max((value for relation, value in sides if relation != "<="), default=-math.inf)
        upper = min((value for relation, value in sides if relation != ">="), default=math.inf)
        if lower == math.inf or upper == -math.inf:
            raise InputError("the row's right-hand side is infinite, so that nothing satisfies it")
        self.rows.append(_Row(name, terms, lower - finite(constant, "a constant"), upper - constant))

    def _read_bound(self) -> None:
        tokens, columns = self.tokens, self.columns
        sides = self._leading_side()
        name = self._name()
        self._declare(name)
        if not sides and tokens.peek().lower() == "free":
            tokens.take()
            sides = [(">=", -math.inf), ("<=", math.inf)]
        elif not sides or tokens.peek() in RELATIONS:
            sides.append((self._relation(), self._value()))
        if tokens.indent is None:
            raise tokens.unexpected("the end of the line")
        for relation, value in sides:
            if relation != "<=":
                columns.set_lower(name, value)
            if relation != ">=":
                columns.set_upper(name, value)

    def _declare(self, name: str) -> None:
        """Writers list a variable that is in no row only under its bounds or its type."""
        if name not in self.columns.index:
            self.columns.index[name] = len(self.columns.index)
            self.idle.append(name)

    def _label(self) -> str | None:
        if self.tokens.peek(1) != ":" or self.sections.at_header():
            return None
        name = self.tokens.take()
        self.tokens.take()
        if self.tokens.peek(1) == self.tokens.peek(2) == ":":
            raise InputError("SOS constraints are not supported")
        return name

    def _leading_side(self) -> list[tuple[str, float]]:
        """A value and a relation before the variables, as the relation reads from the variables' side."""
        tokens = self.tokens
        at = int(tokens.peek() in SIGNS)
        word = tokens.peek(at)
        is_value = is_number(word) or (is_infinity(word) and word not in self.columns.index)
        if not is_value or tokens.peek(at + 1) not in RELATIONS:
            return []
        value = self._value()
        return [(_MIRRORED[self._relation()], value)]

    def _expression(self) -> tuple[dict[str, float], float]:
        tokens, index = self.tokens, self.columns.index
        terms, constant, first = dict[str, float](), 0.0, True
        while tokens.peek() in SIGNS or (first and (is_number(tokens.peek()) or self._at_variable())):
            value, first = self._sign(), False
            if is_number(tokens.peek()):
                value *= self.numbers[tokens.take()]
                if tokens.peek() == "*":
                    tokens.take()
                elif not self._at_variable():
                    constant += value
                    continue
            name = self._name()
            if name not in index:
                if name.lower() in ("nan", "inf", "infinity"):
                    raise InputError(f"{quoted(name)} is neither a finite number nor a variable's name")
                index[name] = len(index)
            terms[name] = terms.get(name, 0.0) + finite(value, "a coefficient")
        return terms, constant

    def _at_variable(self) -> bool:
        return is_name(self.tokens.peek()) and self.tokens.peek(1) != ":" and not self.sections.at_header()

    def _name(self) -> str:
        if not self._at_variable():
            raise self.tokens.unexpected("a variable")
        return self.tokens.take()

    def _relation(self) -> str:
        if self.tokens.peek() not in RELATIONS:
            raise self.tokens.unexpected("<=, >= or =")
        return RELATIONS[self.tokens.take()]

    def _sign(self) -> float:
        sign = 1.0
        while self.tokens.peek() in SIGNS:
            sign *= SIGNS[self.tokens.take()]
        return sign

    def _value(self) -> float:
        sign = self._sign()
        if not (is_number(self.tokens.peek()) or is_infinity(self.tokens.peek())):
            raise self.tokens.unexpected("a number")
        return sign * self.numbers[self.tokens.take()]

    def _model(self, sense: Sense, constant: float) -> Model:
        columns, rows = self.columns, self.rows
        if not columns.index:
            raise InputError("the model has no variables")
        if self.idle:
            self.source.note(f"variables that appear in no row and have no cost: {some(self.idle)}")
        if negative := columns.negative_without_lower():
            self.source.note(f"the lower bound stays 0, above the negative upper bound of {some(negative)}")
        lower, upper, integer = columns.domains()
        values = [value for row in rows for value in row.terms.values()]
        positions = [columns.index[name] for row in rows for name in row.terms]
        starts = [0, *accumulate(len(row.terms) for row in rows)]
        return build_model(
            variables=list(columns.index),
            rows=[row.name or unused(f"c{at}", self.row_names) for at, row in enumerate(rows, 1)],
            cost=columns.costs(),
            lower=lower,
            upper=upper,
            integer=integer,
            matrix=sparse.csr_array((values, positions, starts), shape=(len(rows), len(columns.index))),
            row_lower=[row.lower for row in rows],
            row_upper=[row.upper for row in rows],
            sense=sense,
            constant=constant,
        )
