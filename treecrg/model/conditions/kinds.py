"""The conditions, by positions in a model, and the model that states them as rows.

A condition's `line` is where a file states it, for errors.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Self, TypeAlias

import attrs

from treecrg.errors import InputError
from treecrg.model.conditions.gates import Gate
from treecrg.model.model import Model
from treecrg.model.program import Program
from treecrg.numerics.arrays import Indices

_Places: TypeAlias = Mapping[int, int]
"""The positions in another model, by those in this one."""


@attrs.frozen
class SemiContinuous:
    """The variable is 0, or within `span`, which by default its bounds give. It may be an integer."""

    column: int
    line: int | None = None
    span: tuple[float, float] | None = None

    @property
    def columns(self) -> Sequence[int]:
        return [self.column]

    def moved(self, rows: _Places, columns: _Places) -> Self:
        return attrs.evolve(self, column=columns[self.column])


@attrs.frozen
class Sos:
    """At most `kind` of the variables, 1 or 2, are not zero, and those are neighbours in the order given."""

    name: str
    kind: int
    columns: Sequence[int]
    line: int | None = None

    @classmethod
    def weighted(
        cls, name: str, kind: int, members: Sequence[tuple[int, float]], line: int | None = None
    ) -> Self:
        """The set of columns that come with weights, which give their order."""
        ordered = sorted(members, key=lambda member: member[1])
        if kind > 1 and any(first[1] == second[1] for first, second in pairwise(ordered)):
            cause = f"SOS {quoted(name)} has two equal weights, which leave its order open"
            raise InputError(cause, None, line)
        return cls(name, kind, [column for column, _ in ordered], line)

    def moved(self, rows: _Places, columns: _Places) -> Self:
        return attrs.evolve(self, columns=[columns[column] for column in self.columns])


@attrs.frozen
class Indicator:
    """The row need hold only where the binary variable has the value."""

    row: int
    column: int
    value: bool
    line: int | None = None

    @property
    def columns(self) -> Sequence[int]:
        return [self.column]

    def moved(self, rows: _Places, columns: _Places) -> Self:
        return attrs.evolve(self, row=rows[self.row], column=columns[self.column])


Condition: TypeAlias = SemiContinuous | Sos | Indicator


@attrs.frozen(eq=False, kw_only=True)
class Linearised(Model):
    """A model whose last variables and rows are helpers. Each serves the condition at the given position.

    Attributes:
        stated: Has the user's rows as they were given.
        gates: The rows for which the bounds give no big M. With any, `program` is only a relaxation.
        aliases: For the name of a helper row, that of the indicator, the set or the variable that it serves.
    """

    conditions: Sequence[Condition]
    column_serves: Indices
    row_serves: Indices
    stated: Program
    gates: Sequence[Gate]
    aliases: Mapping[str, str]


def quoted(name: str) -> str:
    return repr(name[:80])


def row_name(model: Model, row: int) -> str:
    """As the user knows it."""
    name = model.rows[row]
    return model.aliases.get(name, name) if isinstance(model, Linearised) else name


def open_gates(model: Model) -> Sequence[Gate]:
    return model.gates if isinstance(model, Linearised) else ()


def require_linear(model: Model, purpose: str) -> None:
    for gate in open_gates(model):
        raise InputError(f"{purpose} needs linear rows, and {gate.lack}")


def own_variables(model: Model) -> Sequence[str]:
    """The user's variables, which come before any helper."""
    return model.variables[: model.stated.num_columns] if isinstance(model, Linearised) else model.variables


def own_rows(model: Model) -> Sequence[str]:
    """The user's rows, which come before any helper."""
    return model.rows[: model.stated.num_rows] if isinstance(model, Linearised) else model.rows
