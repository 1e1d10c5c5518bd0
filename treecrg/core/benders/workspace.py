"""What the root, the tree and the heuristics share: the master, the second stage, and ways to try a point."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, Backends, Outcome
from treecrg.core.benders.candidates import Decision, Decisions
from treecrg.core.benders.master.cut_pool import FEASIBILITY, PERMANENT
from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.master.problem import Basis, Master, Relaxation
from treecrg.errors import SolverError
from treecrg.model.decomposition import Decomposition
from treecrg.numerics import tolerances
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.runtime.endings import Infeasible, UnboundedBlock
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Host
from treecrg.subproblems.recourse.batch import Batch, Primal, Relaxed
from treecrg.subproblems.recourse.duality import finished
from treecrg.subproblems.recourse.form import NO_INDICATOR, Form
from treecrg.subproblems.recourse.oracle import Oracle
from treecrg.subproblems.recourse.paths import PathBatch, grouped_by_path
from treecrg.subproblems.recourse.subproblems import Subproblems

_NUDGE, _BIG_M = 1e-5, 1e3
_WHOLE = 1e-7
_WORK_A_CUT = 300_000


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

    def __init__(
        self,
        tree: Decomposition,
        form: Form,
        subproblems: Subproblems,
        resources: Resources,
        monitor: Monitor,
    ) -> None:
        by_path = grouped_by_path(subproblems, form.first) if resources.kernels else None
        subproblems, kind = (by_path, PathBatch) if by_path else (subproblems, Batch)
        self.tree, self.form, self.subproblems, self.monitor = tree, form, subproblems, monitor
        self.compiled = resources.compiled
        self.first, self.budget, self.offset = form.first, monitor.budget, tree.offset + form.constant
        self.backend: Backend = resources.backends.master
        costs = np.abs(tree.program.cost)
        unit = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        self.master = Master(
            self.first, _floors(subproblems), unit, resources.compiled, self.backend, self.budget
        )
        self.oracle = Oracle(
            subproblems, kind, resources.host, self.budget, resources.batches, resources.compiled
        )
        self.decisions = Decisions(
            self.first, subproblems, self.oracle, resources.backends.pricing, self.budget
        )
        self.integers = np.flatnonzero(self.first.integer)
        self.is_discrete = bool(self.first.integer[self.decisions.linked].all())
        """Whether the second stage sees only integers, so that decisions can be ruled out one by one."""
        self.leader: Floats | None = None
        """The whole point of least LP value so far."""
        self.leader_value = math.inf
        self.cut_work = 0
        self._nudges = _nudges(form)
        self._anchored = False

    @property
    def work(self) -> int:
        return self.master.work + self.cut_work + self.decisions.work

    @property
    def cutoff(self) -> float:
        return self.monitor.cutoff - self.offset

    @property
    def target(self) -> float:
        """A node with a higher bound need not be looked at for now."""
        return min(self.cutoff, self.decisions.bound)

    def closes(self, bound: float) -> bool:
        return self.monitor.is_closed_by(bound + self.offset)

    def relax(self, lower: Floats, upper: Floats, basis: Basis | None) -> Relaxation:
        with self.monitor.phase("master"):
            relaxation = self.master.solve(lower, upper, basis, self.cutoff)
            if relaxation.bound == -math.inf:
                self._anchor()
                relaxation = self.master.solve(lower, upper, None, self.cutoff)
        return relaxation

    def fractional(self, point: Floats, tolerance: float = _WHOLE) -> Indices:
        values = point[self.integers]
        return self.integers[np.abs(values - values.round()) > tolerance]

    def cut(
        self, point: Floats, against: Relaxation | None = None, wanted: Flags | None = None
    ) -> tuple[Floats, int]:
        """Cut at a point. Returns a bound on each aggregate's cost there, and how many cuts were added.

        Duals at a 0-1 point are rarely unique. Those of a point nudged inward give the deepest of its cuts.
        """
        nudged = point + self._nudges * (0.5 - point)
        relaxed, values, added = self._cut(nudged, against, wanted)
        moved = relaxed.slopes @ (point - nudged)
        spurious = (relaxed.violations > 0) & (relaxed.violations + moved < 0.5 * relaxed.violations)
        if spurious.any() and self._nudges.any():
            self._nudges = np.zeros(len(point))
            _, values, more = self._cut(point, against, wanted)
            return values, added + more
        return values + moved, added

    def examine(self, point: Floats, against: Relaxation | None = None) -> int:
        """Cut at a whole point, and follow it up if it may win. Returns how many cuts were added."""
        values, added = self.cut(point, against)
        if self.value_of(point, values) < self.cutoff:
            added += self.follow_up(point, against)
        return added

    def follow_up(self, point: Floats, against: Relaxation | None = None, insist: bool = False) -> int:
        """Offer the LPs' solution at a whole point. If that does not settle it, it waits for its MIPs."""
        relaxed, values, added = self._cut(point, against, None, Primal.RELAXED)
        value = self.value_of(point, values)
        if value < self.leader_value and self.first.is_feasible(point):
            self.leader, self.leader_value = point, value
        whole = relaxed.primal[self.subproblems.second.integer]
        if value < self.cutoff and np.abs(whole - whole.round()).max(initial=0.0) < 1e-6:
            self.offer(point, relaxed.primal)
        if self.is_discrete and point not in self.decisions and (insist or value < self.cutoff):
            with self.monitor.phase("subproblems"):
                self.decisions.add(
                    point, np.where(_is_doubtful(relaxed), -math.inf, relaxed.values), self.cutoff
                )
        return added

    def value_of(self, point: Floats, values: Floats) -> float:
        return math.inf if (values == math.inf).any() else float(self.first.cost @ point + values.sum())

    def offer(self, point: Floats, recourse: Floats) -> None:
        if self.monitor.offer(self.tree.recover(self.form.recover(point, recourse))):
            self.monitor.record("solution", rows=len(self.master.rows))

    def visit(self, decision: Decision) -> None:
        with self.monitor.phase("subproblems"):
            self.decisions.visit(decision, lambda: self.cutoff, self.offer)

    def _cut(
        self, point: Floats, against: Relaxation | None, wanted: Flags | None, kept: Primal = Primal.NONE
    ) -> tuple[Relaxed, Floats, int]:
        with self.monitor.phase("cuts"):
            relaxed = self.oracle.relax(point, wanted, kept)
            self.cut_work += relaxed.work + _WORK_A_CUT
            values, infeasible = relaxed.costs, relaxed.violations > 0
            solved = np.flatnonzero(values > -math.inf)
            cuts = Cuts(
                point,
                np.where(infeasible[solved], FEASIBILITY, solved),
                np.where(infeasible, relaxed.violations, values)[solved],
                relaxed.slopes[solved],
            )
            return relaxed, values, self.master.add_cuts(cuts, against)

    def _anchor(self) -> None:
        """The cuts so far let the master's cost fall without end. The whole model's LP stops that."""
        if self._anchored:
            raise SolverError("the backend found the master unbounded above a bound; rescale the model")
        self._anchored, program = True, self.tree.program
        solution = finished(self.backend.lp(program), self.budget)
        if solution.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        if solution.outcome is Outcome.INFEASIBLE:
            raise Infeasible("the model's linear relaxation has no solution")
        row = sparse.csr_array(np.r_[self.first.cost, np.ones(self.subproblems.aggregates)][None])
        least = solution.value - self.form.constant - 1e-7 * abs(solution.value) - 1e-3 * self.master.unit
        self.master.add_rows(row, np.array([least]), np.array([PERMANENT]))
        self.cut(solution.primal[self.form.columns])


