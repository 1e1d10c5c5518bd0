"""Simulated annealing over the binaries of a whole model, with a penalty on broken rows.

Each row's penalty is just above the cost of its cheapest repair, so that swaps meet almost no barrier. On
sparse packing and covering models this comes within a percent of the optimum in milliseconds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from treecrg.kernels.compiler import kernel
from treecrg.model.arrays import Flags, Floats, Indices

# Temperatures are shares of a dear variable's cost and of a cheap one's.
HOT, COLD = 0.25, 0.1
_QUENCH_SWEEPS = 50
_PENALTY_MARGIN = 1.02
_NOISE = 2**16

Singles = NDArray[np.float32]


class _Rows(NamedTuple):
    """`matrix @ x <= limit` by row and by variable, scaled so that a row's excess is its penalty."""

    starts: Indices
    variables: Indices
    entries: Singles
    variable_starts: Indices
    variable_rows: Indices
    variable_entries: Singles


class Annealer:
    """For the least `cost @ x` with `matrix @ x <= limit`. Some cost is not zero."""

    def __init__(
        self, cost: Floats, matrix: sparse.csr_array, limit: Floats, lower: Floats, upper: Floats
    ) -> None:
        cheap, dear = np.quantile(np.abs(cost[cost != 0]), [0.2, 0.9])
        self._cost, self._coldest = cost / dear, COLD * cheap / dear
        filled = np.flatnonzero(np.diff(matrix.indptr))
        matrix, limit = matrix[filled], limit[filled]
        sizes = np.where(cost == 0, cheap / dear, np.abs(self._cost))
        penalties = _PENALTY_MARGIN * np.minimum.reduceat(
            sizes[matrix.indices] / np.abs(matrix.data), matrix.indptr[:-1]
        )
        scaled = sparse.csr_array(matrix.multiply(penalties[:, None]))
        self._rows = _Rows(*_arrays(scaled), *_arrays(scaled.tocsc()))
        self._excess = scaled @ lower - limit * penalties
        self._start, self._fixed = lower > 0.5, lower >= upper
        self._noise = np.random.default_rng(0).exponential(size=_NOISE + len(cost)).astype(np.float32)

    def start(self, sweeps: int, rng: np.random.Generator) -> Callable[[int], Flags | None]:
        """A function that takes so many more sweeps, and at the end gives a point, which may break rows."""
        direction = np.where(self._start, -1, 1).astype(np.float32)
        change = np.where(self._fixed, np.inf, self._cost).astype(np.float32)
        excess = self._excess.astype(np.float32)
        _add_penalties(self._rows, direction, excess, change)
        temperatures = np.concatenate(
            [np.geomspace(HOT, self._coldest, sweeps), self._coldest * np.geomspace(1, 0.002, _QUENCH_SWEEPS)]
        ).astype(np.float32)

        def advance(count: int) -> Flags | None:
            nonlocal temperatures
            part, temperatures = temperatures[:count], temperatures[count:]
            offsets = rng.integers(_NOISE, size=len(part))
            _sweep(self._rows, part, self._noise, offsets, direction, excess, change)
            return None if len(temperatures) else direction < 0

        return advance


def _arrays(matrix: sparse.csr_array | sparse.csc_array) -> tuple[Indices, Indices, Singles]:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.astype(np.float32)


@kernel
def _add_penalties(rows: _Rows, direction: Singles, excess: Singles, change: Singles) -> None:
    for row in range(len(excess)):
        for at in range(rows.starts[row], rows.starts[row + 1]):
            moved = excess[row] + direction[rows.variables[at]] * rows.entries[at]
            change[rows.variables[at]] += max(moved, 0) - max(excess[row], 0)


@kernel
def _sweep(
    rows: _Rows,
    temperatures: Singles,
    noise: Singles,
    offsets: Indices,
    direction: Singles,
    excess: Singles,
    change: Singles,
) -> None:
    """Offer each variable a flip at each temperature. `change` holds what each flip would cost."""
    starts, variables, entries, zero = rows.starts, rows.variables, rows.entries, np.float32(0)
    for sweep in range(len(temperatures)):
        temperature, thresholds = temperatures[sweep], noise[offsets[sweep] :]
        for flipped in range(len(change)):
            if not change[flipped] < temperature * thresholds[flipped]:
                continue
            undo, sign = -change[flipped], direction[flipped]
            for place in range(rows.variable_starts[flipped], rows.variable_starts[flipped + 1]):
                row = rows.variable_rows[place]
                before = excess[row]
                after = excess[row] = before + sign * rows.variable_entries[place]
                shift = max(before, zero) - max(after, zero)
                for at in range(starts[row], starts[row + 1]):
                    move = direction[variables[at]] * entries[at]
                    change[variables[at]] += shift + max(after + move, zero) - max(before + move, zero)
            direction[flipped], change[flipped] = -sign, undo
