"""Local search around the best whole point: one integer moves by a step, or one rises as another falls.

The stored cuts and rows screen the neighbours for nothing, and a few aggregates' LPs screen the survivors.
"""

import math

import numpy as np

from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats, Indices

_MOST_PAIRS, _CUTS_A_GROUP, _TRIALS = 1500, 8, 8
_SAMPLE = 5
"""One aggregate in so many is solved first."""


class LocalSearch:
    share = 0.1

    def __init__(self, space: Workspace) -> None:
        self._space, self._tried = space, set[bytes]()
        self._exhausted: Floats | None = None

    def run(self, relaxation: Relaxation, lower: Floats, upper: Floats) -> None:
        space, failures = self._space, 0
        while space.leader is not None and space.leader is not self._exhausted and failures < _TRIALS:
            leader = space.leader
            if (found := self._best_neighbour(leader)) is None:
                self._exhausted = leader
            else:
                self._try(*found)
                failures = failures + 1 if space.leader is leader else 0

    def _try(self, point: Floats, estimates: Floats) -> None:
        space = self._space
        self._tried.add(point.tobytes())
        sample = np.arange(len(estimates)) % _SAMPLE == 0
        values = np.maximum(space.cut(point, wanted=sample)[0], estimates)
        surprise = float((values - estimates)[sample].sum()) * len(sample) / max(sample.sum(), 1)
        if space.value_of(point, estimates) + 0.7 * surprise < space.leader_value:
            values = np.maximum(space.cut(point, wanted=~sample)[0], values)
            if space.value_of(point, values) < min(space.leader_value, space.cutoff):
                space.follow_up(point)

    def _best_neighbour(self, leader: Floats) -> tuple[Floats, Floats] | None:
        """The untried one that the cuts rate best, if that is better than the leader; its aggregates' bounds."""
        space, first, master = self._space, self._space.first, self._space.master
        width, rows, integers = first.num_columns, master.rows, space.integers
        # The last column stands for no move.
        rises = np.r_[integers[leader[integers] < first.upper[integers]], width]
        falls = np.r_[integers[leader[integers] > first.lower[integers]], width]
        up, down = (pairs.ravel() for pairs in np.meshgrid(rises, falls))
        kept = (up != down) & ((up == width) | (down == width) | (len(up) <= _MOST_PAIRS))
        up, down = up[kept], down[kept]
        activity = rows.matrix @ np.r_[leader, np.zeros(len(master.floors))]
        cuts, weights = self._highest_cuts(activity)
        others = np.flatnonzero(rows.kinds < 0)
        others = others[np.abs(rows.matrix[others][:, width:]).sum(axis=1) == 0]
        chosen = np.r_[cuts, others]
        entries = np.vstack([rows.matrix[chosen][:, :width].toarray().T, np.zeros(len(chosen))])
        moved = activity[chosen] + entries[up] - entries[down]
        space.cut_work += 8 * moved.size + 2_000_000
        held = moved[:, len(cuts) :]
        allowed = ((held >= rows.lower[others] - 1e-9) & (held <= rows.upper[others] + 1e-9)).all(axis=1)
        estimates = np.tile(master.floors, (len(up), 1))
        aggregates, starts = np.unique(rows.kinds[cuts], return_index=True)
        heights = np.maximum.reduceat((rows.lower[cuts] - moved[:, : len(cuts)]) / weights, starts, axis=1)
        estimates[:, aggregates] = np.maximum(estimates[:, aggregates], heights)
        cost = np.append(first.cost, 0.0)
        totals = np.where(
            allowed, first.cost @ leader + cost[up] - cost[down] + estimates.sum(axis=1), math.inf
        )
        for move in np.argsort(totals, kind="stable").tolist():
            if not -math.inf < totals[move] < min(space.leader_value, space.cutoff):
                break
            point = np.append(leader, 0.0)
            point[[up[move], down[move]]] += [1, -1]
            if point[:-1].tobytes() not in self._tried:
                return point[:-1], estimates[move]
        return None

    def _highest_cuts(self, activity: Floats) -> tuple[Indices, Floats]:
        """For each aggregate its few highest cuts at the leader, in order of aggregates; the weights of its cost."""
        master = self._space.master
        rows = master.rows
        cuts = np.flatnonzero(rows.kinds >= 0)
        weights = rows.entries[rows.starts[cuts + 1] - 1] / master.unit
        order = np.lexsort(((activity - rows.lower)[cuts] / weights, rows.kinds[cuts]))
        kinds = rows.kinds[cuts[order]]
        order = order[np.arange(len(order)) - np.searchsorted(kinds, kinds) < _CUTS_A_GROUP]
        return cuts[order], weights[order]
