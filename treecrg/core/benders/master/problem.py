"""The master: the first stage, and for each cut aggregate a variable that cuts hold up to its cost."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from treecrg.core.benders.master.cut_pool import NO_AGGREGATE, PERMANENT, CutPool
from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.master.lp import MasterLp, Solved
from treecrg.core.benders.parameters import TUNED
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.simplex_states import AT_LOWER, BASIC, States
from treecrg.numerics.tolerances import ZERO
from treecrg.runtime import work
from treecrg.subproblems.recourse.form import Holds

Box = tuple[Floats, Floats]
"""Lower and upper bounds on the first stage."""


@attrs.frozen(eq=False)
class WarmStart:
    """Where to start an LP: the names of some rows, and the states of the columns and of those."""

    names: Indices
    states: States


@attrs.frozen(eq=False)
class Relaxation:
    """In true costs. Only the bound means anything if it is infinite or has reached the cutoff."""

    bound: float
    point: Floats
    costs: Floats
    reduced: Floats
    start: WarmStart


class Master:
    """`least_costs` bound the aggregates' costs at every integer point."""

    def __init__(self, first: Program, least_costs: Floats, new_lp: Callable[[Floats], MasterLp]) -> None:
        self.first, self.least_costs, self._count = first, least_costs, len(least_costs)
        self._new_lp, self._solves, self._named = new_lp, 0, 0
        self.pool = CutPool.empty(first.num_columns, self._count)
        self._lp = new_lp(np.r_[first.cost, np.ones(self._count)])
        rows = sparse.hstack([first.matrix, sparse.csr_array((first.num_rows, self._count))], format="csr")
        rows.eliminate_zeros()
        self.add_rows(rows, first.row_lower, PERMANENT, Holds.EVERYWHERE, first.row_upper)

    def fit_unit(self, size: float) -> None:
        """Tolerances are absolute, so the LP's unit of cost follows the size of the optimum."""
        unit = 2.0 ** math.floor(math.log2(size / math.sqrt(1 + self._count)))
        if unit != self.pool.unit:
            self.pool = self.pool.in_unit(unit)
            self._lp = self._new_lp(np.r_[self.first.cost / unit, np.ones(self._count)])

    def add_rows(
        self,
        matrix: sparse.csr_array,
        lower: Floats,
        kinds: Indices | int,
        holds: Indices | int,
        upper: Floats | float = math.inf,
    ) -> None:
        """Rows over the first stage and the aggregates' costs."""
        zeros = np.zeros(len(lower), int)
        names, self._named = self._named + np.arange(len(lower)), self._named + len(lower)
        labels = {"kinds": kinds + zeros, "holds": holds + zeros, "used": self._solves + zeros}
        self.pool = self.pool.extended(matrix, lower, upper + zeros, names=names, **labels)

    def add_cuts(self, cuts: Cuts, against: Relaxation | None = None) -> int:
        """Those that a relaxation violates, or all. Returns how many."""
        first, kinds, width = self.first, cuts.aggregates, self.pool.width
        work.charge_kernel(cuts.slopes.size)
        is_cost, least_costs = kinds != NO_AGGREGATE, self.least_costs.copy()
        np.maximum.at(least_costs, kinds[is_cost], cuts.least(first)[is_cost])
        self.least_costs = least_costs
        constants, slopes, holds = cuts.rows(np.append(least_costs, 0.0)[kinds], first)
        wanted = np.ones(len(kinds), dtype=bool)
        if against:
            excess = constants + slopes @ against.point - np.append(against.costs, 0.0)[kinds]
            wanted = excess > 2 * ZERO * np.where(is_cost, self.pool.unit, 1.0)
        if count := int(wanted.sum()):
            dense, kinds = np.column_stack([-slopes, is_cost])[wanted], kinds[wanted]
            row, column = np.nonzero(dense)
            places = np.where(column == width, column + kinds[row], column)
            arrays = dense[row, column], places, np.searchsorted(row, np.arange(count + 1))
            matrix = sparse.csr_array(arrays, (count, width + self._count))
            self.add_rows(matrix, constants[wanted], kinds, holds[wanted])
        return count

    def solve(self, box: Box, start: WarmStart | None, cutoff: float, recall: bool = True) -> Relaxation:
        """The LP within a box, on the rows of the start and, with `recall`, on all that the pool has."""
        self._solves += 1
        self._forget_idle_cuts()
        pool, unit, width, columns = self.pool, self.pool.unit, self.pool.width, self.pool.matrix.shape[1]
        lower, upper = np.append(box[0], self.least_costs / unit), np.append(box[1], [math.inf] * self._count)
        chosen, states = self._rows_and_states(start)
        while True:
            solved = self._lp.solve(pool, chosen, lower, upper, states, cutoff / unit)
            if solved.bound == -math.inf:
                new = np.setdiff1d(np.arange(len(pool)), chosen)
            elif solved.bound >= cutoff / unit or not recall:
                break
            else:
                new = self._most_violated(solved.values[:columns], chosen)
            if not len(new):
                break
            chosen = np.concatenate([chosen, new])
            states = np.concatenate([solved.states, np.full(len(new), BASIC, np.int8)])
        return Relaxation(
            solved.bound * unit,
            np.clip(solved.values[:width], *box),
            solved.values[width:columns] * unit,
            solved.reduced[:width] * unit,
            self._warm_start(solved, chosen),
        )

    def _rows_and_states(self, start: WarmStart | None) -> tuple[Indices, States]:
        pool, columns = self.pool, self.pool.matrix.shape[1]
        if start is None:
            rows = np.flatnonzero(pool.kinds == PERMANENT)
            return rows, np.repeat(np.array([AT_LOWER, BASIC], np.int8), [columns, len(rows)])
        places, exists = pool.find(start.names)
        return places[exists], np.concatenate([start.states[:columns], start.states[columns:][exists]])

    def _warm_start(self, solved: Solved, chosen: Indices) -> WarmStart:
        """The tight rows, and the first stage's own."""
        pool, columns = self.pool, self.pool.matrix.shape[1]
        states = solved.states[columns:]
        kept = (states != BASIC) | (pool.kinds[chosen] == PERMANENT)
        pool.used[chosen[kept]] = self._solves
        return WarmStart(pool.names[chosen[kept]], np.concatenate([solved.states[:columns], states[kept]]))

    def _most_violated(self, values: Floats, chosen: Indices) -> Indices:
        """For each aggregate one cut, and of the other rows as many as could be tight at once."""
        pool = self.pool
        work.charge(pool.matrix.nnz * work.KERNEL_UNIT)
        excess = pool.lower - pool.matrix @ values
        excess[chosen] = 0.0
        violated = np.flatnonzero(excess > ZERO)
        if not len(violated):
            return violated
        violated = violated[np.lexsort((-excess[violated], pool.kinds[violated]))]
        kinds = pool.kinds[violated]
        rank = np.arange(len(kinds)) - np.searchsorted(kinds, kinds)
        return violated[rank <= np.where(kinds >= 0, 0, pool.width)]

    def _forget_idle_cuts(self) -> None:
        """A full pool keeps the half that was used last. A small master has the room of a usual one."""
        pool = self.pool
        room = self.first.num_rows + TUNED.pool_rows_a_column * max(pool.matrix.shape[1], TUNED.aggregates)
        if len(pool) > 2 * room:
            used = np.where(pool.kinds == PERMANENT, math.inf, pool.used)
            self.pool = pool.only(np.sort(np.argsort(used, kind="stable")[-room:]))
