"""What MPS and LP files share: some words, and the rules for the variables that they declare."""

import math
import re
from itertools import repeat
from typing import Any, NamedTuple

import attrs
import numpy as np

from treecrg.errors import InputError
from treecrg.formats.source import quoted
from treecrg.model.conditions import SemiContinuous
from treecrg.model.model import Sense
from treecrg.numerics.arrays import Flags, Floats

SENSES: dict[str, Sense] = {
    **dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE", "MINIMUM"), "min"),
    **dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"), "max"),
}
SOS_TYPE = re.compile(r"[Ss][0-9]")


class Domains(NamedTuple):
    """What is stated about each variable. A bound that is not stated is NaN."""

    lower: Floats
    upper: Floats
    integer: Flags
    binary: Flags

    def filled(self) -> dict[str, Any]:
        """As `build_model` takes them. A binary keeps any tighter bound that it was given."""
        lower, upper = np.where(np.isnan(self.lower), 0.0, self.lower), np.fmin(self.upper, np.inf)
        return {
            "lower": np.where(self.binary, np.maximum(lower, 0.0), lower),
            "upper": np.where(self.binary, np.minimum(upper, 1.0), upper),
            "integer": self.binary | self.integer,
        }


@attrs.define
class Columns:
    """Each variable's position, and whatever has been stated about it, by name."""

    index: dict[str, int] = attrs.Factory(dict)
    cost: dict[str, float] = attrs.Factory(dict)
    lower: dict[str, float] = attrs.Factory(dict)
    upper: dict[str, float] = attrs.Factory(dict)
    integer: set[str] = attrs.Factory(set)
    binary: set[str] = attrs.Factory(set)
    semi_continuous: dict[str, int | None] = attrs.Factory(dict)
    """With the line that says so."""

    def set_lower(self, name: str, value: float) -> None:
        _set_bound(self.lower, name, value, "lower", -math.inf)

    def set_upper(self, name: str, value: float) -> None:
        _set_bound(self.upper, name, value, "upper", math.inf)

    def conditions(self) -> list[SemiContinuous]:
        return [SemiContinuous(self.index[name], line) for name, line in self.semi_continuous.items()]

    def costs(self) -> Floats:
        return self._vector(self.cost, 0.0)

    def domains(self) -> Domains:
        lower, upper = self._vector(self.lower, math.nan), self._vector(self.upper, math.nan)
        return Domains(lower, upper, self._flags(self.integer), self._flags(self.binary))

    def _vector(self, stated: dict[str, float], default: float) -> Floats:
        values = map(stated.get, self.index, repeat(default)) if stated else repeat(default)
        return np.fromiter(values, float, len(self.index))

    def _flags(self, names: set[str]) -> Flags:
        flags = map(names.__contains__, self.index) if names else repeat(False)
        return np.fromiter(flags, bool, len(self.index))


def _set_bound(bounds: dict[str, float], name: str, value: float, side: str, absent: float) -> None:
    if value == -absent:
        raise InputError(f"the {side} bound of {quoted(name)} is {value:+}")
    # Solvers differ on whether the first or the last of two bounds wins.
    if bounds.get(name, absent) not in (absent, value):
        raise InputError(f"{quoted(name)} has two {side} bounds, {bounds[name]:g} and {value:g}")
    bounds[name] = value
