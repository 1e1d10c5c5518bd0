"""What a pricer knows of its columns beyond their bits: their costs and their solutions."""

import math
from typing import TypeAlias

import numpy as np

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.numerics.bits import BitSum, as_scalars, pack, unpack
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING
from treecrg.subproblems.pricing.shapes import typical_cost

Entries: TypeAlias = dict[object, tuple[float, Floats | None]]


class WholeColumns:
    """Columns that record every variable, so that nothing needs keeping."""

    def __init__(self, program: Program) -> None:
        self._bits, self.costs = program.num_columns, BitSum(program.cost)

    def solution(self, column: Words) -> Floats | None:
        return unpack(column, self._bits).astype(float)

    def adopt(self, values: Floats) -> Words:
        return pack(values > 0.5)

    def note(self, columns: Words, costs: Floats) -> None:
        pass

    def entries(self, columns: Words) -> Entries:
        return {}

    def merge(self, entries: Entries) -> None:
        pass


class KeyedColumns:
    """Columns that record only the keys. Each has the least cost met, and perhaps a solution at that cost."""

    def __init__(self, program: Program, keys: Indices) -> None:
        self._cost, self._keys, self._unit = program.cost, keys, typical_cost(program.cost)
        self._known: Entries = {}

    def costs(self, columns: Words) -> Floats:
        return np.array([self._known[name][0] for name in _names(columns)], dtype=float)

    def solution(self, column: Words) -> Floats | None:
        return self._known[_names(column[None])[0]][1]

    def adopt(self, values: Floats) -> Words:
        column, cost = pack(values[self._keys] > 0.5), float(self._cost @ values)
        name = _names(column[None])[0]
        known, solution = self._known.get(name, (math.inf, None))
        error = FEASIBILITY * (np.abs(self._cost) @ np.abs(values) + self._unit)
        if cost < known or (solution is None and cost <= known + error):
            self._known[name] = (cost, values)
        return column

    def note(self, columns: Words, costs: Floats) -> None:
        """Take up costs of solutions that were not kept."""
        self.merge({name: (cost, None) for name, cost in zip(_names(columns), costs.tolist(), strict=True)})

    def entries(self, columns: Words) -> Entries:
        return {name: self._known[name] for name in _names(columns)}

    def merge(self, entries: Entries) -> None:
        for name, entry in entries.items():
            if entry[0] + ROUNDING * abs(entry[0]) < self._known.get(name, (math.inf,))[0]:
                self._known[name] = entry


def _names(columns: Words) -> list[object]:
    return as_scalars(columns).tolist()
