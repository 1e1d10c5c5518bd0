"""A mixed-integer program as bare arrays: what backends and kernels work on."""

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING, ZERO


@attrs.frozen(eq=False, kw_only=True)
class Program:
    """Minimise `cost @ x` over `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    A missing bound is `inf` or `-inf`. The matrix is CSR with sorted indices and no repeated entry.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    @classmethod
    def of_binaries(cls, cost: Floats, matrix: sparse.csr_array, low: Floats, high: Floats) -> "Program":
        lower, upper, integer = np.zeros(len(cost)), np.ones(len(cost)), np.ones(len(cost), dtype=bool)
        return cls(
            cost=cost, lower=lower, upper=upper, integer=integer, matrix=matrix, row_lower=low, row_upper=high
        )

    @property
    def num_columns(self) -> int:
        return len(self.cost)

    @property
    def num_rows(self) -> int:
        return len(self.row_lower)

    @property
    def binary(self) -> Flags:
        """Integer variables within [0, 1], fixed ones included."""
        return self.integer & (self.lower > -1) & (self.upper < 2)

    @property
    def entry_rows(self) -> Indices:
        """The row of each entry of the matrix."""
        return np.repeat(np.arange(self.num_rows), np.diff(self.matrix.indptr))

    @property
    def whole_rows(self) -> Flags:
        """Those with no continuous variable."""
        if self.integer.all():
            return np.ones(self.num_rows, dtype=bool)
        return abs(self.matrix) @ ~self.integer == 0

    @property
    def least_cost(self) -> float:
        """The bound that the variables' own bounds give."""
        costed = self.cost != 0
        return float(self.cost[costed] @ np.where(self.cost > 0, self.lower, self.upper)[costed])

    @property
    def usual_cost(self) -> float:
        return float(np.median(np.abs(self.cost[self.cost != 0]))) if self.cost.any() else 1.0

    def tie_rows(self) -> tuple[Indices, Indices, Indices]:
        """The rows that say `x[a] == x[b]`, with their `a` and `b`."""
        starts, columns, entries = self.matrix.indptr, self.matrix.indices, self.matrix.data
        rows = np.flatnonzero((np.diff(starts) == 2) & (self.row_lower == 0) & (self.row_upper == 0))
        rows = rows[entries[starts[rows]] == -entries[starts[rows] + 1]]
        return rows, columns[starts[rows]], columns[starts[rows] + 1]

    def relaxed(self) -> "Program":
        return attrs.evolve(self, integer=np.zeros_like(self.integer))

    def restricted(self, rows: Indices, columns: Indices) -> "Program":
        """The program on some rows and columns; other columns' entries in those rows are dropped."""
        matrix = self.matrix[rows][:, columns]
        matrix.sort_indices()
        return Program(
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            matrix=matrix,
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )

    def holding(self, values: Floats, free: Indices) -> "Program":
        """The program on the free columns, with every other at its value."""
        part, held = self.restricted(np.arange(self.num_rows), free), values.copy()
        held[free] = 0.0
        used = self.matrix @ held
        return attrs.evolve(part, row_lower=self.row_lower - used, row_upper=self.row_upper - used)

    def least_activity(self, sign: float = 1.0) -> Floats:
        """Of each row times the sign, within the variables' bounds."""
        entries, columns = sign * self.matrix.data, self.matrix.indices
        extremes = np.where(entries > 0, self.lower[columns], self.upper[columns])
        terms = entries * np.where(entries, extremes, 0.0)
        return np.bincount(self.entry_rows, terms, self.num_rows).astype(float)

    def binding(self) -> "Program":
        """The program without the rows that every point within its bounds satisfies."""
        holds = (self.least_activity() >= self.row_lower) & (-self.least_activity(-1.0) <= self.row_upper)
        return self.with_rows(np.flatnonzero(~holds)) if holds.any() else self

    def with_rows(self, rows: Indices) -> "Program":
        return attrs.evolve(
            self, matrix=self.matrix[rows], row_lower=self.row_lower[rows], row_upper=self.row_upper[rows]
        )

    def extended(
        self, rows: sparse.csr_array, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0
    ) -> "Program":
        """With `low <= rows @ x <= high` too. Their further columns are continuous variables in [0, 1]."""
        own, (height, width), added = self.matrix, rows.shape, rows.shape[1] - self.num_columns
        wider = sparse.csr_array((own.data, own.indices, own.indptr), (self.num_rows, width))
        return Program(
            cost=np.append(self.cost, np.full(added, cost)),
            lower=np.append(self.lower, np.zeros(added)),
            upper=np.append(self.upper, np.ones(added)),
            integer=np.append(self.integer, np.zeros(added, dtype=bool)),
            matrix=sparse.vstack([wider, rows], "csr"),
            row_lower=np.append(self.row_lower, np.full(height, low)),
            row_upper=np.append(self.row_upper, np.full(height, high)),
        )

    def with_cutoff(self, cutoff: float) -> "Program":
        return self.extended(sparse.csr_array(self.cost[None]), -np.inf, cutoff)

    def rounded(self, values: Floats) -> Floats:
        """The values moved into their bounds, with integers made exact and no negative zero."""
        inside = np.clip(values, self.lower, self.upper)
        return np.where(self.integer, np.round(inside), inside) + 0.0

    def broken_rows(self, values: Floats, units: Floats | float = 1.0) -> Indices:
        """Each row's tolerance counts in its unit. A row of integers alone never gets more than in 1."""
        activity = self.matrix @ values
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        suspects = np.flatnonzero(~(excess <= FEASIBILITY * np.minimum(units, 1.0)))
        if not len(suspects):
            return suspects
        sizes, units = abs(self.matrix[suspects]), np.broadcast_to(units, excess.shape)[suspects]
        units = np.where(sizes @ ~self.integer > 0, units, np.minimum(units, 1.0))
        # Large continuous terms carry rounding error that no solver can avoid; integer terms do not.
        rounding = sizes @ (np.abs(values) * np.where(self.integer, ROUNDING, ZERO))
        return suspects[~(excess[suspects] <= FEASIBILITY * units + rounding)]

    def is_feasible(self, values: Floats) -> bool:
        """Whether the values satisfy bounds and rows within the tolerance, and integrality exactly."""
        whole = values[self.integer]
        return bool(
            np.isfinite(values).all()
            and (values >= self.lower - FEASIBILITY).all()
            and (values <= self.upper + FEASIBILITY).all()
            and (whole == np.round(whole)).all()
            and not len(self.broken_rows(values))
        )
