"""Level cuts, which mix an aggregate's stored cuts on binaries.

Write a cut as `cost >= peak - falls @ flips`, where a flip is a binary or its complement. For the cost to be
below a level, the flips must cover `peak - level`: `min(1, falls / (peak - level)) @ flips >= 1`. The cost is
its floor plus the depths of the levels that it reaches, so each level may take the cut that is least covered.
They are strong where cuts are sparse, as those of single paths are.
"""

import numpy as np

from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.workspace import Workspace

_LONGEST_CUT = 16


class Mixing:
    work_to_try = 0

    def __init__(self, space: Workspace) -> None:
        self._space = space

    def cut(self, relaxation: Relaxation) -> int:
        space, master, rows = self._space, self._space.master, self._space.master.rows
        width, aggregates = space.first.num_columns, len(master.floors)
        cuts = np.flatnonzero((rows.kinds >= 0) & (np.diff(rows.starts) <= _LONGEST_CUT))
        if len(cuts) < 2 * aggregates or not (
            space.compiled() and space.first.binary[space.decisions.linked].all()
        ):
            return 0
        from treecrg.core.benders.cuts.mixing_kernel import mix

        weights = rows.entries[rows.starts[cuts + 1] - 1] / master.unit
        matrix = rows.matrix[cuts][:, :width]
        of_entry = np.repeat(np.arange(len(cuts)), np.diff(matrix.indptr))
        matrix.data /= weights[of_entry]
        peaks = rows.lower[cuts] / weights - np.bincount(of_entry, matrix.data.clip(max=0), len(cuts))
        order = np.lexsort((-peaks, rows.kinds[cuts]))
        matrix, point = matrix[order], relaxation.point
        bounded = np.isfinite(master.floors)
        tops, rates = np.zeros(aggregates), np.zeros((aggregates, 2 * width))
        space.cut_work += 30 * rates.size + mix(
            np.searchsorted(rows.kinds[cuts[order]], np.arange(aggregates + 1)),
            peaks[order],
            matrix.indptr.astype(int),
            matrix.indices + width * (matrix.data < 0),
            np.abs(matrix.data),
            np.r_[point, 1 - point],
            np.where(bounded, master.floors, np.inf),
            tops,
            rates,
        )
        values = tops - rates @ np.r_[point, 1 - point]
        new = np.flatnonzero(bounded & (values > relaxation.costs + 1e-4 * master.unit))
        return master.add_cuts(
            Cuts(point, new, values[new], rates[new, width:] - rates[new, :width]), relaxation
        )
