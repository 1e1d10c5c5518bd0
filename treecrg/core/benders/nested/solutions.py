"""The best forward pass so far, which is made a whole solution only now and then, as that takes a while."""

import math
from collections.abc import Callable

from treecrg.core.benders.nested.parameters import TUNED
from treecrg.core.benders.nested.passes import Trail
from treecrg.core.benders.nested.root import Point
from treecrg.model.staging import Staging
from treecrg.runtime import work
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.nodes.levels import Level


class Solutions:
    """Turns costs in the root's unit into the monitor's.

    Workers on a cluster send no values with their cuts, so there `again` repeats a pass to fetch them.
    """

    def __init__(
        self, staging: Staging, levels: list[Level], monitor: Monitor, again: Callable[[Point], Trail] | None
    ) -> None:
        self._staging, self._levels, self._monitor, self._again = staging, levels, monitor, again
        self._offset = float(monitor.model.program.cost @ staging.recovery.shift) if staging.recovery else 0.0
        self._waiting: tuple[Point, Trail] | None = None
        self._cost, self._due = math.inf, 0.0

    def in_full(self, cost: float) -> float:
        return float(self._levels[0].unit[0]) * cost + self._offset

    def consider(self, point: Point, trail: Trail) -> None:
        """Every node of the trail has a solution."""
        cost = self.in_full(point.cost + float(self._levels[0].ahead[0] * trail.costs.sum()))
        integers = point.values[self._staging.program.integer[: len(point.values)]]
        if cost < min(self._cost, self._monitor.incumbent) and (integers == integers.round()).all():
            self._cost, self._waiting = cost, (point, trail)
        if work.done() >= self._due or self.would_close():
            self.offer()

    def would_close(self) -> bool:
        monitor = self._monitor
        return self._cost - monitor.bound <= monitor.tolerance * monitor.magnitude

    def offer(self, may_solve: bool = True) -> None:
        if not self._waiting or (self._again and not may_solve):
            return
        (point, trail), staging, self._waiting, self._cost = self._waiting, self._staging, None, math.inf
        trail = self._again(point) if self._again else trail
        if (trail.costs < math.inf).all():
            with self._monitor.phase("solutions"):
                values = trail.solution(point.values, self._levels, staging.matrix)
                self._monitor.offer(staging.recovery(values) if staging.recovery else values)
        wait = work.done() if self._again else TUNED.work_a_value * staging.matrix.first_columns[-1]
        self._due = work.done() + wait
