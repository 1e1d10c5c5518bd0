"""Rounds a relaxation step by step in the master's LP, which keeps the first stage's rows."""

from collections.abc import Iterator

import numpy as np

from treecrg.core.benders.branching import Box
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats


class Diving:
    def __init__(self, space: Workspace) -> None:
        self._space = space

    def points(self, master: Relaxation, box: Box) -> Iterator[Floats]:
        """A point that turns out poor leaves cuts, and the dive goes on from there."""
        space, tries, steps = self._space, TUNED.dives, TUNED.depth_an_integer * len(self._space.integers)
        while master.bound < space.cutoff and tries and steps >= 0:
            if len(space.fractional(master.point)):
                master, box = self._step(master, box)
                steps -= 1
                continue
            best, point, tries = space.best_point, master.point, tries - 1
            yield space.first.rounded(point)
            if not tries or (space.is_discrete and space.best_point is not best):
                return
            if np.array_equal((master := space.relax(*box, master.start)).point, point):
                return

    def _step(self, master: Relaxation, box: Box) -> tuple[Relaxation, Box]:
        """Round the largest fractions; failing that, only the first of them, up and then down."""
        space, point = self._space, master.point
        fractional = space.fractional(point)
        order = fractional[np.argsort(-(point[fractional] % 1), kind="stable")]
        many = order[: max(1, len(order) // 4)]
        many = many[(point[many] % 1 > 0.5) | (many == order[0])]
        for chosen, lean in ((many, TUNED.lean), (order[:1], 1.0), (order[:1], 0.0)):
            lower, upper, below = box[0].copy(), box[1].copy(), np.floor(point[chosen])
            up = point[chosen] - below + lean >= 1
            lower[chosen[up]], upper[chosen[~up]] = below[up] + 1, below[~up]
            if (deeper := space.relax(lower, upper, master.start)).bound < space.cutoff:
                break
        return deeper, (lower, upper)
