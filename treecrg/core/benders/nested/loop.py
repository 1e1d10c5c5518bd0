"""Nested Benders with a trust region at the root (Linderoth and Wright 2003), started on a few scenarios."""

import math
from collections.abc import Iterator

import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.benders.nested.duals import Ledger
from treecrg.core.benders.nested.parameters import TUNED
from treecrg.core.benders.nested.passes import Passes, Trail
from treecrg.core.benders.nested.root import Point, Relaxation, Root
from treecrg.core.benders.nested.sweeps import Sweeper
from treecrg.numerics.arrays import Floats
from treecrg.runtime import work
from treecrg.runtime.endings import Infeasible, Stopped
from treecrg.runtime.monitor import Monitor
from treecrg.structure.staging import Staging
from treecrg.subproblems.host import Embedded, Host
from treecrg.subproblems.nodes.levels import levels_of
from treecrg.subproblems.recourse.lp import Unproved


class NestedBenders:
    """Its costs count in the root's unit."""

    def __init__(self, staging: Staging, backend: Backend, host: Host, monitor: Monitor) -> None:
        program, matrix, budget = staging.program, staging.matrix, monitor.budget
        self._staging, self._monitor = staging, monitor
        self._levels = levels = levels_of(program, matrix, TUNED.root_groups, TUNED.groups)
        self._ledger = Ledger(levels) if monitor.wants_duals else None
        hosts = [*[Embedded(backend, budget)] * (len(levels) - 2), host]
        sweepers = [
            Sweeper(program, matrix, levels[depth], levels[depth + 1], place, TUNED.batches)
            for depth, place in enumerate(hosts)
        ]
        self.passes = Passes(levels, sweepers, budget, self._ledger)
        self._boxed, self._free = (
            Root(program, matrix, levels[0], self.passes.cuts[0], backend, budget) for _ in range(2)
        )
        self._groups, self._unit = int(levels[0].first_cells[1]), float(levels[0].unit[0])
        self._offset = float(monitor.model.program.cost @ staging.recovery.shift) if staging.recovery else 0.0
        self.centre: Point | None = None
        self.radius = math.inf
        self._relaxation: Relaxation | None = None
        self._best: tuple[Point, Trail] | None = None
        self._upper, self._offered_at = math.inf, -math.inf

    def run(self) -> None:
        try:
            for shares in self._samples():
                self._minimise(shares)
        except Stopped:
            self._offer()
            raise
        if self._ledger and self._relaxation:
            duals, rows = (
                self._ledger.duals(self._relaxation.solved, self._staging.matrix),
                self._staging.rows,
            )
            self._monitor.offer_duals(duals if rows is None else duals[np.argsort(rows)])

    def _samples(self) -> Iterator[Floats]:
        """Weights on ever more of the root's groups, and last 1 on all. A sample's cuts stay valid."""
        level, order = self._levels[0], np.random.default_rng(0).permutation(self._groups)
        masses = np.add.reduceat(self._levels[1].weight, level.cell_children[:-1])
        count = math.ceil(TUNED.first_sample * self._groups / level.first_children[1])
        while 2 * count <= self._groups and len(self._levels) == 2 and masses[order[:count]].any():
            shares = np.zeros(self._groups)
            shares[order[:count]] = masses.sum() / masses[order[:count]].sum()
            yield shares
            count *= TUNED.growth
        yield np.ones(self._groups)

    def _minimise(self, shares: Floats) -> None:
        is_whole, idle = bool(shares.all()), 0
        if self.centre and not self._evaluate(self.centre, shares)[0]:
            self.centre = None
        while not self._monitor.closed:
            self._monitor.budget.check()
            point = self._relax(self._boxed, shares).point
            hoped, held = self._estimate(point, shares), self._estimate(self.centre, shares)
            gap = self._monitor.tolerance if is_whole else TUNED.sample_gap
            is_flat = self.centre and held - hoped <= gap * max(abs(held), self._monitor.unit / self._unit)
            if is_flat and not is_whole:
                return
            if is_whole and (is_flat or self.passes.turn % 4 == 0 or len(self._levels) > 2):
                self._prove()
            if self._monitor.closed:
                return
            is_feasible, added = self._evaluate(point, shares, held - 0.1 * (held - hoped))
            if is_feasible:
                self._move(point, hoped, shares, bool(is_flat))
            if (idle := 0 if added else idle + 1) > 50:
                raise Unproved("rounding errors keep the cuts from closing the gap")

    def _move(self, point: Point, hoped: float, shares: Floats, is_flat: bool) -> None:
        """A better point becomes the centre. The box grows or shrinks with how well the cuts foretold it."""
        reached, held = self._estimate(point, shares), self._estimate(self.centre, shares)
        if self.centre is None:
            self.radius = min(self.radius, TUNED.first_radius * np.abs(point.state).max(initial=1.0))
        elif is_flat or 2 * reached < held + hoped:
            self.radius *= 1 + (
                2 * np.abs(point.state - self.centre.state).max(initial=0.0) > self.radius or is_flat
            )
        elif reached - held > held - hoped:
            self.radius *= TUNED.shrink
        if reached < held or self.centre is None:
            self.centre = point

    def _relax(self, root: Root, shares: Floats) -> Relaxation:
        with self._monitor.phase("master"):
            centre = self.centre if root is self._boxed else None
            relaxation = root.solve(shares, self.passes.turn, centre, self.radius)
            if relaxation.bound == math.inf and centre:
                self.centre = None
                return self._relax(root, shares)
        if relaxation.bound == math.inf:
            raise Infeasible("no choice of the shared variables suits every block")
        return relaxation

    def _estimate(self, point: Point | None, shares: Floats) -> float:
        """What the cuts make of a point."""
        if point is None:
            return math.inf
        heights, counted = self.passes.cuts[0].heights(point.state, self._groups), shares > 0
        return point.cost + float(self._levels[0].ahead[0] * shares[counted] @ heights[counted])

    def _evaluate(self, point: Point, shares: Floats, level: float = math.inf) -> tuple[bool, int]:
        """A pass. Returns whether every node had a solution, and how many cuts are new."""
        passes, wanted = self.passes, shares > 0
        passes.turn += 1
        for cuts in passes.cuts:
            cuts.forget(passes.turn - max(TUNED.memory, passes.turn // 3))
        with self._monitor.phase("cuts"):
            trail = passes.forward(self._boxed.visits(point, self._groups), wanted, bool(wanted.all()))
            added = passes.backward(trail, wanted)
        is_feasible = bool((trail.costs < math.inf).all())
        if is_feasible and wanted.all():
            if (cost := point.cost + float(self._levels[0].ahead[0] * trail.costs.sum())) < self._upper:
                self._upper, self._best = cost, (point, trail)
            if work.done() - self._offered_at > 1e-7 * self._staging.matrix.first_columns[-1]:
                self._offer()
        return is_feasible, added

    def _prove(self) -> None:
        monitor = self._monitor
        self._relaxation = self._relax(self._free, np.ones(self._groups))
        monitor.prove(self._unit * self._relaxation.bound + self._offset)
        if self._unit * (self._upper - self._relaxation.bound) <= monitor.tolerance * monitor.magnitude:
            self._offer()
        monitor.record("benders", rows=sum(map(len, self.passes.cuts)))

    def _offer(self) -> None:
        if self._best:
            (point, trail), staging, self._best = self._best, self._staging, None
            with self._monitor.phase("solutions"):
                values = trail.solution(point.values, self._levels, staging.matrix)
                self._monitor.offer(staging.recovery(values) if staging.recovery else values)
            self._upper, self._offered_at = (self._monitor.incumbent - self._offset) / self._unit, work.done()
