"""The conditions, by positions in a model, and the model that states them as rows.

A condition's `line` is where a file states it, for errors.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self, TypeAlias

import attrs

from treecrg.errors import InputError
from treecrg.model.model import Model
from treecrg.numerics.arrays import Indices


@attrs.frozen
class SemiContinuous:
    """The variable is 0, or within its bounds. It may be an integer."""

    column: int
    line: int | None = None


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
            raise InputError(
                f"SOS {name[:80]!r} has two equal weights, which leave its order open", None, line
            )
        return cls(name, kind, [column for column, _ in ordered], line)


@attrs.frozen
class Indicator:
    """The row need hold only where the binary variable has the value."""

    row: int
    column: int
    value: bool
    line: int | None = None


Condition: TypeAlias = SemiContinuous | Sos | Indicator


@attrs.frozen(eq=False, kw_only=True)
class Linearised(Model):
    """A model whose last variables and rows are helpers. Each serves the condition at the given position."""

    conditions: Sequence[Condition]
    column_serves: Indices
    row_serves: Indices


def own_variables(model: Model) -> Sequence[str]:
    """The user's variables, which come before any helper."""
    if not isinstance(model, Linearised):
        return model.variables
    return model.variables[: len(model.variables) - len(model.column_serves)]


def own_rows(model: Model) -> Sequence[str]:
    """The user's rows, which come before any helper."""
    if not isinstance(model, Linearised):
        return model.rows
    return model.rows[: len(model.rows) - len(model.row_serves)]
