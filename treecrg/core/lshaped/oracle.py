"""The whole second stage as a function of the first, spread over bundles that are solved side by side.

A group is never split, so no result depends on the number of bundles or on which finishes first.
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from treecrg.core.backend import MipSolution
from treecrg.core.budget import Budget
from treecrg.core.host import Host
from treecrg.core.lshaped.bundle import Bundle, Relaxed
from treecrg.core.lshaped.parts import Parts
from treecrg.model.arrays import Flags, Floats

_WORK_TO_SHARE = 400_000
"""Less than this is done before another thread has woken."""


class Oracle:
    def __init__(
        self, parts: Parts, host: Host, budget: Budget, bundles: int, compiled: Callable[[], bool]
    ) -> None:
        self._budget, self._groups, self._compiled = budget, parts.groups, compiled
        self._first_groups = np.unique(np.linspace(0, parts.groups, bundles + 1).astype(int))
        self._first_parts = np.searchsorted(parts.group, self._first_groups)
        self._bundles = [
            host.place(partial(Bundle, parts.run(start, stop)))
            for start, stop in itertools.pairwise(self._first_parts)
        ]
        self._shares_work = True

    def relax(self, point: Floats, wanted: Flags | None = None, with_primal: bool = False) -> Relaxed:
        chosen, starts = np.ones(self._groups, dtype=bool) if wanted is None else wanted, self._first_groups
        if not self._bundles:
            return Relaxed(
                values=point[:0],
                slopes=np.zeros((0, len(point))),
                violations=point[:0],
                primal=point[:0],
                work=0,
            )

        compiled = self._compiled()

        def relax(index: int) -> Relaxed:
            return self._bundles[index].relax(
                point, chosen[starts[index] : starts[index + 1]], with_primal, compiled
            )

        indices = range(len(self._bundles))
        found = self._budget.map(relax, indices) if self._shares_work else list(map(relax, indices))
        work = sum(each.work for each in found)
        self._shares_work = work > _WORK_TO_SHARE
        return Relaxed(
            values=np.concatenate([each.values for each in found]),
            slopes=np.concatenate([each.slopes for each in found]),
            violations=np.concatenate([each.violations for each in found]),
            primal=np.concatenate([each.primal for each in found]),
            work=work,
        )

    def solve(
        self, part: int, point: Floats, cutoff: float, nodes: int | None, start: Floats | None
    ) -> MipSolution:
        index = int(np.searchsorted(self._first_parts, part, side="right")) - 1
        return self._bundles[index].solve(part - int(self._first_parts[index]), point, cutoff, nodes, start)
