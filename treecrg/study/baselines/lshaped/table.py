"""The master for a narrow first stage: a table with a lower bound for every feasible candidate."""

import math

import numpy as np

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats
from treecrg.numerics.tolerances import FEASIBILITY

_CELLS = 2**24


class TableMaster:
    """Finds the best candidate by a scan, far faster than a MIP that grows by a row for each scenario."""

    def __init__(self, first: Program, subproblems: int, linked: Flags) -> None:
        self._width = first.num_columns
        self._linked_powers = linked * 2 ** np.arange(self._width)
        self._codes = np.arange(2**self._width)
        for variable in np.flatnonzero(first.lower >= first.upper):
            self._codes = self._codes[(self._codes >> variable) & 1 == first.lower[variable]]
        for row, lower, upper in zip(first.matrix.toarray(), first.row_lower, first.row_upper, strict=True):
            activity = self._at_all(row[None])[0]
            self._codes = self._codes[(activity >= lower - FEASIBILITY) & (activity <= upper + FEASIBILITY)]
        self.aggregates = max(1, min(subproblems, _CELLS // max(1, len(self._codes))))
        self._costs = self._at_all(first.cost[None])[0]
        self._recourse = np.full((self.aggregates, len(self._codes)), -math.inf)
        self._known = np.full(len(self._codes), -math.inf)

    def propose(self, cutoff: float) -> tuple[float, list[Floats]]:
        """A proved bound, and the best candidate below the cutoff."""
        totals = np.maximum(self._costs + self._recourse.sum(axis=0), self._known)
        useful = totals < cutoff
        if not useful.any():
            return cutoff, []
        best = int(totals.argmin())
        candidate = ((self._codes[best] >> np.arange(self._width)) & 1).astype(float)
        if useful.mean() < 0.7:
            self._codes, self._costs = self._codes[useful], self._costs[useful]
            self._known, self._recourse = self._known[useful], self._recourse[:, useful]
        return float(totals[best]), [candidate]

    def add_cuts(self, constants: Floats, slopes: Floats) -> None:
        np.maximum(self._recourse, self._at_all(slopes) + constants[:, None], out=self._recourse)

    def add_feasibility_cut(self, constant: float, slope: Floats) -> None:
        self._known[self._at_all(slope[None])[0] + constant > FEASIBILITY] = math.inf

    def add_value(self, recourse: float, candidate: Floats) -> None:
        """A lower bound on the total cost of the subproblems, wherever the linked variables are as here."""
        at = self._codes & self._linked_powers.sum() == int(candidate @ self._linked_powers)
        self._known[at] = np.maximum(self._known[at], self._costs[at] + recourse)

    def _at_all(self, slopes: Floats) -> Floats:
        """Each row of slopes at each candidate: the sum of a table for its low bits and one for its high."""
        half = self._width // 2
        low, high = (part @ _all_points(part.shape[1]) for part in (slopes[:, :half], slopes[:, half:]))
        if len(self._codes) == 2**self._width:
            return (high[:, :, None] + low[:, None, :]).reshape(len(slopes), -1)
        return low.take(self._codes & (2**half - 1), axis=1) + high.take(self._codes >> half, axis=1)


def _all_points(width: int) -> Floats:
    return ((np.arange(2**width) >> np.arange(width)[:, None]) & 1).astype(float)
