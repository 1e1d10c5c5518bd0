"""One flat model, put together from Pyomo models whose variables are joined by name."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from scipy import sparse

from treecrg.adapters.pyomo.content import Content, Form, domain_of
from treecrg.errors import InputError
from treecrg.model.arrays import Indices
from treecrg.model.model import Model, Sense, build_model


@attrs.frozen
class NamedRow:
    """A row over the flat model's names. Equal rows compare equal."""

    terms: tuple[tuple[str, float], ...]
    lower: float
    upper: float


Namer: TypeAlias = Callable[[Any], str]


class Assembly:
    """Variables of one name become one variable, with the tightest of their bounds."""

    def __init__(self) -> None:
        self.origins: dict[str, list[Any]] = {}
        self._names: dict[int, str] = {}
        self._costs: dict[str, float] = {}
        self._constant = 0.0
        self._sense: Sense | None = None
        self._rows: list[tuple[str, NamedRow, int]] = []

    def add_model(self, content: Content, name_of: Namer, weight: float = 1.0) -> list[NamedRow]:
        """Take in a model's variables and weighted objective, and return its rows for `add_row`."""
        self._add_variables(content.variables, name_of)
        if content.objective is not None:
            if self._sense not in (None, content.sense):
                raise InputError(f"its objective is {content.sense}imised, unlike those before it")
            self._sense = content.sense
            self._constant += weight * content.objective.constant
            for name, cost in self._named(content.objective).terms:
                self._costs[name] = self._costs.get(name, 0.0) + weight * cost
        return [self._named(row) for row in content.rows]

    def add_row(self, name: str, row: NamedRow, block: int) -> None:
        self._rows.append((name, row, block))

    @property
    def row_block(self) -> Indices:
        return np.array([block for _, _, block in self._rows], dtype=int)

    def model(self, name: str = "") -> Model:
        rows = [row for _, row, _ in self._rows]
        column = self._columns(rows)
        domains = [[domain_of(variable) for variable in self.origins[name]] for name in column]
        entries = (
            [value for row in rows for _, value in row.terms],
            [column[name] for row in rows for name, _ in row.terms],
            np.cumsum([0, *(len(row.terms) for row in rows)]),
        )
        return build_model(
            variables=list(column),
            rows=[name for name, _, _ in self._rows],
            cost=[self._costs.get(name, 0.0) for name in column],
            lower=[max(domain.lower for domain in copies) for copies in domains],
            upper=[min(domain.upper for domain in copies) for copies in domains],
            integer=[any(domain.integer for domain in copies) for copies in domains],
            matrix=sparse.csr_array(entries, shape=(len(rows), len(column))),
            row_lower=[row.lower for row in rows],
            row_upper=[row.upper for row in rows],
            sense=self._sense or "min",
            constant=self._constant,
            name=name,
        )

    def _add_variables(self, variables: Sequence[Any], name_of: Namer) -> None:
        own: set[str] = set()
        for variable in variables:
            name = name_of(variable)
            if name in own:
                raise InputError(f"two different variables are named {name!r}; is one from another model?")
            if self._names.setdefault(id(variable), name) != name:
                raise InputError(
                    f"variable {variable.name!r} is in another scenario too; give each a model of its own"
                )
            own.add(name)
            self.origins.setdefault(name, []).append(variable)

    def _named(self, form: Form) -> NamedRow:
        names = (self._names[id(variable)] for variable in form.variables)
        terms = tuple(sorted(zip(names, form.coefficients, strict=True)))
        return NamedRow(terms, form.lower - form.constant, form.upper - form.constant)

    def _columns(self, rows: Sequence[NamedRow]) -> Mapping[str, int]:
        """The variables that are used or fixed. Like Pyomo's own writers, this leaves the others out."""
        used = {name for row in rows for name, _ in row.terms} | self._costs.keys()
        kept = (
            name
            for name, copies in self.origins.items()
            if name in used or any(copy.fixed and copy.value is not None for copy in copies)
        )
        return {name: column for column, name in enumerate(kept)}
