"""The values of variables, expressions and arrays under a solution."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from treecrg.model.expressions.algebra import Algebra, Linear, as_array, flattened
from treecrg.numerics.arrays import Floats


def value_of(item: object, values: Mapping[str, float], nodes: Iterable[str] = ()) -> float | Floats:
    """The value of a name, a variable or an expression; for an array or a list, an array of its shape.

    Args:
        nodes: Of a scenario tree. A variable that one of them has is read there.

    Raises:
        KeyError: With the name of a variable that has no value.
    """
    endings = [f"@{node}" for node in nodes]

    def in_nodes(name: str) -> float:
        return values[next((name + ending for ending in endings if name + ending in values), name)]

    lookup = in_nodes if endings else values.__getitem__
    if isinstance(item, str):
        return lookup(item)
    if isinstance(item, list | tuple) and all(isinstance(name, str) for name in item):
        return np.fromiter(map(lookup, item), float, len(item))
    if isinstance(item, Linear):
        own = item.as_expression()
        return math.fsum([own.constant, *(factor * lookup(v.name) for v, factor in own.terms.items())]) + 0.0
    array = as_array(item)
    terms = flattened(array)
    used, matrix = terms.narrowed()
    point = np.fromiter(map(lookup, terms.columns.described(used)[0]), float, len(used))
    found = matrix @ point + terms.constant + 0.0
    return found.reshape(array.shape) if array.ndim else float(found[0])


class Solution(dict[str, float]):
    """Values by name, which can also be looked up by a variable, an expression or an array."""

    def __missing__(self, key: object) -> Any:
        if not isinstance(key, Algebra):
            raise KeyError(key)
        return value_of(key, self)

    def get(self, key: Any, default: Any = None, /) -> Any:
        try:
            return self[key]
        except KeyError:
            return default

    def __contains__(self, key: object) -> bool:
        return self.get(key) is not None if isinstance(key, Algebra) else super().__contains__(key)
