"""Rounds a relaxation step by step in the master's LP, which keeps the first stage's rows."""

import numpy as np

from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats

_LEAN = 0.7
"""Fractions above 0.3 go up: more capacity seldom costs as much as too little."""
_STEP_SHARE, _TRIES = 0.25, 3


class Diving:
    share = 0.07

    def __init__(self, space: Workspace) -> None:
        self._space = space

    def run(self, relaxation: Relaxation, lower: Floats, upper: Floats) -> None:
        space, tries = self._space, _TRIES
        while relaxation.bound < space.cutoff:
            point = relaxation.point
            fractional = space.fractional(point)
            if not len(fractional):
                whole, tries, leader = space.first.rounded(point), tries - 1, space.leader
                if (space.is_discrete and whole in space.decisions) or not space.examine(whole, relaxation):
                    return
                if not tries or (space.is_discrete and space.leader is not leader):
                    return
                relaxation = space.relax(lower, upper, relaxation.basis)
                continue
            order = fractional[np.argsort(-(point[fractional] % 1), kind="stable")]
            many = order[: max(1, int(_STEP_SHARE * len(order)))]
            many = many[(point[many] % 1 > 0.5) | (many == order[0])]
            for chosen, lean in ((many, _LEAN), (order[:1], 1.0), (order[:1], 0.0)):
                low, high = lower.copy(), upper.copy()
                below = np.floor(point[chosen])
                up = point[chosen] - below + lean >= 1
                low[chosen[up]], high[chosen[~up]] = below[up] + 1, below[~up]
                deeper = space.relax(low, high, relaxation.basis)
                if deeper.bound < space.cutoff:
                    break
            relaxation, lower, upper = deeper, low, high
