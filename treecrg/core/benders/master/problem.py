"""The master: the first stage, and for each aggregate of subproblems a variable that cuts hold up to its cost."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend
from treecrg.core.benders.master.cut_pool import FEASIBILITY, PERMANENT, CutPool, Rows
from treecrg.core.benders.master.cuts import Cuts, flattened, least_values, steepest_slope
from treecrg.core.benders.master.lp import MasterLp, Solved, States
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.runtime.budget import Budget

_VIOLATED = 1e-8
_WORK_A_ROUND = 100_000
_STORED_CUTS_A_COLUMN = 30
_SPARE_ROWS_A_GROUP = 1
_UNIT_DRIFT = 30


@attrs.frozen(eq=False)
class Basis:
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
    basis: Basis


class Master:
    """Tolerances are absolute, so the LP counts costs in a `unit` that follows the size of the bound."""

    def __init__(
        self,
        first: Program,
        floors: Floats,
        unit: float,
        compiled: Callable[[], bool],
        backend: Backend,
        budget: Budget,
    ) -> None:
        self.first, self.floors, self.work = first, floors, 0
        self._width, self._aggregates = first.num_columns, len(floors)
        self._least_unit, self._solves = unit, 0
        self._solver = (compiled, backend, budget)
        self._store = CutPool(self._by_stage(1.0, unit))
        self._set_unit(unit)
        padded = sparse.hstack(
            [first.matrix, sparse.csr_array((first.num_rows, self._aggregates))], format="csr"
        )
        padded.eliminate_zeros()
        self._store.add(padded, first.row_lower, first.row_upper, np.full(first.num_rows, PERMANENT), 0)

    @property
    def rows(self) -> Rows:
        return self._store.rows

    def fit_unit(self, size: float) -> None:
        """`size` is about that of the optimum."""
        unit = max(size / (1 + self._aggregates), self._least_unit)
        if not 1 / _UNIT_DRIFT < unit / self.unit < _UNIT_DRIFT:
            self._store.keep(np.arange(len(self.rows)), self._by_stage(1.0, unit))
            self._set_unit(unit)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, kinds: Indices) -> None:
        """Rows `matrix @ (first stage, aggregates' costs) >= lower`."""
        matrix = matrix.copy()
        matrix.data *= self.rows.units[matrix.indices]
        self._store.add(matrix, lower, np.full(len(lower), math.inf), kinds, self._solves)

    def add_cuts(self, cuts: Cuts, against: Relaxation | None = None) -> int:
        """Those that a relaxation violates, or all. Returns how many."""
        first, is_cost = self.first, cuts.aggregates != FEASIBILITY
        aggregates = cuts.aggregates[is_cost]
        self.floors = self.floors.copy()
        np.maximum.at(self.floors, aggregates, least_values(cuts, first)[is_cost])
        floors = np.append(self.floors, 0.0)[cuts.aggregates]
        constants, slopes = flattened(cuts, floors, first, self.unit * is_cost)
        # A cost that is too small a part of its cut to be seen is given more weight, above its floor.
        largest = np.abs(slopes).max(axis=1, initial=0.0)
        bounded = is_cost & np.isfinite(floors)
        weights = np.where(bounded, np.maximum(largest / steepest_slope(self.unit), 1.0), is_cost)
        constants = constants + (weights - 1) * np.where(bounded, floors, 0.0)
        wanted = np.ones(len(constants), dtype=bool)
        if against:
            excess = (
                constants + slopes @ against.point - weights * np.append(against.costs, 0.0)[cuts.aggregates]
            )
            wanted = excess > 2 * _VIOLATED * np.maximum(largest, weights * self.unit)
        count = int(wanted.sum())
        if count:
            dense = np.column_stack([-slopes, weights * self.unit])[wanted]
            row, column = np.nonzero(dense)
            kinds = cuts.aggregates[wanted]
            places = np.where(column == self._width, column + kinds[row], column)
            starts = np.searchsorted(row, np.arange(count + 1))
            matrix = sparse.csr_array((dense[row, column], places, starts), (count, self.rows.width))
            self._store.add(matrix, constants[wanted], np.full(count, math.inf), kinds, self._solves)
        return count

    def solve(
        self,
        lower: Floats,
        upper: Floats,
        basis: Basis | None,
        cutoff: float = math.inf,
        rounds: float = math.inf,
    ) -> Relaxation:
        """The LP within a box, recalling violated cuts from the store for at most so many rounds."""
        self._solves += 1
        self._forget_idle_cuts()
        rows, unit = self.rows, self.unit
        lower = np.concatenate([lower, self.floors / unit])
        upper = np.concatenate([upper, np.full(self._aggregates, math.inf)])
        chosen, states = self._start(basis)
        while True:
            solved = self._lp.solve(rows, chosen, lower, upper, states, cutoff / unit)
            self.work += solved.work + _WORK_A_ROUND
            if solved.bound == -math.inf:
                new = np.setdiff1d(np.arange(len(rows)), chosen)
            elif solved.bound >= cutoff / unit or rounds <= 0:
                break
            else:
                new = self._most_violated(solved.values[: rows.width], chosen)
            if not len(new):
                break
            chosen, rounds = np.concatenate([chosen, new]), rounds - 1
            states = np.concatenate([solved.states, np.zeros(len(new), np.int8)])
        return Relaxation(
            max(solved.bound * unit, cutoff) if solved.bound >= cutoff / unit else solved.bound * unit,
            np.clip(solved.values[: self._width], lower[: self._width], upper[: self._width]),
            solved.values[self._width : rows.width] * unit,
            solved.reduced[: self._width] * unit,
            self._basis(solved, chosen),
        )

    def _by_stage(self, first: float, second: float) -> Floats:
        return np.repeat([first, second], [self._width, self._aggregates])

    def _set_unit(self, unit: float) -> None:
        self.unit = unit
        self._lp = MasterLp(np.r_[self.first.cost / unit, np.ones(self._aggregates)], *self._solver)

    def _start(self, basis: Basis | None) -> tuple[Indices, States]:
        rows = self.rows
        if basis is None:
            return rows.permanent, np.repeat(np.array([1, 0], np.int8), [rows.width, len(rows.permanent)])
        places, exists = rows.find(basis.names)
        return places[exists], np.concatenate(
            [basis.states[: rows.width], basis.states[rows.width :][exists]]
        )

    def _basis(self, solved: Solved, chosen: Indices) -> Basis:
        """The tight rows, and the few that are nearest to it."""
        rows = self.rows
        states = solved.states[rows.width :]
        kept = states != 0
        rows.used[chosen[kept]] = self._solves
        kept |= rows.kinds[chosen] == PERMANENT
        slack = np.where(kept, math.inf, solved.values[rows.width :] - rows.lower[chosen])
        kept[np.argsort(slack, kind="stable")[: _SPARE_ROWS_A_GROUP * self._aggregates]] = True
        return Basis(rows.names[chosen[kept]], np.concatenate([solved.states[: rows.width], states[kept]]))

    def _most_violated(self, values: Floats, chosen: Indices) -> Indices:
        """For each aggregate one cut, and a few of the other rows."""
        rows = self.rows
        self.work += len(rows.entries)
        excess = rows.lower - rows.matrix @ values
        excess[chosen] = 0.0
        violated = np.flatnonzero(excess > _VIOLATED)
        if not len(violated):
            return violated
        kinds = rows.kinds[violated]
        # A cut's last entry is that of its aggregate, which turns its excess into a cost.
        depth = excess[violated] / np.where(kinds >= 0, rows.entries[rows.starts[violated + 1] - 1], 1.0)
        order = np.lexsort((-depth, kinds))
        rank = np.arange(len(order)) - np.searchsorted(kinds[order], kinds[order])
        return violated[order[rank < np.where(kinds[order] >= 0, 1, 10)]]

    def _forget_idle_cuts(self) -> None:
        rows = self.rows
        room = len(rows.permanent) + 500 + _STORED_CUTS_A_COLUMN * rows.width
        if len(rows) > 1.3 * room:
            used = np.where(rows.kinds == PERMANENT, self._solves, rows.used)
            self._store.keep(np.sort(np.argsort(used, kind="stable")[-room:]))
