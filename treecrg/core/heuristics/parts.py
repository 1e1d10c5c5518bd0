"""Parts of a model, solved with the rest held."""

import attrs
import numpy as np

from treecrg.backends.protocol import Backend, MipOptions, MipSolution
from treecrg.model.decomposition import Decomposition, Origins
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.runtime.monitor import Monitor


@attrs.frozen
class Parameters:
    thresholds: tuple[float, ...] = (0.3, 0.01, 0.6)
    """The fractions from which a shared variable is rounded up. The first two lean to building enough."""
    first_integers: int = 15
    growth: float = 1.5
    trifle: float = 0.1
    """Neighbourhoods grow after a sweep that gains less than this share of the gap."""
    margin: int = 5
    """Continuous variables are free in so many times a neighbourhood's blocks."""
    gap: float = 1e-4
    """Of each small MIP. The gap is a share of the whole cost, or in rounding of the block's."""


TUNED = Parameters()


class Parts:
    """Values are in the tree's terms."""

    def __init__(self, tree: Decomposition, backend: Backend, monitor: Monitor, seed: int) -> None:
        self.tree, self.backend, self.monitor, self.budget = tree, backend, monitor, monitor.budget
        self.rng, self._seed, self._origins = np.random.default_rng(seed), seed, Origins(tree)
        self.by_column = tree.program.matrix.tocsc()

    @property
    def best(self) -> Floats:
        return self._origins.values(self.monitor.values)

    def offer(self, values: Floats, step: str) -> bool:
        improved = self.monitor.offer(self.tree.recover(values))
        if improved:
            self.monitor.record(step)
        return improved

    def around(self, values: Floats, free: Indices) -> Program:
        """The program on the free variables, with every other at its value."""
        rows = np.unique(self.by_column[:, free].indices)
        return self.tree.program.with_rows(rows).holding(values, free).binding()

    def solve(self, part: Program, nodes: int, gap: float, start: Floats | None = None) -> MipSolution:
        self.budget.check()
        options = MipOptions(limits=self.budget.limits(nodes=nodes), start=start, absolute_gap=gap)
        return self.backend.mip(part, seed=self._seed).solve(options)

    def polished(self, values: Floats) -> Floats:
        """With the integer variables held, and the best values of the others if there are any."""
        free, values = np.flatnonzero(~self.tree.program.integer), values.copy()
        if len(free):
            found = self.backend.lp(self.around(values, free)).solve(self.budget.limits())
            values[free] = found.primal if len(found.primal) else values[free]
        return values
