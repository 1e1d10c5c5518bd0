"""The root's LP cuts. Cutting at a running mean of the master's solutions damps their zigzag."""

from collections.abc import Iterator

import numpy as np

from treecrg.core.lshaped.master import Relaxation
from treecrg.core.lshaped.workspace import Workspace

_MOST_ROUNDS, _PATIENCE, _STALLED = 400, 5, 1e-5


def cut_root(space: Workspace) -> Iterator[Relaxation]:
    """The relaxation of each round. The first has every binary at 1, where recourse is likeliest."""
    first = space.first
    centre = np.where(first.binary, first.upper, np.clip(0.0, first.lower, first.upper))
    space.cut(centre)
    bounds: list[float] = []
    basis = None
    while True:
        relaxation = space.relax(first.lower, first.upper, basis)
        yield relaxation
        basis = relaxation.basis
        bounds.append(relaxation.bound)
        gain = bounds[-1] - bounds[-1 - _PATIENCE] if len(bounds) > _PATIENCE else np.inf
        if relaxation.bound >= space.cutoff or len(bounds) > _MOST_ROUNDS:
            return
        if gain <= _STALLED * abs(relaxation.bound):
            return
        centre = (centre + relaxation.point) / 2
        _, added = space.cut(centre, relaxation)
        if not added and not space.cut(relaxation.point, relaxation)[1]:
            return
