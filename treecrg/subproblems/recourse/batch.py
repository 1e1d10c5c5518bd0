"""Some aggregates of subproblems, solved together. A host places it, here or on a cluster."""

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.metered import lp_work
from treecrg.backends.protocol import Backend
from treecrg.numerics.arrays import Floats
from treecrg.runtime.budget import Budget
from treecrg.runtime.work import KERNEL_UNIT
from treecrg.subproblems.recourse.form import SecondStage
from treecrg.subproblems.recourse.lp import SubproblemLp, without_noise
from treecrg.subproblems.recourse.subproblems import IN_SIGHT, Subproblems

if TYPE_CHECKING:
    from treecrg.numerics.basis import Matrix
    from treecrg.subproblems.recourse.kernel import Lps

Answer = TypeVar("Answer")


class Primal(Enum):
    """Which solutions of the subproblems are wanted. A dive's are integer where it succeeds."""

    NONE = auto()
    RELAXED = auto()
    DIVED = auto()


class Relaxed(NamedTuple):
    """The subproblems' LPs at a point.

    Attributes:
        values: For each subproblem a lower bound; `inf` if it has no solution, `-inf` if one before it in
            its aggregate has none.
        costs: A lower bound for each aggregate.
        slopes: For each aggregate, those of its cost, or of its violation if it has one.
        violations: For each aggregate, by how much an infeasible subproblem misses; else 0.
        primal: All the subproblems' solutions, if they were asked for.
    """

    values: Floats
    costs: Floats
    slopes: Floats
    violations: Floats
    primal: Floats


class Batch:
    def __init__(self, subproblems: Subproblems, backend: Backend, budget: Budget) -> None:
        self._subproblems, self._backend, self._budget = subproblems, backend, budget
        self._cost = subproblems.second.cost / subproblems.scale[subproblems.of_column]
        self._lps: dict[int, SubproblemLp] = {}

    def relax(self, point: Floats, kept: Primal, compiled: bool) -> tuple[Relaxed, float]:
        """With the work, which the caller charges. The backend takes what the kernel leaves as nan."""
        own = self._subproblems
        values, primal = np.full(len(own), np.nan), np.zeros(len(self._cost))
        (slopes, sizes), violations = np.zeros((2, own.aggregates, len(point))), np.zeros(own.aggregates)
        start = steps = 0
        while compiled and start < len(own):
            from treecrg.subproblems.recourse.kernel import sweep

            self._budget.check()
            outputs = values, slopes, sizes, violations, primal
            start, spent = sweep(*self._arrays, start, point, kept is Primal.DIVED, *outputs)
            steps += spent
        slopes, work = without_noise(slopes, sizes), steps * KERNEL_UNIT
        for index in np.flatnonzero(np.isnan(values)).tolist():
            aggregate, scale, values[index] = own.aggregate[index], own.scale[index], -math.inf
            if violations[aggregate]:
                continue
            if index not in self._lps:
                self._lps[index] = SubproblemLp(self._second(index), self._backend, self._budget)
            cut = self._lps[index].tangent(point)
            work += lp_work(own.entries[index])
            if cut.primal is None:
                values[index], slopes[aggregate], violations[aggregate] = math.inf, cut.slope, cut.value
            else:
                values[index], primal[own.columns(index)] = scale * cut.value, cut.primal
                slopes[aggregate] += scale * cut.slope
        primal = primal[:0] if kept is Primal.NONE else primal
        costs = np.where(violations > 0, math.inf, np.bincount(own.aggregate, values))
        return Relaxed(values, costs, slopes, violations, primal), work

    def apply(self, task: Callable[[SecondStage, Backend, Budget], Answer], index: int) -> Answer:
        """Several threads may call this at once."""
        return task(self._second(index), self._backend, self._budget)

    def _second(self, index: int) -> SecondStage:
        own = self._subproblems
        columns, rows = own.columns(index), slice(*own.first_rows[index : index + 2])
        return attrs.evolve(own.second.restricted(rows, columns), cost=self._cost[columns])

    @cached_property
    def _arrays(self) -> "tuple[Matrix, Lps]":
        from treecrg.subproblems.recourse.kernel import Lps, by_row_and_column

        own, second = self._subproblems, self._subproblems.second
        factors = row_factors(second.matrix)
        matrix, links = (rows_times(entries, factors) for entries in (second.matrix, second.links))
        return by_row_and_column(matrix, own.first_rows, own.first_columns), Lps(
            first_rows=own.first_rows,
            first_columns=own.first_columns,
            aggregate=own.aggregate,
            scale=own.scale,
            cost=self._cost,
            integer=second.integer,
            lower=second.lower,
            upper=second.upper,
            indicator=second.indicator,
            row_lower=second.row_lower * factors,
            row_upper=second.row_upper * factors,
            link_starts=links.indptr.astype(np.uint32),
            link_columns=links.indices.astype(np.uint32),
            link_entries=links.data,
            states=np.zeros(sum(matrix.shape), np.int8),
        )


def row_factors(matrix: sparse.csr_array) -> Floats:
    """Powers of two that bring each row's largest entry near 1, as far as its least stays well in sight."""
    filled, factors = np.diff(matrix.indptr) > 0, np.ones(matrix.shape[0])
    sizes, starts = np.abs(matrix.data), matrix.indptr[:-1][filled]
    units = np.minimum(np.maximum.reduceat(sizes, starts), IN_SIGHT * np.minimum.reduceat(sizes, starts))
    factors[filled] = np.exp2(-np.log2(units).round())
    return factors


def rows_times(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    entries = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
