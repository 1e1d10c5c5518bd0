"""The content of an LP file, before it becomes a model."""

from array import array
from collections.abc import Iterable

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from treecrg.formats.columns import Columns
from treecrg.formats.source import unused
from treecrg.model.conditions import Indicator, Sos, linearise
from treecrg.model.model import Model, Sense, build_model


@attrs.define
class Terms:
    """Variables by position, with their coefficients. A variable may come twice."""

    columns: "array[int]" = attrs.Factory(lambda: array("i"))
    values: "array[float]" = attrs.Factory(lambda: array("d"))

    def extend(self, columns: ArrayLike, values: ArrayLike) -> None:
        self.columns.frombytes(np.asarray(columns, dtype=np.intc).tobytes())
        self.values.frombytes(np.asarray(values, dtype=float).tobytes())


@attrs.define
class LpFile:
    """What an LP file states.

    Attributes:
        entries: The terms of all rows, one row after the other.
        ends: Where each row's terms end in `entries`.
        labels: Each row's name, if it has one.
        idle: The variables that only a bound, a type or a set names.
    """

    sense: Sense = "min"
    constant: float = 0.0
    columns: Columns = attrs.Factory(Columns)
    objective: Terms = attrs.Factory(Terms)
    entries: Terms = attrs.Factory(Terms)
    ends: "array[int]" = attrs.Factory(lambda: array("q"))
    labels: list[str | None] = attrs.Factory(list)
    row_lower: "array[float]" = attrs.Factory(lambda: array("d"))
    row_upper: "array[float]" = attrs.Factory(lambda: array("d"))
    sets: list[Sos] = attrs.Factory(list)
    indicators: list[Indicator] = attrs.Factory(list)
    idle: list[str] = attrs.Factory(list)

    def declare(self, name: str) -> int:
        """Writers list a variable that is in no row only under its bounds or its type."""
        index = self.columns.index
        if name not in index:
            index[name] = len(index)
            self.idle.append(name)
        return index[name]

    def add_bounds(self, name: str, sides: Iterable[tuple[str, float]]) -> None:
        self.declare(name)
        for relation, value in sides:
            if relation != "<=":
                self.columns.set_lower(name, value)
            if relation != ">=":
                self.columns.set_upper(name, value)

    def row_names(self) -> tuple[list[str], list[str]]:
        """A name for each row, and the labels that came again. Those rows get their position appended."""
        taken = {label for label in self.labels if label}
        if len(taken) == len(self.labels):
            return list(filter(None, self.labels)), []
        names, repeated, seen = [], dict[str, None](), set[str]()
        for at, label in enumerate(self.labels, 1):
            if label in seen:
                repeated[label] = None
            if label is None or label in seen:
                taken.add(label := unused(f"{label}_{at}" if label else f"c{at}", taken))
            seen.add(label)
            names.append(label)
        return names, list(repeated)

    def model(self, rows: list[str]) -> Model:
        count = len(self.columns.index)
        starts = np.append(0, self.ends).astype(int)
        parts = (np.asarray(self.entries.values), np.asarray(self.entries.columns), starts)
        model = build_model(
            variables=list(self.columns.index),
            rows=rows,
            cost=np.bincount(np.asarray(self.objective.columns), np.asarray(self.objective.values), count),
            **self.columns.domains().filled(),
            matrix=sparse.csr_array(parts, shape=(len(rows), count)),
            row_lower=self.row_lower,
            row_upper=self.row_upper,
            sense=self.sense,
            constant=self.constant,
        )
        return linearise(model, [*self.columns.conditions(), *self.sets, *self.indicators])
