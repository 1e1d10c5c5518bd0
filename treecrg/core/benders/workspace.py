"""What the root, the tree and the heuristics share: the master, the second stage, and ways to try a point."""

import math
from collections.abc import Callable
from functools import partial

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.metered import mip_work
from treecrg.backends.protocol import Backends, MipOptions, Outcome
from treecrg.core.benders.branching import Origin
from treecrg.core.benders.candidates import Candidate, Candidates
from treecrg.core.benders.master.cut_pool import NO_AGGREGATE, PERMANENT
from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.master.lp import MasterLp
from treecrg.core.benders.master.problem import Box, Master, Relaxation, WarmStart
from treecrg.core.benders.parameters import TUNED
from treecrg.model.decomposition import Decomposition
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING
from treecrg.runtime import work
from treecrg.runtime.endings import Infeasible, Stopped, UnboundedBlock
from treecrg.runtime.monitor import Monitor
from treecrg.search.tree import BoundChanges, Node, SearchTree
from treecrg.subproblems.host import Host
from treecrg.subproblems.recourse.batch import Batch, Primal, Relaxed
from treecrg.subproblems.recourse.form import Form, Holds
from treecrg.subproblems.recourse.lp import Unproved, finished
from treecrg.subproblems.recourse.oracle import Oracle
from treecrg.subproblems.recourse.paths import PathBatch, aggregated_by_path
from treecrg.subproblems.recourse.subproblems import Subproblems, split
from treecrg.subproblems.recourse.tightening import tightened


@attrs.frozen(kw_only=True)
class Resources:
    """Where and how the subproblems are solved."""

    backends: Backends
    host: Host
    batches: int
    kernels: bool
    compiled: Callable[[], bool]
    """Whether the kernels are allowed, and ready by now."""


