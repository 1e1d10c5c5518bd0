"""Finite bounds for every variable of a block, as the general kernel needs."""

import attrs
import numpy as np

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.subproblems.pricing.shapes import as_upper_bounds

_PASSES = 6
_WIDEST = 1e9


def boxed(program: Program) -> Program | None:
    """The block with bounds that keep a best solution of every signature; None if it has no such box.

    A bound follows from a row; or a variable that costs something need go no further than its rows ask.
    """
    lower, upper = program.lower.copy(), program.upper.copy()
    matrix, limits = as_upper_bounds(program)
    entries = matrix.tocoo()
    rows, columns, values = entries.row, entries.col, entries.data
    for _ in range(_PASSES):
        if np.isfinite(upper - lower).all():
            break
        for sign, near, far in ((1.0, lower, upper), (-1.0, upper, lower)):
            least = _others(rows, values * np.where(values > 0, lower[columns], upper[columns]), -np.inf)
            most = _others(rows, values * np.where(values > 0, upper[columns], lower[columns]), np.inf)
            hurts, allowed, needed = sign * values > 0, np.full(len(far), np.inf), sign * near
            np.minimum.at(allowed, columns[hurts], ((limits[rows] - least) / abs(values))[hurts])
            np.maximum.at(needed, columns[~hurts], ((most - limits[rows]) / abs(values))[~hurts])
            needed[(sign * program.cost < 0) | (needed == -np.inf)] = np.inf
            reach = np.maximum(np.minimum(allowed, needed), sign * near)
            reach = np.where(program.integer, np.ceil(reach), reach + 1e-6 * (1 + abs(reach)))
            far[:] = np.where(np.isinf(far), sign * reach, far)
    if not (np.maximum(upper, -lower) < _WIDEST).all():
        return None
    return attrs.evolve(program, lower=lower, upper=upper)


def _others(rows: Indices, terms: Floats, infinity: float) -> Floats:
    """For each term, the sum of the others in its row."""
    infinite = np.isinf(terms)
    finite = np.where(infinite, 0.0, terms)
    sums = np.bincount(rows, finite)[rows] - finite
    return np.where(np.bincount(rows, infinite)[rows] > infinite, infinity, sums)
