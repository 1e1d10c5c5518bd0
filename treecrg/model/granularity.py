"""The step that a sum of integers' terms is always a multiple of, where there is one."""

import math

import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING, ZERO


def row_steps(matrix: sparse.csr_array) -> Floats:
    """The largest number of which each row's entries are whole multiples; 0 for an empty row, or if none.

    Unless the entries are whole, the step is at least a millionth of the smallest.
    """
    steps, filled = np.zeros(matrix.shape[0]), np.flatnonzero(np.diff(matrix.indptr))
    sizes, starts = np.abs(matrix.data), matrix.indptr[filled]
    is_whole = (sizes == sizes.round()) & (sizes * np.finfo(float).eps < 1)
    divisors = np.gcd.reduceat(np.where(is_whole, sizes, 1).astype(np.int64), starts)
    is_exact = np.logical_and.reduceat(is_whole, starts)
    steps[filled] = divisors
    if not is_exact.all():
        steps[filled[~is_exact]] = _common_measures(abs(matrix[filled[~is_exact]]))
    return steps


def _common_measures(matrix: sparse.csr_array) -> Floats:
    """Euclid's algorithm on the ratios to each row's least entry, which it divides into ever more parts."""
    starts, counts = matrix.indptr[:-1], np.diff(matrix.indptr)
    least = np.minimum.reduceat(matrix.data, starts)
    ratios, parts = matrix.data / np.repeat(least, counts), np.ones(len(least))
    while True:
        multiples = ratios * np.repeat(parts, counts)
        misses = np.abs(multiples - multiples.round()) > ROUNDING * multiples
        worst = np.minimum.reduceat(np.where(misses, multiples, math.inf), starts)
        if not len(rows := np.flatnonzero(np.isfinite(worst))):
            return np.divide(least, parts, out=np.zeros(len(least)), where=parts > 0)
        parts[rows] *= _denominators(worst[rows])
        parts[parts * FEASIBILITY > 1] = 0.0


def _denominators(values: Floats) -> Floats:
    """Of the first convergent of each continued fraction that meets its value; 0 if none does in time."""
    found, rest = np.zeros(len(values)), values % 1
    before, last = np.zeros(len(values)), np.ones(len(values))
    while (is_open := (found == 0) & (last * FEASIBILITY <= 1)).any():
        quotients, rest = np.divmod(1 / np.maximum(rest, ZERO), 1)
        before, last = last, np.where(is_open, quotients * last + before, last)
        multiples = values * last
        meets = is_open & (np.abs(multiples - multiples.round()) <= ROUNDING * multiples)
        found[meets] = last[meets]
    return found


def objective_step(program: Program) -> float:
    """The largest step that divides every cost, or 0 if there is none or a continuous variable has a cost."""
    if program.cost.any(where=~program.integer):
        return 0.0
    return float(row_steps(sparse.csr_array(np.unique(np.abs(program.cost))[None]))[0])


def gap_floor(program: Program, cost_unit: float = 1.0) -> float:
    """What a gap is relative to at an objective of 0: the user's 1, or less if the usual cost is less.

    Costs in millions cannot be told apart to a millionth of 1, so there it is more.
    """
    sizes = program.cost[program.cost != 0]
    usual = float(np.median(np.abs(sizes, out=sizes), overwrite_input=True)) if len(sizes) else 1.0
    return max(min(1 / cost_unit, usual), usual * ZERO / FEASIBILITY)


def rounding_margin(value: float, step: float) -> float:
    """How far a bound may lie above a multiple of the step and still be blamed on solver noise."""
    return 1e-4 * step + 1e-7 * abs(value)


def round_up(bound: float, step: float) -> float:
    """The bound raised to the next multiple of the step, leaning to the safe side."""
    if not step or not math.isfinite(bound):
        return bound
    return max(bound, step * math.ceil((bound - rounding_margin(bound, step)) / step))
