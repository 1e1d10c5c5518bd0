"""The root's LP on its cuts: within a box for the next point, and without one for the bound."""

import math

import attrs
import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.benders.nested.cuts import Cuts
from treecrg.core.benders.nested.sweeps import Visits, data_of, nodes_of
from treecrg.model.program import Program
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.arrays import Floats
from treecrg.runtime import work
from treecrg.runtime.budget import Budget
from treecrg.subproblems.nodes.arrays import Solved
from treecrg.subproblems.nodes.batch import Batch, Request
from treecrg.subproblems.nodes.levels import Level


@attrs.frozen(eq=False)
class Point:
    """A solution of the root's rows, and the part that the children see. `cost` is in the root's unit."""

    values: Floats
    state: Floats
    cost: float


@attrs.frozen(eq=False)
class Relaxation:
    """`bound` holds within the box, for the groups as they were weighed. There is no point if it is `inf`."""

    bound: float
    point: Point
    solved: Solved


class Root:
    """It keeps one basis, so each sequence of like boxes should have a root of its own."""

    def __init__(
        self,
        program: Program,
        matrix: StagedMatrix,
        level: Level,
        cuts: Cuts,
        backend: Backend,
        budget: Budget,
    ) -> None:
        width, self._state, self._cuts = matrix.first_columns[1], level.state, cuts
        self._ends = program.lower[:width], program.upper[:width]
        self._lower, self._upper = map(np.copy, self._ends)
        data = data_of(program, matrix, level.state)._replace(lower=self._lower, upper=self._upper)
        self._batch = Batch(data, nodes_of(matrix, level), np.ones(1), np.arange(2), backend, budget)

    def solve(
        self, shares: Floats, turn: int, centre: Point | None = None, radius: float = math.inf
    ) -> Relaxation:
        (lower, upper), state = self._ends, self._state
        middle, radius = (centre.state, radius) if centre else (0.0, math.inf)
        self._lower[state] = np.maximum(lower[state], middle - radius)
        self._upper[state] = np.minimum(upper[state], middle + radius)
        request = Request(
            cells=np.zeros(1, dtype=int),
            points=np.zeros((1, 0)),
            pool=self._cuts.pool,
            shares=shares,
            with_primal=True,
            with_duals=True,
        )
        answer = self._batch.solve(request)
        work.charge(answer.work)
        self._cuts.mark(answer.jobs.is_used, turn)
        values = np.clip(answer.jobs.primal[0], self._lower, self._upper)
        bound = math.inf if answer.violation[0] else float(answer.value[0])
        return Relaxation(bound, Point(values, values[state], float(answer.cost[0])), answer.jobs)

    def visits(self, point: Point, groups: int) -> Visits:
        return Visits(
            np.zeros(1, dtype=int), point.state[None], self._cuts.heights(point.state, groups)[None]
        )
