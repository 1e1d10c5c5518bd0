"""Some aggregates of subproblems, solved together. It is the object that a host places, here or on a cluster."""

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend
from treecrg.numerics.arrays import Flags, Floats
from treecrg.runtime.budget import Budget
from treecrg.subproblems.recourse.duality import WORK_A_CALL, WORK_AN_ENTRY
from treecrg.subproblems.recourse.form import SecondStage
from treecrg.subproblems.recourse.lp import SubproblemLp
from treecrg.subproblems.recourse.subproblems import Subproblems

if TYPE_CHECKING:
    from treecrg.numerics.basis import Matrix
    from treecrg.subproblems.recourse.kernel import Scenarios

Answer = TypeVar("Answer")

LARGEST_BASIS = 1200
"""Beyond so many rows and as many columns, the backend's sparse factors beat the kernel's dense inverse."""
_TINY_VIOLATION = 1e-300


class Primal(Enum):
    """Which solutions of the subproblems are wanted. A dive's are whole where it succeeds."""

    NONE = auto()
    RELAXED = auto()
    DIVED = auto()


@attrs.frozen(eq=False, kw_only=True)
class Relaxed:
    """The subproblems' LPs at a point.

    Attributes:
        values: For each part a lower bound; `inf` if it has no solution, `-inf` if it was not solved.
        costs: The same for each aggregate.
        slopes: For each aggregate, those of its cost, or of its violation if it has one.
        violations: For each aggregate, by how much an infeasible part misses; else 0.
        primal: All the subproblems' solutions, if they were asked for.
    """

    values: Floats
    costs: Floats
    slopes: Floats
    violations: Floats
    primal: Floats
    work: int


class Batch:
    def __init__(self, subproblems: Subproblems, backend: Backend, budget: Budget) -> None:
        self._subproblems, self._backend, self._budget = subproblems, backend, budget
        sizes = np.minimum(np.diff(subproblems.first_rows), np.diff(subproblems.first_columns))
        self._suits_kernel = sizes.max() <= LARGEST_BASIS
        self._cost = subproblems.second.cost / subproblems.scale[subproblems.of_column]
        self._lps: dict[int, SubproblemLp] = {}

    def relax(self, point: Floats, wanted: Flags, kept: Primal, compiled: bool) -> Relaxed:
        """Solve the LPs of the wanted aggregates."""
        subproblems, compiled = self._subproblems, compiled and self._suits_kernel
        values, primal = np.full(len(subproblems), -math.inf), np.zeros(len(self._cost))
        slopes, violations = np.zeros((subproblems.aggregates, len(point))), np.zeros(subproblems.aggregates)
        start = work = 0
        if not compiled:
            values[wanted[subproblems.aggregate]] = np.nan
        while compiled and start < len(subproblems):
            from treecrg.subproblems.recourse.kernel import sweep

            self._budget.check()
            start, spent = sweep(
                *self._arrays, start, point, wanted, kept is Primal.DIVED, values, slopes, violations, primal
            )
            work += spent
        for part in np.flatnonzero(np.isnan(values)).tolist():
            aggregate, scale, values[part] = subproblems.aggregate[part], subproblems.scale[part], -math.inf
            if violations[aggregate]:
                continue
            if part not in self._lps:
                self._lps[part] = SubproblemLp(self._second(part), self._backend, self._budget)
            value, slope, solution = self._lps[part].relax(point)
            entries = np.diff(subproblems.second.matrix.indptr[subproblems.first_rows[part : part + 2]])[0]
            work += WORK_A_CALL + WORK_AN_ENTRY * int(entries)
            if solution is None:
                values[part], slopes[aggregate], violations[aggregate] = (
                    math.inf,
                    slope,
                    max(value, _TINY_VIOLATION),
                )
            else:
                values[part], primal[subproblems.columns(part)] = scale * value, solution
                slopes[aggregate] += scale * slope
        primal = primal[:0] if kept is Primal.NONE else primal
        costs = np.where(violations > 0, math.inf, np.bincount(subproblems.aggregate, values))
        return Relaxed(
            values=values, costs=costs, slopes=slopes, violations=violations, primal=primal, work=work
        )

    def apply(self, task: Callable[[SecondStage, Backend, Budget], Answer], part: int) -> Answer:
        """Several threads may call this at once."""
        return task(self._second(part), self._backend, self._budget)

    def _second(self, part: int) -> SecondStage:
        subproblems = self._subproblems
        columns, rows = subproblems.columns(part), slice(*subproblems.first_rows[part : part + 2])
        return attrs.evolve(subproblems.second.restricted(rows, columns), cost=self._cost[columns])

    @cached_property
    def _arrays(self) -> "tuple[Matrix, Scenarios]":
        """With each row scaled by a power of two, so that its largest entry is near 1."""
        from treecrg.subproblems.recourse.kernel import Scenarios, by_row_and_column

        subproblems, second = self._subproblems, self._subproblems.second
        largest = np.maximum.reduceat(np.abs(second.matrix.data), second.matrix.indptr[:-1])
        factors = np.exp2(-np.round(np.log2(largest)))
        matrix, links = (_scaled(entries, factors) for entries in (second.matrix, second.links))
        return by_row_and_column(matrix, subproblems.first_rows, subproblems.first_columns), Scenarios(
            first_rows=subproblems.first_rows,
            first_columns=subproblems.first_columns,
            aggregate=subproblems.aggregate,
            scale=subproblems.scale,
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


def _scaled(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    entries = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
