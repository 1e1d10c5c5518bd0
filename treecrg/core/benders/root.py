"""The rounds of cuts at the root."""

from collections.abc import Iterator

import numpy as np

from treecrg.core.benders.cuts import Family
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.workspace import Workspace

_MOST_ROUNDS, _PATIENCE, _STALLED = 400, 5, 1e-5
_WORTHWHILE = 0.02
"""Of the gap that is left: what two rounds of a further family must close."""


def cut_root(space: Workspace) -> Iterator[Relaxation]:
    """The relaxation of each round. Cutting at a running mean of the master's solutions damps their zigzag.

    The first point has every binary at 1, where recourse is likeliest to exist.
    """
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


def strengthen(space: Workspace, family: Family, relaxation: Relaxation) -> Iterator[Relaxation]:
    """Rounds of a family's cuts, each followed by the LPs' own, while the bound still climbs."""
    first, bounds = space.first, [relaxation.bound]
    while relaxation.bound < space.cutoff and len(bounds) <= _MOST_ROUNDS and family.cut(relaxation):
        relaxation = space.relax(first.lower, first.upper, relaxation.basis)
        if relaxation.bound < space.cutoff and space.cut(relaxation.point, relaxation)[1]:
            relaxation = space.relax(first.lower, first.upper, relaxation.basis)
        yield relaxation
        bounds.append(relaxation.bound)
        left = min(space.target, bounds[-1] + abs(bounds[-1])) - bounds[-1]
        if len(bounds) > 2 and bounds[-1] - bounds[-3] <= _WORTHWHILE * left:
            return
