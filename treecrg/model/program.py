"""A mixed-integer program as bare arrays: what backends and kernels work on."""

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from treecrg.model import limits
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.incidence import spans
from treecrg.numerics.stretches import stretches
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING, ZERO


@attrs.frozen(eq=False, kw_only=True)
class Program:
    """Minimise `cost @ x` over `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    A missing bound is `inf` or `-inf`. The matrix is CSR with sorted indices and no repeated entry.
    It may be given in stages, and is then expanded when `matrix` is first read.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    _matrix: sparse.csr_array | StagedMatrix
    row_lower: Floats
    row_upper: Floats

    @classmethod
    def of_binaries(cls, cost: Floats, matrix: sparse.csr_array, low: Floats, high: Floats) -> "Program":
        lower, upper, integer = np.zeros(len(cost)), np.ones(len(cost)), np.ones(len(cost), dtype=bool)
        return cls(
            cost=cost, lower=lower, upper=upper, integer=integer, matrix=matrix, row_lower=low, row_upper=high
        )

    @property
    def matrix(self) -> sparse.csr_array:
        return self._matrix.expanded if isinstance(self._matrix, StagedMatrix) else self._matrix

    @property
    def staged(self) -> StagedMatrix | None:
        """The matrix in stages, if it is so large that expanding it is worth avoiding."""
        matrix = self._matrix
        return matrix if isinstance(matrix, StagedMatrix) and self.is_large else None

    @property
    def operator(self) -> sparse.csr_array | StagedMatrix:
        """The matrix as far as it multiplies a vector and gives some of its rows, which expands nothing."""
        return self.staged or self.matrix

    @property
    def num_entries(self) -> int:
        return int(self._matrix.nnz)

    @property
    def is_large(self) -> bool:
        return self.num_entries > limits.COMPETITIVE_ENTRIES

    @property
    def can_expand(self) -> bool:
        return not self.staged or self.staged.expanded_size <= limits.EXPANDED_SIZE

    @property
    def is_linear(self) -> bool:
        """Whether no integer variable has a choice."""
        return not (self.lower[self.integer] < self.upper[self.integer]).any()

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
        least = 0.0
        for cost, lower, upper in stretches(self.cost, self.lower, self.upper):
            least += float(cost[cost != 0] @ np.where(cost > 0, lower, upper)[cost != 0])
        return least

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
        matrix = self.operator[rows][:, columns]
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

    def sample(self) -> "Program":
        """Of a large program in stages, the part on a few nodes of each form."""
        staged = self.staged
        assert staged
        nodes, firsts = staged.representatives, (staged.first_rows, staged.first_columns)
        return self.restricted(*(spans(first[nodes], first[nodes + 1]) for first in firsts))

    def holding(self, values: Floats, free: Indices) -> "Program":
        """The program on the free columns, with every other at its value."""
        part, held = self.restricted(np.arange(self.num_rows), free), values.copy()
        held[free] = 0.0
        used = self.matrix @ held
        return attrs.evolve(part, row_lower=self.row_lower - used, row_upper=self.row_upper - used)

    def least_activity(self, sign: float = 1.0) -> Floats:
        """Of each row times the sign, within the variables' bounds."""
        if staged := self.staged:
            data = sign * staged.entries.data
            rising, falling = staged.with_entries(data.clip(min=0)), staged.with_entries(data.clip(max=0))
            least = rising @ self.lower
            return np.add(least, falling @ self.upper, out=least)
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
        np.rint(inside, out=inside, where=self.integer)
        inside += 0.0
        return inside

    def broken_rows(self, values: Floats, units: Floats | float = 1.0) -> Indices:
        """Each row's tolerance counts in its unit. A row of integers alone never gets more than in 1."""
        activity = self.operator @ values
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        suspects = np.flatnonzero(~(excess <= FEASIBILITY * np.min(units, initial=1.0)))
        units = np.broadcast_to(units, excess.shape)
        suspects = suspects[~(excess[suspects] <= FEASIBILITY * np.minimum(units[suspects], 1.0))]
        if not len(suspects):
            return suspects
        units = units[suspects]
        units = np.where(
            self.term_sizes(suspects, np.where(self.integer, 0.0, 1.0)) > 0, units, np.minimum(units, 1.0)
        )
        # Large continuous terms carry rounding error that no solver can avoid; integer terms do not.
        rounding = self.term_sizes(suspects, np.abs(values) * np.where(self.integer, ROUNDING, ZERO))
        return suspects[~(excess[suspects] <= FEASIBILITY * units + rounding)]

    def is_feasible(self, values: Floats) -> bool:
        """Whether the values satisfy bounds and rows within the tolerance, and integrality exactly."""
        whole = values[self.integer]
        return bool(
            np.isfinite(values).all()
            and all(
                (own >= lower - FEASIBILITY).all() and (own <= upper + FEASIBILITY).all()
                for own, lower, upper in stretches(values, self.lower, self.upper)
            )
            and (whole == np.round(whole)).all()
            and not len(self.broken_rows(values))
        )

    def term_sizes(self, rows: Indices, values: Floats) -> Floats:
        """Some rows of `abs(matrix) @ values`."""
        if staged := self.staged:
            return (staged.with_entries(np.abs(staged.entries.data)) @ values)[rows]
        return abs(self.matrix[rows]) @ values
