"""Whole first stages whose LPs leave them a chance to win. They wait for their MIPs, best bound first."""

import heapq
import math
from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from treecrg.core.backend import Backend, MipOptions, MipSolution, Outcome
from treecrg.core.budget import Budget
from treecrg.core.endings import Stopped
from treecrg.core.lshaped.bundle import Relaxed
from treecrg.core.lshaped.oracle import Oracle
from treecrg.core.lshaped.part_mip import solve_part, work_of_mip, work_of_mips
from treecrg.core.lshaped.parts import Parts
from treecrg.model.arrays import Flags, Floats
from treecrg.model.program import Program

_BRIEF_NODES = 20
_FIRST_WAVE, _LARGEST_WAVE = 4, 64


@attrs.define(eq=False)
class Decision:
    """Values of the linked variables. `first_bound` is the least cost of a first stage that has them."""

    point: Floats
    first_bound: float
    bounds: Floats
    """For each part."""
    visits: int = 0
    recourse: Floats | None = None
    """The parts' best solutions, from the first visit to the last."""
    costs: Floats | None = None

    @property
    def bound(self) -> float:
        return math.inf if (self.bounds == math.inf).any() else self.first_bound + float(self.bounds.sum())


class Decisions:
    """A few hard MIPs take most of the time, and their first nodes often show that a decision is beaten. So
    its first visit is brief, and only its second exact.
    """

    def __init__(
        self, first: Program, parts: Parts, oracle: Oracle, backend: Backend, budget: Budget
    ) -> None:
        self._first, self._parts, self._oracle = first, parts, oracle
        self._backend, self._budget = backend, budget
        self.linked: Flags = parts.second.linked
        self._waiting: list[tuple[float, int, Decision]] = []
        self._known: set[bytes] = set()
        self._rises = np.zeros(len(parts))
        self.settled, self.work = math.inf, 0
        self.rise = 0.0
        """By how much the last visit's MIPs raised its decision's bound."""

    def __len__(self) -> int:
        return len(self._waiting)

    def __contains__(self, point: Floats) -> bool:
        return point[self.linked].tobytes() in self._known

    @property
    def bound(self) -> float:
        return self._waiting[0][0] if self._waiting else math.inf

    @property
    def waiting(self) -> list[tuple[float, Floats]]:
        return [(bound, decision.point) for bound, _, decision in list(self._waiting)]

    def add(self, point: Floats, values: Floats, cutoff: float) -> None:
        """`values` bound the parts' costs at the point."""
        self._known.add(point[self.linked].tobytes())
        decision = Decision(point, -math.inf, values.copy())
        if decision.bound < math.inf:
            self._complete(decision, cutoff - float(values.sum()))
        if not self._settles(decision, cutoff):
            heapq.heappush(self._waiting, (decision.bound, len(self._known), decision))

    def visit(self, cutoff: Callable[[], float], offer: Callable[[Floats, Floats], object]) -> None:
        """Work on the best one."""
        before, ticket, decision = self._waiting[0]
        if decision.bound < cutoff():
            if decision.recourse is None:
                self._take_whole_solutions(decision, self._oracle.relax(decision.point, with_primal=True))
            self._solve_parts(decision, cutoff())
            if (
                decision.recourse is not None
                and decision.costs is not None
                and np.isfinite(decision.costs).all()
            ):
                offer(decision.point, decision.recourse)
        decision.visits, self.rise = decision.visits + 1, decision.bound - before
        if self._settles(decision, cutoff()):
            heapq.heappop(self._waiting)
        else:
            heapq.heapreplace(self._waiting, (decision.bound, ticket, decision))

    def _settles(self, decision: Decision, cutoff: float) -> bool:
        done = decision.bound >= cutoff or decision.visits >= 2
        if done:
            self.settled = min(self.settled, decision.bound)
        return done

    def _complete(self, decision: Decision, cutoff: float) -> None:
        """Give the variables that no part sees their best values."""
        first, point = self._first, decision.point
        if self.linked.all():
            decision.first_bound = float(first.cost @ point) if first.is_feasible(point) else math.inf
            return
        lower, upper = (np.where(self.linked, point, ends) for ends in (first.lower, first.upper))
        options = MipOptions(limits=self._budget.limits(), cutoff=cutoff, start=point)
        found = self._backend.mip(attrs.evolve(first, lower=lower, upper=upper)).solve(options)
        self.work += work_of_mip(first.matrix.nnz)
        if found.outcome is Outcome.LIMIT:
            raise Stopped
        decision.first_bound = found.bound
        if found.solutions:
            decision.point = np.where(self.linked, point, found.solutions[0])
        else:
            decision.visits = 2

    def _take_whole_solutions(self, decision: Decision, relaxed: Relaxed) -> None:
        parts, program = self._parts, self._parts.second.at(decision.point)
        self.work += relaxed.work
        values = program.rounded(relaxed.primal)
        unsolved = ~np.isfinite(relaxed.values)
        unsolved[parts.of_column[np.abs(values - relaxed.primal) > 1e-9]] = True
        unsolved[np.searchsorted(parts.first_rows, program.broken_rows(values), side="right") - 1] = True
        decision.recourse = values
        decision.costs = np.where(
            unsolved, math.inf, np.bincount(parts.of_column, program.cost * values, len(parts))
        )
        decision.bounds = np.maximum(
            decision.bounds, np.where(relaxed.values < math.inf, relaxed.values, -math.inf)
        )

    def _solve_parts(self, decision: Decision, cutoff: float) -> None:
        """In waves whose cutoffs are set beforehand, and first those whose MIPs have raised bounds most."""
        parts, bounds, costs, recourse = self._parts, decision.bounds, decision.costs, decision.recourse
        assert costs is not None and recourse is not None
        nodes = None if decision.visits else _BRIEF_NODES
        unproved = np.flatnonzero(costs - bounds > 1e-10 * parts.scale)
        queue = unproved[np.argsort(-self._rises[unproved], kind="stable")].tolist()
        size = _FIRST_WAVE

        def solve(part: int) -> MipSolution:
            start = recourse[parts.columns(part)] if costs[part] < math.inf else None
            limit = bounds[part] + room if math.isfinite(room) else math.inf
            limit, scale = limit + 1e-9 * abs(limit), parts.scale[part]
            found = self._oracle.apply(partial(solve_part, decision.point, limit / scale, nodes, start), part)
            return attrs.evolve(found, bound=scale * found.bound)

        while queue and decision.bound < cutoff:
            room = cutoff - decision.bound
            wave, queue, size = queue[:size], queue[size:], min(2 * size, _LARGEST_WAVE)
            self.work += work_of_mips(parts, np.array(wave))
            for part, found in zip(wave, self._budget.map(solve, wave), strict=True):
                if found.bound > bounds[part]:
                    self._rises[part] += min(found.bound - bounds[part], 1e100)
                    bounds[part] = found.bound
                for values in found.solutions:
                    if (cost := float(parts.second.cost[parts.columns(part)] @ values)) < costs[part]:
                        costs[part], recourse[parts.columns(part)] = cost, values
