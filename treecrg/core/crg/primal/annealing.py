"""Population annealing (Hukushima and Iba 2003) over the binaries of a whole model, a replica in each lane.

Each row's penalty is just above the cost of a repair, so that swaps meet almost no barrier. After each
stage of the cooling, copies of the replicas that were cheapest during it replace the dearest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from treecrg.core.crg.parameters import TUNED
from treecrg.jit.compiler import kernel
from treecrg.jit.lanes import WIDTH, Table, below, floats, larger, load, store, table, where
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices, Places
from treecrg.runtime import work
from treecrg.runtime.budget import Budget
from treecrg.subproblems.pricing.shapes import binding_rows

_NOISE_ROWS = 256

Singles = NDArray[np.float32]


class _Columns(NamedTuple):
    """The free variables in `matrix @ x <= limit`, scaled so that a row's excess is its penalty."""

    costs: Singles
    starts: Places
    rows: Places
    entries: Singles


class Annealing:
    """A heuristic for a program of binaries with some cost. Each try is twice as long as the last."""

    def __init__(self, program: Program, budget: Budget, rng: np.random.Generator) -> None:
        self._program, self._budget, self._rng = program, budget, rng
        self._sweeps, self._failures = TUNED.first_sweeps, 0
        self._sweep_work = TUNED.flip_work * (program.matrix.nnz + program.num_columns)
        cost, (matrix, limit) = program.cost, binding_rows(program)
        cheap, dear = np.quantile(np.abs(cost[cost != 0]), [0.2, 0.9])
        self._free = free = np.flatnonzero(program.lower < program.upper)
        cost, excess, matrix = cost[free] / dear, matrix @ program.lower - limit, matrix[:, free]
        filled = np.flatnonzero(np.diff(matrix.indptr))
        sizes, matrix = np.where(cost == 0, cheap / dear, np.abs(cost)), matrix[filled]
        penalties = TUNED.repair_margin * _repair_costs(matrix, excess[filled], sizes)
        scaled = sparse.csc_array(matrix.multiply(penalties[:, None]))
        self._first_excess, self._coldest = excess[filled] * penalties, TUNED.cold * cheap / dear
        self._columns = _Columns(
            costs=cost.astype(np.float32),
            starts=scaled.indptr.astype(np.uint32),
            rows=scaled.indices.astype(np.uint32),
            entries=scaled.data.astype(np.float32),
        )
        self._noise = np.random.default_rng(0).exponential(size=_NOISE_ROWS**2).astype(np.float32)

    def next_work(self, means: Floats) -> float:
        if self._failures >= TUNED.failures:
            return math.inf
        return 2 * self._sweeps * self._sweep_work if self._sweeps > TUNED.first_sweeps else 0.0

    def run(self, means: Floats) -> list[Floats]:
        """Two coolings at once. The dynamic program may later combine the best parts of their points."""
        points = list(filter(self._program.is_feasible, self._budget.map(self._cool, self._rng.spawn(2))))
        self._sweeps, self._failures = 2 * self._sweeps, 0 if points else self._failures + 1
        return points

    def _cool(self, rng: np.random.Generator) -> Floats:
        """The best point, which may break rows. A replica is its next flips, its excesses and its energy."""
        count, stage = len(self._free), 2 * math.isqrt(self._sweeps)
        state = table(count + len(self._first_excess) + 2, np.float32)
        flips, excess, energy = np.split(state, [count, -2])
        flips[:], excess[:] = 1, self._first_excess[:, None]
        cooling = np.geomspace(TUNED.hot, self._coldest, self._sweeps)
        temperatures = np.append(cooling, self._coldest / np.arange(1, stage) ** 2).astype(np.float32)
        offsets = rng.integers(len(self._noise) - _NOISE_ROWS * WIDTH, size=len(temperatures))
        calls, replaced = math.ceil(stage * self._sweep_work / TUNED.least_work), WIDTH // 4
        for sweeps in np.array_split(np.arange(len(temperatures)), max(len(temperatures) // stage, 1)):
            ranked = np.argsort(energy[1], kind="stable")
            state[:, ranked[-replaced:]] = state[:, ranked[:replaced]]
            energy[0] -= energy[0].min()  # Single precision needs small numbers.
            energy[1] = 0
            for part in np.array_split(sweeps, calls):
                self._budget.check()
                _sweep(self._columns, temperatures[part], self._noise, offsets[part], flips, excess, energy)
        work.charge(self._sweeps * self._sweep_work)
        point = self._program.lower.copy()
        point[self._free] = flips[:, energy[0].argmin()] < 0
        return point


def _repair_costs(matrix: sparse.csr_array, excess: Floats, sizes: Floats) -> Floats:
    """For each unit of a row's excess. Any variable repairs a clause; in other rows only the dearest may."""
    starts, entries = matrix.indptr[:-1], np.abs(matrix.data)
    worst = excess + np.add.reduceat(matrix.data.clip(min=0), starts)
    is_clause = worst <= np.minimum.reduceat(entries, starts)
    repairs = sizes[matrix.indices] / entries
    return np.where(is_clause, np.minimum.reduceat(repairs, starts), np.maximum.reduceat(repairs, starts))


@kernel
def _sweep(
    columns: _Columns,
    temperatures: Singles,
    noise: Singles,
    offsets: Indices,
    flips: Table,
    excess: Table,
    energy: Table,
) -> None:
    """Offer each variable a flip at each temperature. `energy` has the present one, and a running sum."""
    costs, starts, rows, entries = columns.costs, columns.starts, columns.rows, columns.entries
    for sweep in range(len(temperatures)):
        thresholds, gained = noise[offsets[sweep] :], floats(0)
        for variable in range(len(costs)):
            first, last = np.uint64(starts[variable]), np.uint64(starts[variable + 1])
            flip = load(flips, variable)
            change = flip * costs[variable]
            for at in range(first, last):
                before = load(excess, rows[at])
                change += larger(before + flip * entries[at], 0) - larger(before, 0)
            taken = below(change, load(thresholds, variable % _NOISE_ROWS) * temperatures[sweep])
            if taken:
                move = where(taken, flip, 0)
                gained += where(taken, change, 0)
                store(flips, variable, flip - (move + move))
                for at in range(first, last):
                    store(excess, rows[at], load(excess, rows[at]) + move * entries[at])
        store(energy, 0, load(energy, 0) + gained)
        store(energy, 1, load(energy, 1) + load(energy, 0))
