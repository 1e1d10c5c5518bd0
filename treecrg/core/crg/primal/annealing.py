"""Population annealing over the binaries of a whole model, one replica in each lane.

Each row's penalty is just above the cost of a repair, so that swaps meet almost no barrier. After each
stage of the cooling, copies of the replicas that were cheapest during it replace the dearest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from treecrg.jit.compiler import kernel
from treecrg.jit.lanes import WIDTH, Table, below, floats, larger, load, store, table, where
from treecrg.numerics.arrays import Flags, Floats, Indices, Places

HOT, COLD = 0.2, 0.13
"""Temperatures, as shares of a dear variable's cost and of a cheap one's."""
_QUENCH_SWEEPS = 20
_STAGE_SWEEPS, _MOST_STAGES, _REPLACED = 20, 100, 8
_PENALTY_MARGIN = 1.02
_NOISE, _NOISE_ROWS = 2**16, 256

Singles = NDArray[np.float32]


class _Columns(NamedTuple):
    """The free variables in `matrix @ x <= limit`, scaled so that a row's excess is its penalty."""

    costs: Singles
    starts: Places
    rows: Places
    entries: Singles


class Annealer:
    """For the least `cost @ x` with `matrix @ x <= limit`. Some cost is not zero."""

    def __init__(
        self, cost: Floats, matrix: sparse.csr_array, limit: Floats, lower: Floats, upper: Floats
    ) -> None:
        cheap, dear = np.quantile(np.abs(cost[cost != 0]), [0.2, 0.9])
        self.first_point, self.free = lower > 0.5, np.flatnonzero(lower < upper)
        cost, excess, matrix = cost[self.free] / dear, matrix @ lower - limit, matrix[:, self.free]
        filled = np.flatnonzero(np.diff(matrix.indptr))
        sizes, matrix = np.where(cost == 0, cheap / dear, np.abs(cost)), matrix[filled]
        penalties = _PENALTY_MARGIN * _repair_costs(matrix, excess[filled], sizes)
        scaled = sparse.csc_array(matrix.multiply(penalties[:, None]))
        self.first_excess, self.coldest = excess[filled] * penalties, COLD * cheap / dear
        self.columns = _Columns(
            costs=cost.astype(np.float32),
            starts=scaled.indptr.astype(np.uint32),
            rows=scaled.indices.astype(np.uint32),
            entries=scaled.data.astype(np.float32),
        )
        self.noise = np.random.default_rng(0).exponential(size=_NOISE).astype(np.float32)

    def start(self, sweeps: int, rng: np.random.Generator) -> "Population":
        return Population(self, sweeps, rng)


def _repair_costs(matrix: sparse.csr_array, excess: Floats, sizes: Floats) -> Floats:
    """For each unit of a row's excess. Any variable repairs a clause; in other rows only the dearest may."""
    starts, entries = matrix.indptr[:-1], np.abs(matrix.data)
    is_clause = excess + np.add.reduceat(matrix.data.clip(min=0), starts) <= np.minimum.reduceat(
        entries, starts
    )
    repairs = sizes[matrix.indices] / entries
    return np.where(is_clause, np.minimum.reduceat(repairs, starts), np.maximum.reduceat(repairs, starts))


class Population:
    """One cooling. A replica's state is each variable's next flip, each row's excess, and its energy."""

    def __init__(self, annealer: Annealer, sweeps: int, rng: np.random.Generator) -> None:
        self._annealer, self._rng, count = annealer, rng, len(annealer.free)
        self._state = table(count + len(annealer.first_excess) + 2, np.float32)
        self._flips, self._excess, self._energy = np.split(self._state, [count, -2])
        self._flips[:], self._excess[:] = 1, annealer.first_excess[:, None]
        cooling = np.geomspace(HOT, annealer.coldest, sweeps)
        quench = annealer.coldest * np.geomspace(1, 0.002, _QUENCH_SWEEPS)
        self._temperatures = np.concatenate([cooling, quench]).astype(np.float32)
        self._done, self._stage = 0, max(_STAGE_SWEEPS, sweeps // _MOST_STAGES)

    def __call__(self, sweeps: int) -> Flags | None:
        """Take so many more sweeps. At the end, gives the best point, which may break rows."""
        annealer, end = self._annealer, min(self._done + sweeps, len(self._temperatures))
        while self._done < end:
            part = self._temperatures[self._done : min(end, (self._done // self._stage + 1) * self._stage)]
            offsets = self._rng.integers(_NOISE - _NOISE_ROWS * WIDTH, size=len(part))
            _sweep(annealer.columns, part, annealer.noise, offsets, self._flips, self._excess, self._energy)
            self._done += len(part)
            if not self._done % self._stage:
                self._select()
        if end < len(self._temperatures):
            return None
        point = annealer.first_point.copy()
        point[annealer.free] = self._flips[:, self._energy[0].argmin()] < 0
        return point

    def _select(self) -> None:
        ranked = np.argsort(self._energy[1], kind="stable")
        self._state[:, ranked[-_REPLACED:]] = self._state[:, ranked[:_REPLACED]]
        self._energy[0] -= self._energy[0].min()  # Single precision needs small numbers.
        self._energy[1] = 0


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
