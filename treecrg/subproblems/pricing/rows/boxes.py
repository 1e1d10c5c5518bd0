"""Finite bounds for every variable of a block, as the general kernel needs."""

import attrs
import numpy as np

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.propagation import implied_bounds
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING, ZERO
from treecrg.subproblems.pricing.shapes import as_upper_bounds


def boxed(program: Program) -> Program | None:
    """The block with bounds that keep a best solution of every signature; None if it has no such box.

    A bound follows from the rows; or a variable that costs something need go no further than its rows ask.
    One that is too wide for the simplex method's tolerance counts as missing.
    """
    missing = np.inf
    while True:
        ends = np.array([-program.lower, program.upper])
        wide = ends * ZERO >= 1
        if not wide.any() or wide.sum() == missing:
            return None if wide.any() else program
        missing, (lower, upper) = wide.sum(), implied_bounds(program, rounds=1)
        needed = _needed(program)
        needed[0, wide[1] & (program.cost == 0)] = np.inf  # Its two ends would cross if both moved at once.
        reach = np.maximum(np.minimum([-lower, upper], needed), -ends[::-1])
        reach = np.where(program.integer, np.ceil(reach), reach + FEASIBILITY * (1 + abs(reach)))
        ends = np.where(wide, np.minimum(ends, reach), ends)
        program = attrs.evolve(program, lower=-ends[0], upper=ends[1])


def _needed(program: Program) -> Floats:
    """How far down, and how far up, each variable's rows can ask it to go; `inf` where going on pays."""
    matrix, limits = as_upper_bounds(program, exact=True)
    entries = matrix.tocoo()
    rows, columns, values = entries.row, entries.col, entries.data
    most = _others(rows, values * np.where(values > 0, program.upper[columns], program.lower[columns]))
    needed = np.array([-program.upper, program.lower])
    np.maximum.at(needed, ((values < 0).astype(int), columns), (most - limits[rows]) / abs(values))
    return np.where((needed == -np.inf) | [program.cost > 0, program.cost < 0], np.inf, needed)


def _others(rows: Indices, terms: Floats) -> Floats:
    """For each term, the sum of the others in its row, rounded up."""
    infinite = np.isinf(terms)
    finite = np.where(infinite, 0.0, terms)
    sums = np.bincount(rows, finite + ROUNDING * np.abs(finite))[rows] - finite
    return np.where(np.bincount(rows, infinite)[rows] > infinite, np.inf, sums)
