"""The whole second stage as a function of the first, spread over batches that are solved side by side.

An aggregate is never split, so no result depends on the number of batches or on which finishes first.
"""

import itertools
from collections.abc import Callable
from functools import partial
from operator import methodcaller

import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.numerics.arrays import Floats
from treecrg.runtime import work
from treecrg.runtime.budget import Budget
from treecrg.subproblems.host import Host
from treecrg.subproblems.recourse.batch import Answer, Batch, Primal, Relaxed
from treecrg.subproblems.recourse.form import SecondStage
from treecrg.subproblems.recourse.subproblems import Subproblems


class Oracle:
    def __init__(
        self,
        subproblems: Subproblems,
        kind: type[Batch],
        host: Host,
        budget: Budget,
        batches: int,
        compiled: Callable[[], bool],
    ) -> None:
        self._budget, self._compiled = budget, compiled
        shares = np.linspace(0, subproblems.aggregates, batches + 1)
        self._starts = np.unique(np.searchsorted(subproblems.aggregate, shares))
        self._batches = [
            host.place(partial(kind, subproblems.run(start, stop)))
            for start, stop in itertools.pairwise(self._starts)
        ]
        self._shares_work = True

    def relax(self, point: Floats, kept: Primal = Primal.NONE) -> Relaxed:
        relax = methodcaller("relax", point, kept, self._compiled())
        found = (
            self._budget.map(relax, self._batches) if self._shares_work else list(map(relax, self._batches))
        )
        spent, none = sum(each.work for each in found), np.zeros(0)
        work.charge(spent)
        self._shares_work = spent > work.WORTH_SHARING
        return Relaxed(
            values=np.concatenate([none, *(each.values for each in found)]),
            costs=np.concatenate([none, *(each.costs for each in found)]),
            slopes=np.concatenate([np.zeros((0, len(point))), *(each.slopes for each in found)]),
            violations=np.concatenate([none, *(each.violations for each in found)]),
            primal=np.concatenate([none, *(each.primal for each in found)]),
            work=0.0,
        )

    def apply(self, task: Callable[[SecondStage, Backend, Budget], Answer], subproblem: int) -> Answer:
        """Run a task on a subproblem, where that lives. It sees the costs divided by its scale."""
        index = int(np.searchsorted(self._starts, subproblem, side="right")) - 1
        return self._batches[index].apply(task, subproblem - int(self._starts[index]))
