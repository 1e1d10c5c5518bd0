"""A pass: states go down the tree from the root's point, and cuts come back up (Birge 1985)."""

import math
from itertools import pairwise

import attrs
import numpy as np

from treecrg.core.benders.nested.cuts import Cuts
from treecrg.core.benders.nested.duals import Ledger
from treecrg.core.benders.nested.parameters import TUNED
from treecrg.core.benders.nested.sweeps import Sweep, Sweeper, Visits
from treecrg.model.staged import StagedMatrix
from treecrg.model.staging import Staging
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.safe_bounds import NOISE
from treecrg.numerics.tolerances import ZERO
from treecrg.subproblems.host import Embedded, Host
from treecrg.subproblems.nodes.arrays import FEASIBILITY_CUT
from treecrg.subproblems.nodes.levels import Level


@attrs.frozen(eq=False)
class Trail:
    """The sweeps of a forward pass, and for each but the last the next visit of each child.

    `costs` are those of the solutions below the root's cells; `inf` where some node has none.
    """

    sweeps: list[Sweep]
    next_visit: list[Indices]
    costs: Floats

    def solution(self, root: Floats, levels: list[Level], matrix: StagedMatrix) -> Floats:
        """A node takes the values of its twin below the visit that stood for its parent."""
        values, visit = np.empty(matrix.first_columns[-1]), np.zeros(1, dtype=int)
        values[: len(root)] = root
        for depth, sweep in enumerate(self.sweeps):
            above, nodes = levels[depth], levels[depth + 1].nodes
            parents = np.repeat(np.arange(len(visit)), np.diff(above.first_children))
            twins = (above.first_children[sweep.visits.nodes[visit]] - above.first_children[:-1])[parents]
            jobs = np.searchsorted(sweep.children, twins + np.arange(len(nodes)))
            widths = matrix.first_columns[nodes + 1] - matrix.first_columns[nodes]
            for width in np.unique(widths[widths > 0]).tolist():
                own = np.flatnonzero(widths == width)
                rows = np.lib.stride_tricks.sliding_window_view(values, width, writeable=True)
                rows[matrix.first_columns[nodes[own]]] = sweep.answer.jobs.primal[jobs[own], :width]
            visit = self.next_visit[depth][jobs] if depth < len(self.next_visit) else jobs
        return values


class Passes:
    """The last level, which has most of the nodes, is solved where the host places it."""

    def __init__(
        self, staging: Staging, levels: list[Level], here: Embedded, host: Host, ledger: Ledger | None
    ) -> None:
        self.cuts = [Cuts(level.future.max() + 1, len(level.state)) for level in levels]
        self._levels, self._budget, self._ledger, self.turn = levels, here.budget, ledger, 0
        self._sweepers = [
            Sweeper(staging.program, staging.matrix, above, level, host if level is levels[-1] else here)
            for above, level in pairwise(levels)
        ]

    def forward(self, root: Visits, wanted: Flags, primal: bool) -> Trail:
        """Below the wanted cells of the root."""
        self.turn += 1
        for cuts in self.cuts:
            cuts.forget(self.turn - max(TUNED.memory, self.turn // 3))
        sweeps, next_visit = [self._sweep(0, root, wanted, primal)], []
        for depth in range(1, len(self._sweepers)):
            visits, of_child = sweeps[-1].next_visits(self._levels[depth])
            if not len(visits.nodes):
                break
            next_visit.append(of_child)
            sweeps.append(self._sweep(depth, visits, None, primal))
        costs = _costs(sweeps[-1])
        for depth in range(len(next_visit), 0, -1):
            sweep, level, above = sweeps[depth - 1], self._levels[depth], self._levels[depth - 1]
            ahead = np.append(np.bincount(sweeps[depth].visit_of, costs), 0.0)[next_visit[depth - 1]]
            terms = np.where(ahead < math.inf, (level.weight * level.ahead)[sweep.children], 1.0) * ahead
            cells = np.repeat(np.arange(len(sweep.cells)), np.diff(above.cell_children)[sweep.cells])
            costs = _costs(sweep) + np.bincount(cells, terms)
        return Trail(sweeps, next_visit, costs)

    def backward(self, trail: Trail, wanted: Flags) -> int:
        """Returns how many cuts are new."""
        added = total = 0
        for depth in range(len(trail.sweeps) - 1, -1, -1):
            sweep = trail.sweeps[depth]
            if added:
                sweep = self._sweep(depth, sweep.visits, None if depth else wanted, primal=False)
            added = self._add_cuts(depth, sweep)
            total += added
        return total

    def _sweep(self, depth: int, visits: Visits, wanted: Flags | None, primal: bool) -> Sweep:
        cuts = self.cuts[depth + 1]
        sweep = self._sweepers[depth].sweep(
            visits, wanted, cuts.pool, self._budget, primal, bool(self._ledger)
        )
        cuts.mark(sweep.answer.jobs.is_used, self.turn)
        return sweep

    def _add_cuts(self, depth: int, sweep: Sweep) -> int:
        """Those that cut off what the visits' own cuts made of their groups."""
        level, answer, visit = self._levels[depth], sweep.answer, sweep.visit_of
        nodes, is_infeasible = sweep.visits.nodes[visit], answer.violation > 0
        group = sweep.cells - level.first_cells[nodes]
        value = np.where(is_infeasible, answer.violation, answer.value)
        with np.errstate(invalid="ignore"):
            gains = value - sweep.visits.costs[visit, group] > ZERO + NOISE * np.abs(value)
        new, group = np.flatnonzero(is_infeasible | gains), np.where(is_infeasible, FEASIBILITY_CUT, group)
        tangents = value[new], answer.slopes[new], sweep.visits.points[visit[new]]
        new = new[self.cuts[depth].add(level.future[nodes[new]], group[new], *tangents, self.turn)]
        if self._ledger:
            self._ledger.enter(depth, sweep, new)
        return len(new)


def _costs(sweep: Sweep) -> Floats:
    return np.where(sweep.answer.violation > 0, math.inf, sweep.answer.cost)
