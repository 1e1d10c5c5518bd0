"""Better solutions near the master's: a variable is freed only where the master doubts its present value.

Few are, so a small MIP covers a window of several blocks, and the windows slide along the tree.
"""

from functools import partial

import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.crg.masters.protocol import Master, Prices
from treecrg.core.crg.primal.incumbents import Incumbents, TreeIncumbents
from treecrg.core.crg.workspace import Workspace
from treecrg.core.heuristics.parts import Parts
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.bits import unpack
from treecrg.runtime import work

_DOUBT = 0.05
_WINDOW = 40
"""In integer variables."""
_EFFORT = 0.3
"""A share of the rounds' work; twice that while the windows find solutions."""


class Rins(TreeIncumbents):
    """`small` is a backend for many small MIPs."""

    def __init__(self, space: Workspace, backend: Backend, small: Backend, seed: int) -> None:
        super().__init__(space, backend)
        self._parts = Parts(space.tree, small, space.monitor, seed)
        self._work, self._succeeded = 0.0, True
        self._means = np.zeros(0)
        self._order: list[int] = []
        waiting = [0]
        while waiting:
            self._order.append(waiting.pop())
            edges = (space.tree.edges[edge] for edge in space.tree.incident[self._order[-1]])
            waiting += [edge.child for edge in edges if edge.parent == self._order[-1]]

    def improve(self, master: Master, prices: Prices) -> None:
        # Dives cost more than windows, and find less while the windows still succeed.
        dives = not (self._succeeded and self._space.monitor.has_solution)
        (TreeIncumbents if dives else Incumbents).improve(self, master, prices)
        self._means = self._mean_values(master)
        if self._work < _EFFORT * (1 + self._succeeded) * self._space.round_work:
            self._sweep()

    def polish(self, amount: float) -> None:
        while self._work < amount and len(self._means) and self._sweep():
            pass

    def _mean_values(self, master: Master) -> Floats:
        """Of each variable under the master's weights; NaN if no column records it."""
        space = self._space
        sums, counts = np.zeros((2, space.tree.program.num_columns))
        for block, (node, pricer) in enumerate(zip(space.tree.nodes, space.pricers, strict=True)):
            sums[node.columns[pricer.keys]] += master.weights(block) @ unpack(
                space.pools[block].columns, len(pricer.keys)
            )
            counts[node.columns[pricer.keys]] += 1
        return sums / np.where(counts > 0, counts, np.nan)

    def _sweep(self) -> bool:
        space, parts, began = self._space, self._parts, work.done()
        if not space.monitor.has_solution:
            return False
        values, before = parts.best, space.incumbent
        windows = self._windows(~(np.abs(values - self._means) <= _DOUBT))
        # Windows that are solved at once lie apart, so their changes seldom clash.
        for turn in range(3):
            apart = windows[turn::3]
            for free, found in zip(apart, space.budget.map(partial(self._solve, values), apart), strict=True):
                if found is not None and space.tree.program.is_feasible(trial := _with(values, free, found)):
                    values = trial
        if space.tree.program.cost @ values < before:
            space.offer(values)
        self._work += work.done() - began
        self._succeeded = space.incumbent < before - 1e-9 * abs(before)
        return self._succeeded

    def _windows(self, doubted: Flags) -> list[Indices]:
        """Runs of the doubted variables in the tree's order, each overlapping the next by half."""
        tree, rng = self._space.tree, self._parts.rng
        met = np.concatenate([tree.nodes[block].columns for block in self._order])
        places = np.bincount(met, np.arange(len(met))) / np.bincount(met)
        ranked = np.flatnonzero(doubted)[np.argsort(places[doubted])]
        counted = np.cumsum(tree.program.integer[ranked])
        firsts = np.arange(-rng.integers(_WINDOW // 2), counted.max(initial=0) - _WINDOW // 4, _WINDOW // 2)
        return [np.sort(ranked[(first <= counted) & (counted <= first + _WINDOW)]) for first in firsts]

    def _solve(self, values: Floats, free: Indices) -> Floats | None:
        part = self._parts.around(values, free)
        found = self._parts.solve(part, 1, 0.0, values[free]).solutions
        return found[0] if found and part.cost @ found[0] < part.cost @ values[free] else None


def _with(values: Floats, free: Indices, found: Floats) -> Floats:
    changed = values.copy()
    changed[free] = found
    return changed
