"""Whole first stages whose LPs leave them a chance to win. They wait for their MIPs, best bound first."""

import heapq
import math
from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from treecrg.backends.protocol import Backend, MipOptions, MipSolution, Outcome
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped
from treecrg.subproblems.recourse.batch import Primal, Relaxed
from treecrg.subproblems.recourse.mip import solve_mip, work_of_mip, work_of_mips
from treecrg.subproblems.recourse.oracle import Oracle
from treecrg.subproblems.recourse.subproblems import Subproblems

_DIVE, _BRIEF, _EXACT = range(3)
_BRIEF_NODES = 20
_FIRST_WAVE, _LARGEST_WAVE = 4, 64


@attrs.define(eq=False)
class Decision:
    """Values of the linked variables. `first_bound` is the least cost of a first stage that has them."""

    point: Floats
    first_bound: float
    bounds: Floats
    """For each part."""
    ticket: int
    visits: int = 0
    recourse: Floats | None = None
    """The subproblems' best solutions, from the first visit to the last."""
    costs: Floats | None = None

    @property
    def bound(self) -> float:
        return math.inf if (self.bounds == math.inf).any() else self.first_bound + float(self.bounds.sum())


class Decisions:
    """A few hard MIPs take most of the time, and their first nodes often show that a decision is beaten. So
    its first visit only dives for solutions, its second is brief, and only its third exact.
    """

    def __init__(
        self, first: Program, subproblems: Subproblems, oracle: Oracle, backend: Backend, budget: Budget
    ) -> None:
        self._first, self._subproblems, self._oracle = first, subproblems, oracle
        self._backend, self._budget = backend, budget
        self.linked: Flags = subproblems.second.linked
        self._waiting: list[tuple[float, int, Decision]] = []
        self._known: set[bytes] = set()
        self._rises = np.zeros(len(subproblems))
        self.settled, self.work = math.inf, 0
        self.rise = 0.0
        """The most that a visit has raised the bound of a decision that stayed in the running."""

    def __len__(self) -> int:
        return len(self._waiting)

    def __contains__(self, point: Floats) -> bool:
        return point[self.linked].tobytes() in self._known

    @property
    def bound(self) -> float:
        return self._waiting[0][0] if self._waiting else math.inf

    @property
    def best(self) -> Decision:
        return self._waiting[0][2]

    @property
    def freshest(self) -> Decision:
        """The best of those with the fewest visits: the likeliest to improve the cutoff for little work."""
        return min(self._waiting, key=lambda entry: (entry[2].visits, *entry[:2]))[2]

    @property
    def waiting(self) -> list[tuple[float, Floats]]:
        return [(bound, decision.point) for bound, _, decision in list(self._waiting)]

    def add(self, point: Floats, values: Floats, cutoff: float) -> None:
        """`values` bound the subproblems' costs at the point."""
        self._known.add(point[self.linked].tobytes())
        decision = Decision(point, -math.inf, values.copy(), len(self._known))
        if decision.bound < math.inf:
            self._complete(decision, cutoff - float(values.sum()))
        if not self._settles(decision, cutoff):
            heapq.heappush(self._waiting, (decision.bound, decision.ticket, decision))

    def visit(
        self, decision: Decision, cutoff: Callable[[], float], offer: Callable[[Floats, Floats], object]
    ) -> None:
        """Take a waiting decision one step further."""
        before = decision.bound
        if before < cutoff():
            if decision.visits == _DIVE:
                self._take_whole_solutions(decision, self._oracle.relax(decision.point, kept=Primal.DIVED))
            else:
                self._solve_subproblems(decision, cutoff())
            assert decision.costs is not None and decision.recourse is not None
            if decision.bound < cutoff():
                self.rise = max(self.rise, decision.bound - before)
                if np.isfinite(decision.costs).all():
                    offer(decision.point, decision.recourse)
        decision.visits += 1
        # A new list, as a checkpoint may be reading the old one.
        waiting = [entry for entry in self._waiting if entry[2] is not decision]
        if not self._settles(decision, cutoff()):
            waiting.append((decision.bound, decision.ticket, decision))
        heapq.heapify(waiting)
        self._waiting = waiting

    def work_of_visit(self, decision: Decision) -> int:
        return 0 if decision.visits == _DIVE else work_of_mips(self._subproblems, self._unproved(decision))

    def _unproved(self, decision: Decision) -> Indices:
        assert decision.costs is not None
        return np.flatnonzero(decision.costs - decision.bounds > 1e-10 * self._subproblems.scale)

    def _settles(self, decision: Decision, cutoff: float) -> bool:
        done = decision.bound >= cutoff or decision.visits > _EXACT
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
            decision.visits = _EXACT + 1

    def _take_whole_solutions(self, decision: Decision, relaxed: Relaxed) -> None:
        subproblems, program = self._subproblems, self._subproblems.second.at(decision.point)
        self.work += relaxed.work
        values = program.rounded(relaxed.primal)
        unsolved = ~np.isfinite(relaxed.values)
        unsolved[subproblems.of_column[np.abs(values - relaxed.primal) > 1e-9]] = True
        unsolved[np.searchsorted(subproblems.first_rows, program.broken_rows(values), side="right") - 1] = (
            True
        )
        decision.recourse = values
        decision.costs = np.where(
            unsolved, math.inf, np.bincount(subproblems.of_column, program.cost * values, len(subproblems))
        )
        decision.bounds = np.maximum(
            decision.bounds, np.where(relaxed.values < math.inf, relaxed.values, -math.inf)
        )

    def _solve_subproblems(self, decision: Decision, cutoff: float) -> None:
        """In waves whose cutoffs are set beforehand, and first those whose MIPs have raised bounds most."""
        subproblems, bounds, costs, recourse = (
            self._subproblems,
            decision.bounds,
            decision.costs,
            decision.recourse,
        )
        assert costs is not None and recourse is not None
        nodes = _BRIEF_NODES if decision.visits == _BRIEF else None
        unproved = self._unproved(decision)
        queue = unproved[np.argsort(-self._rises[unproved], kind="stable")].tolist()
        size = _FIRST_WAVE

        def solve(part: int) -> MipSolution:
            start = recourse[subproblems.columns(part)] if costs[part] < math.inf else None
            limit = bounds[part] + room if math.isfinite(room) else math.inf
            limit, scale = limit + 1e-9 * abs(limit), subproblems.scale[part]
            found = self._oracle.apply(partial(solve_mip, decision.point, limit / scale, nodes, start), part)
            return attrs.evolve(found, bound=scale * found.bound)

        while queue and decision.bound < cutoff:
            room = cutoff - decision.bound
            wave, queue, size = queue[:size], queue[size:], min(2 * size, _LARGEST_WAVE)
            self.work += work_of_mips(subproblems, np.array(wave))
            for part, found in zip(wave, self._budget.map(solve, wave), strict=True):
                if found.bound > bounds[part]:
                    self._rises[part] += min(found.bound - bounds[part], 1e100)
                    bounds[part] = found.bound
                for values in found.solutions:
                    if (cost := float(subproblems.second.cost[subproblems.columns(part)] @ values)) < costs[
                        part
                    ]:
                        costs[part], recourse[subproblems.columns(part)] = cost, values
