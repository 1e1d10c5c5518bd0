"""Local search around the best integer point: one variable moves by a step, or one rises as another falls.

The pool's cuts and rows screen the neighbours, at the cost of no LP.
"""

import math
from collections.abc import Iterator

import numpy as np

from treecrg.core.benders.branching import Box
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.runtime import work


class LocalSearch:
    def __init__(self, space: Workspace) -> None:
        self._space, self._tried = space, set[bytes]()
        self._exhausted: Floats | None = None

    def points(self, master: Relaxation, box: Box) -> Iterator[Floats]:
        space, failures = self._space, 0
        while (
            (best := space.best_point) is not None
            and best is not self._exhausted
            and failures < TUNED.patience
        ):
            if (point := self._best_neighbour(best)) is None:
                self._exhausted = best
            else:
                self._tried.add(point.tobytes())
                yield point
                failures = failures + 1 if space.best_point is best else 0

    def _best_neighbour(self, centre: Floats) -> Floats | None:
        """The untried one that the cuts rate best, if that is better than the centre."""
        space, first, pool = self._space, self._space.first, self._space.master.pool
        width, integers, least = pool.width, space.integers, space.master.least_costs
        # The last column stands for no move.
        rises = np.r_[integers[centre[integers] < first.upper[integers]], width]
        falls = np.r_[integers[centre[integers] > first.lower[integers]], width]
        up, down = (pairs.ravel() for pairs in np.meshgrid(rises, falls))
        kept = (up != down) & ((up == width) | (down == width) | (len(up) <= TUNED.swaps))
        up, down = up[kept], down[kept]
        activity = pool.matrix @ np.r_[centre, np.zeros(len(least))]
        cuts, others = self._highest_cuts(pool.lower - activity), np.flatnonzero(~pool.has_costs)
        chosen = np.r_[cuts, others]
        entries = np.vstack([pool.matrix[chosen][:, :width].toarray().T, np.zeros(len(chosen))])
        moved = activity[chosen] + entries[up] - entries[down]
        work.charge_kernel(8 * (moved.size + pool.matrix.nnz))
        held = moved[:, len(cuts) :]
        allowed = (np.maximum(pool.lower[others] - held, held - pool.upper[others]) <= FEASIBILITY).all(
            axis=1
        )
        estimates = np.tile(least, (len(up), 1))
        aggregates, starts = np.unique(pool.kinds[cuts], return_index=True)
        heights = np.maximum.reduceat(pool.lower[cuts] - moved[:, : len(cuts)], starts, axis=1)
        estimates[:, aggregates] = np.maximum(estimates[:, aggregates], pool.unit * heights)
        cost = np.append(first.cost, 0.0)
        totals = np.where(
            allowed, first.cost @ centre + cost[up] - cost[down] + estimates.sum(axis=1), math.inf
        )
        for move in np.argsort(totals, kind="stable").tolist():
            if not -math.inf < totals[move] < min(space.best_value, space.cutoff):
                break
            point = np.append(centre, 0.0)
            point[[up[move], down[move]]] += [1, -1]
            if point[:-1].tobytes() not in self._tried:
                return point[:-1]
        return None

    def _highest_cuts(self, heights: Floats) -> Indices:
        """For each aggregate its few highest, in order of aggregates."""
        kinds = self._space.master.pool.kinds
        cuts = np.flatnonzero(kinds >= 0)
        cuts = cuts[np.lexsort((-heights[cuts], kinds[cuts]))]
        return cuts[np.arange(len(cuts)) - np.searchsorted(kinds[cuts], kinds[cuts]) < TUNED.screening_cuts]
