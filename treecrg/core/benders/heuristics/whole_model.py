"""Without complete recourse, every decision that the LPs allow may fail. The backend then finds one."""

from treecrg.backends.protocol import MipOptions
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats

_FIRST_CALL, _WORK_AN_ENTRY = 25, 100_000


class WholeModel:
    share = 0.5

    def __init__(self, space: Workspace) -> None:
        self._space, self._calls, self._due = space, 0, _FIRST_CALL

    def run(self, relaxation: Relaxation, lower: Floats, upper: Floats) -> None:
        space, tree = self._space, self._space.tree
        self._calls += 1
        if self._calls < self._due or space.monitor.has_solution:
            return
        self._due *= 4
        options = MipOptions(limits=space.budget.limits(nodes=self._due), gap=1e9)
        with space.monitor.phase("start"):
            found = space.backend.mip(tree.program, subproblem=False).solve(options)
        space.cut_work += _WORK_AN_ENTRY * tree.program.matrix.nnz
        for values in found.solutions:
            space.monitor.offer(tree.recover(values))
