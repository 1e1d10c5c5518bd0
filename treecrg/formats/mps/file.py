"""The content of an MPS file, before it becomes a model or the core of a stochastic program."""

import math
from collections.abc import Callable, Sequence
from itertools import chain, compress, repeat
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.formats.columns import Columns, Domains
from treecrg.formats.source import quoted, some
from treecrg.model.conditions import Condition, Indicator, Sos, linearise
from treecrg.model.model import Model, Sense, build_model
from treecrg.numerics.arrays import Floats


@attrs.define
class MpsFile:
    """What an MPS file states. SMPS changes right-hand sides, so they are kept apart from ranges.

    Attributes:
        free_rows: The `N` rows other than the objective, each with the number of constraints before it.
        rows: The position of each constraint.
        sets: The name of the set in use, for RHS, RANGES and BOUNDS.
        ignored_sets: The other sets, by their section and their name in upper case.
        constraints: Those of the SOS and INDICATORS sections.
    """

    name: str = ""
    sense: Sense | None = None
    objective: str | None = None
    free_rows: dict[str, int] = attrs.Factory(dict)
    rows: dict[str, int] = attrs.Factory(dict)
    kinds: list[str] = attrs.Factory(list)
    columns: Columns = attrs.Factory(Columns)
    matrix: sparse.csc_array = attrs.Factory(lambda: sparse.csc_array((0, 0)))
    rhs: dict[str, float] = attrs.Factory(dict)
    ranges: dict[str, float] = attrs.Factory(dict)
    sets: dict[str, str] = attrs.Factory(dict)
    ignored_sets: dict[tuple[str, str], str] = attrs.Factory(dict)
    constraints: list[Sos | Indicator] = attrs.Factory(list)

    @property
    def constant(self) -> float:
        return 0.0 - self.rhs.get(self.objective or "", 0.0)

    def conditions(self) -> list[Condition]:
        return [*self.columns.conditions(), *self.constraints]

    def is_n_row(self, name: str) -> bool:
        return name == self.objective or name in self.free_rows

    def set_entries(self, columns: list[dict[int, float]]) -> None:
        """From each column's coefficients by row position."""
        starts = np.cumsum([0, *map(len, columns)])
        rows = np.fromiter(chain.from_iterable(columns), int, starts[-1])
        values = np.fromiter(chain.from_iterable(map(dict.values, columns)), float, starts[-1])
        self.matrix = sparse.csc_array((values, rows, starts), shape=(len(self.rows), len(columns)))

    def right_sides(self) -> Floats:
        return np.array(list(map(self.rhs.get, self.rows, repeat(0.0))), dtype=float)

    def margins(self) -> tuple[Floats, Floats]:
        """How far each row may fall below its right-hand side, and how far it may rise above it."""
        kinds = np.array(self.kinds, dtype="U1")
        below, above = np.where(kinds == "L", np.inf, 0.0), np.where(kinds == "G", np.inf, 0.0)
        for name, width in self.ranges.items():
            row = self.rows[name]
            opens_downward = kinds[row] == "L" or (kinds[row] == "E" and width < 0)
            (below if opens_downward else above)[row] = abs(width)
        return below, above

    def model(self, note: Callable[[str], None]) -> Model:
        variables = list(self.columns.index)
        model = build_model(
            variables=variables,
            rows=list(self.rows),
            cost=self.columns.costs(),
            **with_defaults(self.columns.domains(), variables, note),
            matrix=self.matrix,
            **row_sides(self.right_sides(), *self.margins()),
            sense=self.sense or "min",
            constant=self.constant,
            name=self.name,
        )
        return linearise(model, self.conditions())


def with_defaults(stated: Domains, names: Sequence[str], note: Callable[[str], None]) -> dict[str, Any]:
    """The domains as `build_model` takes them, under the rules of MPS for bounds that are not stated."""
    no_lower = np.isnan(stated.lower)
    bare = stated.integer & ~stated.binary & no_lower & np.isnan(stated.upper)
    negative = no_lower & (stated.upper < 0)
    if bare.any():
        note(f"integer columns without bounds are read as binary: {some(list(compress(names, bare)))}")
    if negative.any():
        note(f"a negative upper bound alone removes the lower bound 0: {some([*compress(names, negative)])}")
    lower = np.where(negative, -np.inf, stated.lower)
    return stated._replace(lower=lower, binary=stated.binary | bare).filled()


def row_sides(rhs: Floats, below: Floats, above: Floats) -> dict[str, Any]:
    with np.errstate(invalid="ignore"):
        lower, upper = rhs - below, rhs + above
    return {"row_lower": np.fmax(lower, -np.inf), "row_upper": np.fmin(upper, np.inf)}


def check_right_side(row: str, kind: str, value: float) -> None:
    if math.isinf(value) and kind != ("L" if value > 0 else "G"):
        raise InputError(f"the right-hand side of the {kind} row {quoted(row)} is {value:+}")