class Workspace:
    """All its costs are the form's, without `offset`."""

    def __init__(self, star: Decomposition, in_first: Flags, resources: Resources, monitor: Monitor) -> None:
        form, subproblems = split(tightened(Form.of(star, in_first), monitor.budget), TUNED.aggregates)
        by_path = aggregated_by_path(subproblems, form.first) if resources.kernels else None
        subproblems, kind = (by_path, PathBatch) if by_path else (subproblems, Batch)
        self.star, self.form, self.subproblems, self.monitor = star, form, subproblems, monitor
        self.first, self.budget, self.offset = form.first, monitor.budget, star.offset + form.constant
        self.compiled, self._backend = resources.compiled, resources.backends.master
        self.root: Box = self.first.lower, self.first.upper
        new_lp = partial(MasterLp, self.compiled, self._backend, self.budget)
        self.master = Master(self.first, _least_costs(subproblems), new_lp)
        self.oracle = Oracle(subproblems, kind, resources.host, self.budget, resources.batches, self.compiled)
        self.candidates = Candidates(self.first, self.oracle, resources.backends.pricing, self.budget)
        self.tree = SearchTree[Origin | Candidate]([Node(-math.inf, BoundChanges(), Origin())])
        self.integers = np.flatnonzero(self.first.integer)
        self.is_discrete = bool(self.first.integer[self.candidates.linked].all())
        """Whether the second stage sees only integers, so that candidates can be ruled out one by one."""
        self._usual_cost, self._anchored = star.program.usual_cost, False

    @property
    def cutoff(self) -> float:
        return self.monitor.cutoff - self.offset

    @property
    def target(self) -> float:
        """A node with a higher bound need not be looked at for now."""
        return min(self.cutoff, self.candidates.bound)

    def closes(self, bound: float) -> bool:
        return self.monitor.is_closed_by(bound + self.offset)

    def fractional(self, point: Floats, tolerance: float = FEASIBILITY) -> Indices:
        values = point[self.integers]
        return self.integers[np.abs(values - values.round()) > tolerance]

    def relax(self, box: Box, start: WarmStart | None) -> Relaxation:
        """Solve the master within a box."""
        monitor = self.monitor
        size = abs(monitor.bound - self.offset) if math.isfinite(monitor.bound) else 0.0
        self.master.fit_unit(max(size, min(self._usual_cost, monitor.magnitude)))
        with monitor.phase("master"):
            while (relaxation := self.master.solve(box, start, self.cutoff)).bound == -math.inf:
                self._anchor()
                start = None
        return relaxation

    def separate(
        self, point: Floats, against: Relaxation | None = None, kept: Primal = Primal.NONE
    ) -> tuple[Relaxed, int]:
        """The LPs at a point, and how many of their Benders cuts were added: those violated, or all."""
        with self.monitor.phase("cuts"):
            relaxed = self.oracle.relax(point, kept)
            infeasible = relaxed.violations > 0
            kinds = np.where(infeasible, NO_AGGREGATE, np.arange(len(infeasible)))
            values = np.where(infeasible, relaxed.violations, relaxed.costs)
            cuts = Cuts(point, kinds, values, relaxed.slopes, self.form.holds)
            return relaxed, self.master.add_cuts(cuts, against)

    def evaluate(self, point: Floats, against: Relaxation | None = None, insist: bool = False) -> int:
        """Separate a new integer point, and offer the LPs' solution. Returns how many cuts were added.

        If it may still win then, it becomes a candidate.
        """
        if self.is_discrete and point in self.candidates:
            return 0
        relaxed, added = self.separate(point, against, Primal.RELAXED)
        value, integers = self.value_of(point, relaxed.costs), relaxed.primal[self.subproblems.second.integer]
        if value < self.cutoff and np.abs(integers - integers.round()).max(initial=0.0) < FEASIBILITY:
            self.offer(point, relaxed.primal)
        if self.is_discrete and (insist or value < self.cutoff):
            with self.monitor.phase("subproblems"):
                self.tree.add(self.candidates.add(point, relaxed.values, self.cutoff))
        return added

    def value_of(self, point: Floats, costs: Floats) -> float:
        return math.inf if (costs == math.inf).any() else float(self.first.cost @ point + costs.sum())

    def offer(self, point: Floats, recourse: Floats) -> None:
        self._offer(self.form.recover(point, recourse))

    def solve_extensive(self, box: Box, nodes: int | None = None) -> float:
        """The backend's bound on the extensive form within a box. With a limit, any solution is enough."""
        program, columns = self.star.program, self.form.columns
        program = attrs.evolve(program, lower=program.lower.copy(), upper=program.upper.copy())
        program.lower[columns], program.upper[columns] = box
        cutoff, limits = self.cutoff + self.form.constant, self.budget.limits(nodes=nodes)
        with self.monitor.phase("start"):
            mip = self._backend.mip(program, subproblem=False)
            found = mip.solve(MipOptions(limits=limits, cutoff=cutoff, gap=1.0 if nodes else 0.0))
        work.charge(mip_work(program.matrix.nnz))
        for values in found.solutions:
            self._offer(values)
        if found.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        if found.outcome is Outcome.LIMIT and not nodes:
            raise Stopped
        return found.bound - self.form.constant

    def _offer(self, values: Floats) -> None:
        if self.monitor.offer(self.star.recover(values)):
            self.monitor.record("solution", rows=len(self.master.pool))

    def _anchor(self) -> None:
        """The cuts so far let the master's cost fall without end. The extensive form's LP stops that."""
        if self._anchored:
            raise Unproved("the master has no bound")
        self._anchored = True
        solution = finished(self._backend.lp(self.star.program), self.budget)
        if solution.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        if solution.outcome is Outcome.INFEASIBLE:
            raise Infeasible("the model's linear relaxation has no solution")
        row = sparse.csr_array(np.r_[self.first.cost, np.ones(self.subproblems.aggregates)][None])
        least = solution.bound - self.form.constant - ROUNDING * abs(self.form.constant)
        self.master.add_rows(row, np.array([least]), PERMANENT, Holds.EVERYWHERE)
        self.separate(solution.primal[self.form.columns])


def _least_costs(subproblems: Subproblems) -> Floats:
    cost, (lower, upper) = subproblems.second.cost, subproblems.second.loosest
    least = cost * np.where(cost > 0, lower, np.where(cost < 0, upper, 0.0))
    least -= ROUNDING * np.abs(least)
    return np.bincount(subproblems.column_aggregate, least, subproblems.aggregates).astype(float)
