"""Nested Benders, with a trust region at the root and a start on a few scenarios."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from treecrg.backends.protocol import Backend, MipOptions
from treecrg.core.benders.nested import checkpoint
from treecrg.core.benders.nested.duals import Ledger
from treecrg.core.benders.nested.parameters import TUNED
from treecrg.core.benders.nested.passes import Passes, Trail
from treecrg.core.benders.nested.root import Point, Relaxation, Root, TrustRegion
from treecrg.core.benders.nested.solutions import Solutions
from treecrg.model.staging import Staging
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import ROUNDING
from treecrg.runtime.endings import Infeasible, Stopped
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Embedded, Host
from treecrg.subproblems.nodes.levels import levels_of
from treecrg.subproblems.recourse.lp import Unproved

_NO_SOLUTION = "no choice of the shared variables suits every block"


class NestedBenders:
    """Only the root may have integer variables. Costs count in the root's unit."""

    def __init__(self, staging: Staging, backend: Backend, host: Host, monitor: Monitor) -> None:
        program, matrix, budget = staging.program, staging.matrix, monitor.budget
        self._staging, self._monitor, self._is_remote = staging, monitor, not isinstance(host, Embedded)
        self._levels = levels = levels_of(program, matrix, TUNED.root_groups, TUNED.groups)
        self._ledger = Ledger(levels) if monitor.wants_duals and not program.integer.any() else None
        self.passes = Passes(staging, levels, Embedded(backend, budget), host, self._ledger)
        self._boxed, self._free = (
            Root(program, matrix, levels[0], self.passes.cuts[0], backend, budget) for _ in range(2)
        )
        self._whole = np.ones(levels[0].first_cells[1])
        self._solutions = Solutions(staging, levels, monitor, self._with_values if self._is_remote else None)
        self.region, self._idle = TrustRegion(), 0

    def run(self) -> None:
        """Until the gap is closed."""
        with self._handing_in():
            if self._staging.program.integer.any():
                self.open()
                self.relax()
                self._close_integers()
            else:
                self.relax()
        if self._ledger:
            duals = self._ledger.duals(self._master(self._free, self._whole).solved, self._staging.matrix)
            self._monitor.offer_duals(
                duals if self._staging.rows is None else duals[np.argsort(self._staging.rows)]
            )

    def resume(self) -> None:
        """Stored cuts lack the duals that made them, so a run for duals takes only the trust region."""
        if vault := self._monitor.vault:
            checkpoint.keep_in(
                vault, self._staging, self._levels, self.passes.cuts, self.region, not self._ledger
            )

    def open(self) -> None:
        """A first solution and a bound, from the integer point that is best for a few scenarios."""
        self._minimise(shares := next(self._samples()))
        for point in self._integer_points(shares, TUNED.sample_gap)[1][:1]:
            self._evaluate(point, self._whole)
            self._solutions.offer()
            self._prove()

    def relax(self) -> None:
        """Solve the linear relaxation."""
        is_known = np.isfinite(self._estimate(self.region.centre, self._whole))
        with self._handing_in():
            for shares in [self._whole] if is_known else self._samples():
                self._minimise(shares)

    def find_solution(self) -> None:
        """Any one. It proves no bound, so the staging may have other costs than the model."""
        while not self._monitor.has_solution:
            bound, points = self._integer_points(self._whole, math.inf)
            if not points:
                raise Infeasible(_NO_SOLUTION) if bound == math.inf else Stopped
            self._evaluate(points[0], self._whole)
            self._solutions.offer()

    def _samples(self) -> Iterator[Floats]:
        """Weights on ever more of the root's groups, and last 1 on all. A sample's cuts stay valid."""
        level, groups = self._levels[0], len(self._whole)
        masses = np.add.reduceat(self._levels[1].weight, level.cell_children[:-1])
        order = np.random.default_rng(0).permutation(np.flatnonzero(masses))
        count = math.ceil(TUNED.first_sample * groups / level.first_children[1])
        while 2 * count <= len(order) and len(self._levels) == 2:
            yield np.isin(np.arange(groups), order[:count]) * masses.sum() / masses[order[:count]].sum()
            count *= TUNED.growth
        yield self._whole

    def _minimise(self, shares: Floats) -> None:
        """The cost of the groups as they are weighed: a sample's roughly, and the whole's to the gap."""
        monitor, region, is_whole = self._monitor, self.region, shares is self._whole
        is_final = is_whole and not self._staging.program.integer.any()
        gap = monitor.tolerance if is_final else TUNED.sample_gap / (TUNED.growth if is_whole else 1)
        if region.centre and not self._evaluate(region.centre, shares):
            region.centre = None
        while not monitor.closed:
            point = self._master(self._boxed, shares).point
            hoped, held = self._estimate(point, shares), self._estimate(region.centre, shares)
            size = max(abs(held), monitor.unit / self._levels[0].unit[0])
            is_flat = math.isfinite(held) and held - hoped <= gap * size
            if is_whole and (is_flat or self._is_proof_due()):
                self._prove()
            if monitor.closed or (is_flat and not is_final):
                return
            if self._evaluate(point, shares):
                reached, held = self._estimate(point, shares), self._estimate(region.centre, shares)
                region.move(point, hoped, reached, held, is_flat)
            if np.abs(point.state).max(initial=0.0) * ROUNDING > 1:
                raise Unproved("the first stage grows without end")

    def _close_integers(self) -> None:
        """The backend solves the root on all its cuts, whose points are then cut."""
        monitor = self._monitor
        while not monitor.closed:
            gap = min(max(monitor.gap, monitor.tolerance) / 2, TUNED.sample_gap)
            bound, points = self._integer_points(self._whole, gap)
            if bound == math.inf and not monitor.has_solution:
                raise Infeasible(_NO_SOLUTION)
            monitor.prove(self._solutions.in_full(bound))
            for point in points:
                self._evaluate(point, self._whole)
            self._solutions.offer()
            self._record()
            if not points and not monitor.closed:
                monitor.budget.check()
                raise Unproved("the root has no bound")

    def _integer_points(self, shares: Floats, gap: float) -> tuple[float, list[Point]]:
        options = MipOptions(limits=self._monitor.budget.limits(), gap=min(gap, 1.0), solutions=TUNED.points)
        with self._monitor.phase("master"):
            return self._free.solve_integer(shares, options)

    def _master(self, root: Root, shares: Floats) -> Relaxation:
        self._monitor.budget.check()
        region = self.region if root is self._boxed and self.region.centre else None
        with self._monitor.phase("master"):
            relaxation = root.solve(shares, self.passes.turn, region)
        if relaxation.bound < math.inf:
            return relaxation
        if not region:
            raise Infeasible(_NO_SOLUTION)
        region.centre = None
        return self._master(root, shares)

    def _estimate(self, point: Point | None, shares: Floats) -> float:
        """What the cuts make of a point."""
        if point is None:
            return math.inf
        heights, counted = self.passes.cuts[0].heights(point.state, len(shares)), shares > 0
        if np.isneginf(heights[counted]).any():
            return -math.inf
        return point.cost + float(self._levels[0].ahead[0] * shares[counted] @ heights[counted])

    def _evaluate(self, point: Point, shares: Floats) -> bool:
        """A pass below the groups that have a share. Returns whether every node had a solution."""
        wanted, visits = shares > 0, self._boxed.visits(point, len(shares))
        with self._monitor.phase("cuts"):
            trail = self.passes.forward(visits, wanted, bool(wanted.all()) and not self._is_remote)
            self._idle = 0 if self.passes.backward(trail, wanted) else self._idle + 1
        if self._idle > TUNED.patience:
            raise Unproved("rounding errors keep the cuts from closing the gap")
        if (is_feasible := bool((trail.costs < math.inf).all())) and wanted.all():
            self._solutions.consider(point, trail)
        return is_feasible

    def _with_values(self, point: Point) -> Trail:
        return self.passes.forward(self._boxed.visits(point, len(self._whole)), self._whole > 0, True)

    def _is_proof_due(self) -> bool:
        """With many groups the root's LP costs as much as a pass, so it is seldom solved twice."""
        return (
            len(self._levels) > 2
            or self._monitor.bound == -math.inf
            or not self.passes.turn % TUNED.passes_a_proof
        )

    def _prove(self) -> None:
        self._monitor.prove(self._solutions.in_full(self._master(self._free, self._whole).bound))
        if self._solutions.would_close():
            self._solutions.offer()
        self._record()

    def _record(self) -> None:
        self._monitor.record("benders", rows=sum(map(len, self.passes.cuts)))

    @contextmanager
    def _handing_in(self) -> Iterator[None]:
        try:
            yield
        except (Stopped, Unproved):
            self._solutions.offer(may_solve=False)
            raise
