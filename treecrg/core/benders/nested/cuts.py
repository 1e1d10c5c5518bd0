"""The cuts on the futures of one level."""

import math

import numpy as np

from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.safe_bounds import NOISE
from treecrg.numerics.tolerances import ROUNDING
from treecrg.presolve.scaling import MILD
from treecrg.subproblems.nodes.arrays import FEASIBILITY_CUT, Pool


class Cuts:
    """`pool` is replaced and never changed, so that another thread may save it."""

    def __init__(self, futures: int, width: int) -> None:
        none = np.zeros(0, dtype=int)
        self.pool = Pool(
            np.zeros(futures + 1, dtype=int), none, none, none + 0.0, np.zeros((0, width)), none + 0.0
        )
        self._used, self.named = none, 0
        self._direction = np.random.default_rng(0).uniform(1, 2, width + 1)

    def __len__(self) -> int:
        return len(self._used)

    def mark(self, is_used: Flags, turn: int) -> None:
        self._used[is_used] = turn

    def add(
        self, future: Indices, group: Indices, value: Floats, slopes: Floats, points: Floats, turn: int
    ) -> Indices:
        """The tangents `value + slopes @ (state - point)`, each once. Returns which, in order."""
        terms = slopes * points
        constant = value - terms.sum(axis=1) - ROUNDING * np.abs(terms).sum(axis=1)
        marks = slopes @ self._direction[1:] + constant * self._direction[0]
        order = np.lexsort((marks, group, future))
        repeats = (np.diff(future[order]) == 0) & (np.diff(group[order]) == 0)
        repeats &= np.diff(marks[order]) <= NOISE * np.abs(marks[order[1:]])
        new = np.sort(order[np.append(True, ~repeats)[: len(order)]])
        self.extend(future[new], group[new], constant[new], slopes[new], turn)
        return new

    def extend(self, future: Indices, group: Indices, constant: Floats, slopes: Floats, turn: int) -> None:
        steepest = np.abs(slopes).max(axis=1, initial=0.0)
        # A cut on the cost keeps its 1 unless its slopes dwarf that. One of feasibility has no unit.
        size = np.where(
            group == FEASIBILITY_CUT, steepest + (steepest == 0), np.maximum(steepest / 2**MILD, 1)
        )
        new = self.named + np.arange(len(future)), group, constant, slopes, np.exp2(-np.log2(size).round())
        self.named += len(future)
        arrays = [np.concatenate(pair) for pair in zip(self.pool[1:], new, strict=True)]
        self._keep(
            np.append(self.pool.futures(), future), arrays, np.append(self._used, np.full(len(future), turn))
        )

    def forget(self, before: int) -> None:
        """Those that have not been tight since that turn, but for each group's newest."""
        pool, futures = self.pool, self.pool.futures()
        if (kept := self._used >= before).all():
            return
        keys = futures * (pool.group.max() + 2) + pool.group
        kept[len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]] = True
        self._keep(futures[kept], [array[kept] for array in pool[1:]], self._used[kept])

    def heights(self, point: Floats, groups: int) -> Floats:
        """For a level with one future: each group's highest cut at a point."""
        heights = np.full(groups + 1, -math.inf)
        np.maximum.at(heights, self.pool.group, self.pool.constant + self.pool.slopes @ point)
        return heights[:groups]

    def _keep(self, futures: Indices, arrays: list[np.ndarray], used: Indices) -> None:
        order = np.argsort(futures, kind="stable")
        firsts = np.searchsorted(futures[order], np.arange(len(self.pool.first_cuts)))
        self.pool, self._used = Pool(firsts, *(array[order] for array in arrays)), used[order]
