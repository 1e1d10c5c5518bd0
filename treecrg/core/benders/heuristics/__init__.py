"""Ways to good first stages. Each is a class in a file of its own, listed in `KINDS`."""

from collections.abc import Callable, Iterator
from typing import Protocol

from treecrg.core.benders.branching import Box
from treecrg.core.benders.heuristics.diving import Diving
from treecrg.core.benders.heuristics.local_search import LocalSearch
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats
from treecrg.runtime import work


class Heuristic(Protocol):
    def points(self, master: Relaxation, box: Box) -> Iterator[Floats]:
        """Integer points, given a node's relaxation and box. Each is examined before the next is made."""


KINDS: tuple[Callable[[Workspace], Heuristic], ...] = (Diving, LocalSearch)


class Heuristics:
    def __init__(self, space: Workspace) -> None:
        self._space, self._spent = space, {kind(space): 0.0 for kind in KINDS}
        self._calls, self._nodes = 0, TUNED.brief_nodes

    def dive(self, master: Relaxation, box: Box) -> None:
        """For a first solution while the root is still being cut."""
        self._examine(Diving(self._space), master, box)

    def run(self, master: Relaxation, box: Box) -> None:
        """Each runs while it has had less than its share of the work."""
        space = self._space
        for heuristic, spent in self._spent.items():
            if spent <= TUNED.share * (before := work.done()) and not space.closes(master.bound):
                self._examine(heuristic, master, box)
                self._spent[heuristic] += work.done() - before
        self._calls += 1
        if self._calls >= self._nodes and not space.monitor.has_solution:
            # Without complete recourse, every point that the LPs allow may fail.
            self._nodes *= 4
            space.solve_extensive(space.first.lower, space.first.upper, self._nodes)

    def _examine(self, heuristic: Heuristic, master: Relaxation, box: Box) -> None:
        for point in heuristic.points(master, box):
            self._space.examine(point)
