"""The root's LP on its cuts: within a box for the next point, and without one for the bound."""

import math

import attrs
import numpy as np

from treecrg.backends.metered import mip_work
from treecrg.backends.protocol import Backend, MipOptions
from treecrg.core.benders.nested.cuts import Cuts
from treecrg.core.benders.nested.parameters import TUNED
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


@attrs.define
class TrustRegion:
    """A box around the best feasible point so far (Linderoth and Wright 2003)."""

    centre: Point | None = None
    radius: float = math.inf

    def move(self, point: Point, hoped: float, reached: float, held: float, is_flat: bool) -> None:
        """The cuts made the point cost `hoped`, and the centre `held`. The box grows if they were right."""
        if self.centre is None:
            self.radius = min(self.radius, TUNED.first_radius * np.abs(point.state).max(initial=1.0))
        elif is_flat or 2 * reached < held + hoped:
            step = np.abs(point.state - self.centre.state).max(initial=0.0)
            self.radius *= 2 if is_flat or 2 * step > self.radius else 1
        elif reached - held > held - hoped:
            self.radius *= TUNED.shrink
        if reached < held or self.centre is None:
            self.centre = point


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
        self._integer, self._backend = program.integer[:width], backend
        self._ends = program.lower[:width], program.upper[:width]
        self._lower, self._upper = map(np.copy, self._ends)
        data = data_of(program, matrix, level.state)._replace(lower=self._lower, upper=self._upper)
        self._batch = Batch(data, nodes_of(matrix, level), np.ones(1), np.arange(2), backend, budget)

    def solve(self, shares: Floats, turn: int, region: TrustRegion | None = None) -> Relaxation:
        (lower, upper), state = self._ends, self._state
        middle, radius = (region.centre.state, region.radius) if region and region.centre else (0.0, math.inf)
        self._lower[state] = np.maximum(lower[state], middle - radius)
        self._upper[state] = np.minimum(upper[state], middle + radius)
        answer = self._batch.solve(self._request(shares))
        work.charge(answer.work)
        self._cuts.mark(answer.jobs.is_used, turn)
        values = np.clip(answer.jobs.primal[0], self._lower, self._upper)
        bound = math.inf if answer.violation[0] else float(answer.value[0])
        return Relaxation(bound, Point(values, values[state], float(answer.cost[0])), answer.jobs)

    def solve_integer(self, shares: Floats, options: MipOptions) -> tuple[float, list[Point]]:
        """With its integers, by the backend on all its cuts: a bound, and points with the best first."""
        program, known = self._batch.program(0, np.zeros(0), self._request(shares))
        width = len(self._integer)
        program = attrs.evolve(program, integer=np.append(self._integer, np.zeros(len(known), dtype=bool)))
        found = self._backend.mip(program).solve(options)
        work.charge(mip_work(program.matrix.nnz))
        own = [values[:width] for values in found.solutions]
        points = [Point(values, values[self._state], float(program.cost[:width] @ values)) for values in own]
        return found.bound if known.all() or found.bound == math.inf else -math.inf, points

    def _request(self, shares: Floats) -> Request:
        cells, points = np.zeros(1, dtype=int), np.zeros((1, 0))
        return Request(
            cells=cells, points=points, pool=self._cuts.pool, shares=shares, with_primal=True, with_duals=True
        )

    def visits(self, point: Point, groups: int) -> Visits:
        return Visits(
            np.zeros(1, dtype=int), point.state[None], self._cuts.heights(point.state, groups)[None]
        )
