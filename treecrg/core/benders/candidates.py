"""Integer first stages whose LPs leave them a chance to win. Each is a node, and waits for its MIPs."""

import math
from collections.abc import Callable
from enum import IntEnum, auto
from functools import partial

import attrs
import numpy as np

from treecrg.backends.metered import mip_work
from treecrg.backends.protocol import Backend, MipOptions, MipSolution, Outcome
from treecrg.core.benders.parameters import TUNED
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import ZERO
from treecrg.runtime import work
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped
from treecrg.search.tree import BoundChanges, Node
from treecrg.subproblems.recourse.batch import Primal
from treecrg.subproblems.recourse.lp import solve_mip
from treecrg.subproblems.recourse.oracle import Oracle
from treecrg.subproblems.recourse.subproblems import Subproblems


class Visit(IntEnum):
    """A few hard MIPs take most of the time, and their first nodes often show that a candidate is beaten."""

    DIVE = auto()
    BRIEF = auto()
    EXACT = auto()
    NONE = auto()


@attrs.define(eq=False)
class Candidate:
    """Values of the linked variables. `first_bound` is the least cost of a first stage that has them.

    Each subproblem has its `bounds`; after the dive, also its best solution in `recourse`, and its `costs`.
    """

    point: Floats
    bounds: Floats
    first_bound: float = -math.inf
    due: Visit = Visit.DIVE
    recourse: Floats = attrs.Factory(lambda: np.zeros(0))
    costs: Floats = attrs.Factory(lambda: np.zeros(0))

    @property
    def bound(self) -> float:
        return math.inf if (self.bounds == math.inf).any() else self.first_bound + float(self.bounds.sum())


