"""Blocks that are built in a loop mostly repeat each other. What repeats is kept once."""

from weakref import WeakValueDictionary

import attrs
import numpy as np

from treecrg.model.model import Model

_LEAST_VARIABLES = 50
"""A smaller block takes longer to compare than its arrays are worth."""
_latest: WeakValueDictionary[tuple[int, int], Model] = WeakValueDictionary()


def sharing(model: Model) -> Model:
    """The model, with the names and arrays of the last one of its shape wherever they are equal."""
    if len(model.variables) < _LEAST_VARIABLES:
        return model
    program, shape = model.program, (len(model.rows), len(model.variables))
    if (other := _latest.get(shape)) is not None:
        vectors = ("cost", "lower", "upper", "integer", "row_lower", "row_upper")
        same = {name: getattr(other.program, name) for name in _equal(program, other.program, vectors)}
        arrays = ("indptr", "indices", "data")
        if _equal(program.matrix, other.program.matrix, arrays) == arrays:
            same["matrix"] = other.program.matrix
        model = attrs.evolve(
            model,
            program=attrs.evolve(program, **same),
            variables=other.variables if other.variables == model.variables else model.variables,
            rows=other.rows if other.rows == model.rows else model.rows,
        )
    _latest[shape] = model
    return model


def _equal(one: object, other: object, fields: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in fields if np.array_equal(getattr(one, name), getattr(other, name)))
