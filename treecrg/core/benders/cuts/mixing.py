"""Mixing cuts, which combine an aggregate's pooled cuts on binaries, as Günlük and Pochet (2001) mix rows.

Write a cut as `cost >= peak - falls @ flips`, where a flip is a binary or its complement. For the cost to be
below a level, the flips must cover `peak - level`: `min(1, falls / (peak - level)) @ flips >= 1`. The cost is
its lower bound plus the depths of the levels that it reaches, so each level may take the cut that is least
covered. They are strong where cuts are sparse, as those of single paths are.
"""

from collections.abc import Iterator

import numpy as np

from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.workspace import Workspace
from treecrg.runtime import work
from treecrg.subproblems.recourse.form import Holds


class Mixing:
    def __init__(self, space: Workspace) -> None:
        self._space = space

    def separate(self, master: Relaxation) -> Iterator[Cuts]:
        space, pool, least = self._space, self._space.master.pool, self._space.master.least_costs
        cuts = np.flatnonzero(pool.kinds >= 0)
        fits = space.compiled() and space.first.binary[space.candidates.linked].all()
        if not fits or len(cuts) < 2 * len(least):
            return
        from treecrg.core.benders.cuts.mixing_kernel import mix

        width, flips = pool.width, np.r_[master.point, 1 - master.point]
        matrix = pool.matrix[cuts][:, :width]
        of_entry = np.repeat(np.arange(len(cuts)), np.diff(matrix.indptr))
        peaks = pool.unit * (pool.lower[cuts] - np.bincount(of_entry, matrix.data.clip(max=0), len(cuts)))
        order = np.lexsort((-peaks, pool.kinds[cuts]))
        matrix, bounded = matrix[order], np.isfinite(least)
        tops, rates = np.zeros(len(least)), np.zeros((len(least), 2 * width))
        steps = mix(
            np.searchsorted(pool.kinds[cuts[order]], np.arange(len(least) + 1)),
            peaks[order],
            matrix.indptr.astype(int),
            matrix.indices + width * (matrix.data < 0),
            pool.unit * np.abs(matrix.data),
            flips,
            np.where(bounded, least, np.inf),
            tops,
            rates,
        )
        work.charge_kernel(steps + 30 * rates.size)
        values = tops - rates @ flips
        new = np.flatnonzero(bounded & (values > master.costs + TUNED.stalled * pool.unit))
        slopes = rates[new, width:] - rates[new, :width]
        yield Cuts(master.point, new, values[new], slopes, Holds.AT_INTEGER_POINTS)
