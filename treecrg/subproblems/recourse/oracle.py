"""The whole second stage as a function of the first, spread over bundles that are solved side by side.

A group is never split, so no result depends on the number of bundles or on which finishes first.
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.numerics.arrays import Flags, Floats
from treecrg.runtime.budget import Budget
from treecrg.subproblems.host import Host
from treecrg.subproblems.recourse.batch import Answer, Bundle, Primal, Relaxed
from treecrg.subproblems.recourse.form import Second
from treecrg.subproblems.recourse.parts import Parts

_WORK_TO_SHARE = 2_000_000
"""Less than this is done before another thread has woken and handed back."""


class Oracle:
    def __init__(
        self,
        parts: Parts,
        kind: type[Bundle],
        host: Host,
        budget: Budget,
        bundles: int,
        compiled: Callable[[], bool],
    ) -> None:
        self._budget, self._groups, self._compiled = budget, parts.groups, compiled
        self._first_parts = np.unique(np.searchsorted(parts.group, np.linspace(0, parts.groups, bundles + 1)))
        self._first_groups = np.append(parts.group, parts.groups)[self._first_parts]
        self._bundles = [
            host.place(partial(kind, parts.run(start, stop)))
            for start, stop in itertools.pairwise(self._first_parts)
        ]
        self._shares_work = True

    def relax(self, point: Floats, wanted: Flags | None = None, kept: Primal = Primal.NONE) -> Relaxed:
        chosen = np.ones(self._groups, dtype=bool) if wanted is None else wanted
        starts, compiled, indices = self._first_groups, self._compiled(), range(len(self._bundles))

        def relax(index: int) -> Relaxed:
            own = chosen[starts[index] : starts[index + 1]]
            return self._bundles[index].relax(point, own, kept, compiled)

        found = self._budget.map(relax, indices) if self._shares_work else list(map(relax, indices))
        work, none = sum(each.work for each in found), np.zeros(0)
        self._shares_work = work > _WORK_TO_SHARE
        return Relaxed(
            values=np.concatenate([none, *(each.values for each in found)]),
            costs=np.concatenate([none, *(each.costs for each in found)]),
            slopes=np.concatenate([np.zeros((0, len(point))), *(each.slopes for each in found)]),
            violations=np.concatenate([none, *(each.violations for each in found)]),
            primal=np.concatenate([none, *(each.primal for each in found)]),
            work=work,
        )

    def apply(self, task: Callable[[Second, Backend, Budget], Answer], part: int) -> Answer:
        """Run a task on a part, where that lives. It sees the costs divided by the part's scale."""
        index = int(np.searchsorted(self._first_parts, part, side="right")) - 1
        return self._bundles[index].apply(task, part - int(self._first_parts[index]))
