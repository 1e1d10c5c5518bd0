"""Ways to good decisions. Each is a class in a file of its own, listed in `KINDS`."""

from collections.abc import Callable
from typing import Protocol

from treecrg.core.benders.heuristics.diving import Diving
from treecrg.core.benders.heuristics.local_search import LocalSearch
from treecrg.core.benders.heuristics.whole_model import WholeModel
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats


class Heuristic(Protocol):
    share: float
    """It runs while it has had less than this share of all the work."""

    def run(self, relaxation: Relaxation, lower: Floats, upper: Floats) -> None:
        """Examine some whole points, given a node's box and relaxation."""


KINDS: tuple[Callable[[Workspace], Heuristic], ...] = (Diving, LocalSearch, WholeModel)


class Heuristics:
    def __init__(self, space: Workspace) -> None:
        self._space, self._heuristics = space, [kind(space) for kind in KINDS]
        self._spent = [0] * len(KINDS)

    def glance(self, relaxation: Relaxation) -> None:
        """For a first solution while the root is still being cut."""
        first = self._space.first
        self._heuristics[0].run(relaxation, first.lower, first.upper)

    def run(self, relaxation: Relaxation, lower: Floats, upper: Floats) -> None:
        space = self._space
        for index, heuristic in enumerate(self._heuristics):
            before = space.work
            if self._spent[index] <= heuristic.share * before and not space.closes(relaxation.bound):
                heuristic.run(relaxation, lower, upper)
                self._spent[index] += space.work - before
