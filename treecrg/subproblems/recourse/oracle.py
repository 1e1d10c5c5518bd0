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
        self.subproblems, self._budget, self._compiled = subproblems, budget, compiled
        shares = np.linspace(0, subproblems.aggregates, batches + 1)
        self._starts = np.unique(np.searchsorted(subproblems.aggregate, shares))
        runs = itertools.starmap(subproblems.run, itertools.pairwise(self._starts))
        self._batches = [host.place(partial(kind, run)) for run in runs]
        self._shares_work = True

    def relax(self, point: Floats, kept: Primal = Primal.NONE) -> Relaxed:
        relax, batches = methodcaller("relax", point, kept, self._compiled()), self._batches
        found = self._budget.map(relax, batches) if self._shares_work else list(map(relax, batches))
        work.charge(spent := sum(amount for _, amount in found))
        self._shares_work, none = spent > work.WORTH_SHARING, np.zeros(0)
        nothing = Relaxed(none, none, np.zeros((0, len(point))), none, none)
        return Relaxed(*map(np.concatenate, zip(nothing, *(each for each, _ in found), strict=True)))

    def apply(self, task: Callable[[SecondStage, Backend, Budget], Answer], subproblem: int) -> Answer:
        """Run a task on a subproblem, where that lives. It sees the costs divided by its scale."""
        index = int(np.searchsorted(self._starts, subproblem, side="right")) - 1
        return self._batches[index].apply(task, subproblem - int(self._starts[index]))
