"""Ways to a good first stage before the tree reaches one."""

import numpy as np

from treecrg.core.benders.master.problem import Box, Relaxation
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats
from treecrg.runtime import work


class Heuristics:
    def __init__(self, space: Workspace) -> None:
        self._space, self._spent = space, 0.0
        self._calls, self._nodes = 0, TUNED.brief_nodes

    def run(self, master: Relaxation, box: Box, rationed: bool = True) -> None:
        space, before = self._space, work.done()
        if not ((rationed and self._spent > TUNED.share * before) or space.closes(master.bound)):
            if (point := dive(space, master, box)) is not None:
                space.evaluate(point)
            self._spent += rationed * (work.done() - before)
        self._calls += 1
        if self._calls >= self._nodes and not space.monitor.has_solution:
            # Without complete recourse, every point that the LPs allow may fail.
            self._nodes *= 4
            space.solve_extensive(space.root, self._nodes)


def dive(space: Workspace, master: Relaxation, box: Box) -> Floats | None:
    """Fractional diving in the master's LP, which keeps the first stage's rows.

    Each step rounds up the largest fractions. Failing that it moves only the first, the nearer way first.
    """
    for _ in range(1 + TUNED.depth_an_integer * len(space.integers)):
        if master.bound >= space.cutoff:
            break
        point, (lower, upper), start = master.point, box, master.start
        if not len(fractional := space.fractional(point)):
            return space.first.rounded(point)
        order = fractional[np.argsort(-(point[fractional] % 1), kind="stable")]
        first, many = order[:1], order[: max(1, len(order) // 4)]
        many = many[point[many] % 1 > 0.5]
        steps = [(many, True)] * (len(many) > 1) + [(first, bool(len(many))), (first, not len(many))]
        for chosen, up in steps:
            moved = (lower if up else upper).copy()
            moved[chosen] = np.floor(point[chosen]) + up
            box = (moved, upper) if up else (lower, moved)
            if (master := space.relax(box, start)).bound < space.cutoff:
                break
    return None
