"""The bounds that rows imply for their variables (Savelsbergh 1994)."""

from functools import partial

import numpy as np

from treecrg.numerics.arrays import Flags, Floats, LinearProgram
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE, ROUNDING, ZERO, ceil, floor

ROUNDS = 10
_LONGEST_CHAIN = 100_000_000
"""In entries visited."""


class Inequalities:
    """Each finite side of a row as `weights @ x <= side`. `places` are the entries' in `matrix.data`."""

    def __init__(self, program: LinearProgram) -> None:
        matrix, counts = program.matrix, np.diff(program.matrix.indptr)
        self._sides = np.append(program.row_upper, -program.row_lower)
        finite = (self._sides < INFINITE).reshape(2, -1)
        upper, lower = (np.flatnonzero(side.repeat(counts) & (matrix.data != 0)) for side in finite)
        self.places = np.append(upper, lower)
        self.weights, self._rows = (
            matrix.data[self.places],
            np.arange(len(counts)).repeat(counts)[self.places],
        )
        self.weights[len(upper) :] *= -1
        self._rows[len(upper) :] += len(counts)
        self.columns, self.rising = matrix.indices[self.places].astype(np.intp), self.weights > 0

    def room(self, lower: Floats, upper: Floats, *, most: bool = True) -> Floats:
        """The most that a row leaves for each of its terms, or the least, as the others range in bounds."""
        terms = np.where(self.rising == most, lower[self.columns], upper[self.columns])
        endless = np.flatnonzero(~((terms > -INFINITE) & (terms < INFINITE)))
        terms[endless] = 0.0
        terms *= self.weights
        rows, sums = self._rows, partial(np.bincount, minlength=len(self._sides))
        error = (ROUNDING * (np.abs(self._sides) + sums(rows, np.abs(terms))))[rows]
        # An error that no variable can feel is left out, so that whole numbers stay whole.
        error[error <= ZERO * np.abs(self.weights)] = 0.0
        others = sums(rows[endless])[rows]
        others[endless] -= 1
        error[others > 0] = np.inf
        terms += (self._sides - sums(rows, terms))[rows]
        return terms + error if most else terms - error

    def implied(self, lower: Floats, upper: Floats, integer: Flags) -> tuple[Floats, Floats]:
        """One round. Where bounds would cross there is no solution, so any will do, and they only meet."""
        limits, low, high = self.room(lower, upper) / self.weights, lower.copy(), upper.copy()
        np.maximum.at(low, self.columns[~self.rising], limits[~self.rising])
        np.minimum.at(high, self.columns[self.rising], limits[self.rising])
        low, high = np.where(integer, ceil(low), low), np.where(integer, floor(high), high)
        low = np.minimum(np.maximum(low, lower), upper)
        return low, np.minimum(np.maximum(high, low), upper)


def implied_bounds(program: LinearProgram, rounds: int = ROUNDS) -> tuple[Floats, Floats]:
    """Lower and upper bounds that hold for every solution, and lie within the program's."""
    rows, box = Inequalities(program), np.array([program.lower, program.upper])
    for done in range(1, rounds + 1 + _LONGEST_CHAIN // (program.matrix.nnz + len(program.cost) + 1)):
        before, box = box, np.array(rows.implied(box[0], box[1], program.integer))
        # A chain of rows, as of stocks through time, bounds one more variable in each round.
        is_chain = np.isinf(box).sum() < np.isinf(before).sum()
        if not is_chain and (done >= rounds or np.allclose(before, box, rtol=FEASIBILITY, atol=0)):
            break
    return box[0], box[1]