def _is_doubtful(relaxed: Relaxed) -> bool:
    """Whether the LPs miss by so little that the model's tolerance may forgive it."""
    return bool(0 < relaxed.violations.max(initial=0.0) < tolerances.FEASIBILITY)


def _floors(subproblems: Subproblems) -> Floats:
    cost, (lower, upper) = subproblems.second.cost, subproblems.second.loosest
    least = cost * np.where(cost > 0, lower, np.where(cost < 0, upper, 0.0))
    return np.bincount(subproblems.column_aggregate, least, subproblems.aggregates).astype(float)


def _nudges(form: Form) -> Floats:
    """How far toward one half to move each binary. The whole nudge would open a big-M row."""
    second, first = form.second, form.first
    reach = np.full(first.num_columns, _BIG_M)
    if second.matrix.nnz:
        largest = np.maximum.reduceat(np.abs(second.matrix.data), second.matrix.indptr[:-1])
        spans = np.abs(second.links.data) / np.repeat(largest, np.diff(second.links.indptr))
        np.maximum.at(reach, second.links.indices, spans)
    switched = second.indicator != NO_INDICATOR
    for off, on in (second.lower[:, switched], second.upper[:, switched]):
        moves = off != on
        np.maximum.at(reach, second.indicator[switched][moves], np.abs(on[moves] - off[moves]))
    return _NUDGE * _BIG_M / reach * (first.binary & (first.lower < first.upper))