class Candidates:
    def __init__(self, first: Program, oracle: Oracle, backend: Backend, budget: Budget) -> None:
        self._first, self._subproblems, self._oracle = first, oracle.subproblems, oracle
        self._backend, self._budget = backend, budget
        self.linked: Flags = oracle.subproblems.second.linked
        self._waiting: dict[Candidate, Node[Candidate]] = {}
        self._known: set[bytes] = set()
        self._rises, self._work = np.zeros(len(oracle.subproblems)), 0.0
        self.bound = math.inf
        """The least of those that wait."""

    def __contains__(self, point: Floats) -> bool:
        return point[self.linked].tobytes() in self._known

    def add(self, point: Floats, values: Floats, cutoff: float) -> Node[Candidate]:
        """`values` bound the subproblems' costs at the point. The node must go into the tree."""
        candidate = Candidate(point, values.copy())
        if candidate.bound < math.inf:
            self._complete(candidate, cutoff - float(values.sum()))
        self._known.add(point[self.linked].tobytes())
        return self._node(candidate, cutoff)

    def early(self, allowance: float) -> Node[Candidate] | None:
        """The likeliest to improve the cutoff for little work, if all visits stay within the allowance."""
        if allowance <= self._work or not self._waiting:
            return None
        node = min(self._waiting.values(), key=lambda node: (node.data.due, node.bound))
        dives = node.data.due is Visit.DIVE
        needed = 0.0 if dives else _work_of_mips(self._subproblems, self._unproved(node.data))
        return node if self._work + needed < allowance else None

    def visit(
        self, candidate: Candidate, cutoff: Callable[[], float], offer: Callable[[Floats, Floats], object]
    ) -> Node[Candidate]:
        """Take a candidate one step further. Returns the node that takes the place of its old one."""
        began = work.done()
        del self._waiting[candidate]
        self.bound = min((node.bound for node in self._waiting.values()), default=math.inf)
        if candidate.bound < cutoff():
            if candidate.due is Visit.DIVE:
                self._dive(candidate)
            else:
                self._solve_mips(candidate, cutoff())
        if candidate.bound < cutoff() and np.isfinite(candidate.costs).all():
            offer(candidate.point, candidate.recourse)
        candidate.due, self._work = Visit(candidate.due + 1), self._work + work.done() - began
        return self._node(candidate, cutoff())

    def _node(self, candidate: Candidate, cutoff: float) -> Node[Candidate]:
        values = candidate.point[self.linked]
        node = Node(candidate.bound, BoundChanges(np.flatnonzero(self.linked), values, values), candidate)
        candidate.due = candidate.due if node.bound < cutoff else Visit.NONE
        if candidate.due is not Visit.NONE:
            self._waiting[candidate], self.bound = node, min(self.bound, node.bound)
        return node

    def _unproved(self, candidate: Candidate) -> Indices:
        sizes = self._subproblems.scale + np.abs(candidate.bounds)
        return np.flatnonzero(candidate.costs - candidate.bounds > ZERO * sizes)

    def _complete(self, candidate: Candidate, cutoff: float) -> None:
        """Give the variables that no subproblem sees their best values."""
        first, point = self._first, candidate.point
        if self.linked.all():
            candidate.first_bound = float(first.cost @ point) if first.is_feasible(point) else math.inf
            return
        lower, upper = (np.where(self.linked, point, ends) for ends in (first.lower, first.upper))
        options = MipOptions(limits=self._budget.limits(), cutoff=cutoff, start=point)
        found = self._backend.mip(attrs.evolve(first, lower=lower, upper=upper)).solve(options)
        work.charge(mip_work(first.matrix.nnz))
        self._work += mip_work(first.matrix.nnz)
        if found.outcome is Outcome.LIMIT:
            raise Stopped
        candidate.first_bound = found.bound
        if found.solutions:
            candidate.point = np.where(self.linked, point, found.solutions[0])
        else:
            candidate.due = Visit.NONE

    def _dive(self, candidate: Candidate) -> None:
        own, relaxed = self._subproblems, self._oracle.relax(candidate.point, kept=Primal.DIVED)
        program = own.second.at(candidate.point)
        candidate.recourse = values = program.rounded(relaxed.primal)
        unsolved = ~np.isfinite(relaxed.values)
        unsolved[own.of_column[np.abs(values - relaxed.primal) > ZERO]] = True
        unsolved[np.searchsorted(own.first_rows, program.broken_rows(values), side="right") - 1] = True
        candidate.costs = np.bincount(own.of_column, program.cost * values, len(own)).astype(float)
        candidate.costs[unsolved] = math.inf
        candidate.bounds = np.maximum(candidate.bounds, relaxed.values)

    def _solve_mips(self, candidate: Candidate, cutoff: float) -> None:
        """In waves whose cutoffs are set beforehand, and first those whose MIPs have raised bounds most."""
        bounds, costs, recourse = candidate.bounds, candidate.costs, candidate.recourse
        own, nodes = self._subproblems, TUNED.brief_nodes if candidate.due is Visit.BRIEF else None
        unproved = self._unproved(candidate)
        queue, size = unproved[np.argsort(-self._rises[unproved], kind="stable")].tolist(), 4

        def solve(index: int) -> MipSolution:
            start = recourse[own.columns(index)] if costs[index] < math.inf else None
            limit, scale = bounds[index] + room, own.scale[index]
            task = partial(solve_mip, candidate.point, (limit + ZERO * abs(limit)) / scale, nodes, start)
            found = self._oracle.apply(task, index)
            return attrs.evolve(found, bound=scale * found.bound)

        while queue and (room := cutoff - candidate.bound) > 0:
            wave, queue, size = queue[:size], queue[size:], 2 * size
            work.charge(_work_of_mips(own, wave))
            for index, found in zip(wave, self._budget.map(solve, wave), strict=True):
                if found.bound > bounds[index]:
                    self._rises[index] += found.bound - bounds[index]
                    bounds[index] = found.bound
                for values in found.solutions:
                    if (cost := float(own.second.cost[own.columns(index)] @ values)) < costs[index]:
                        costs[index], recourse[own.columns(index)] = cost, values


def _work_of_mips(subproblems: Subproblems, chosen: Indices | list[int]) -> float:
    return math.fsum(mip_work(entries) for entries in subproblems.entries[chosen].tolist())
