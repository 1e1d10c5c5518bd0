"""Some groups of parts, solved together. It is the object that a host places, here or on a cluster."""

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
from treecrg.subproblems.recourse.form import Second
from treecrg.subproblems.recourse.part_lp import PartLp
from treecrg.subproblems.recourse.parts import Parts

if TYPE_CHECKING:
    from treecrg.numerics.basis import Matrix
    from treecrg.subproblems.recourse.kernel import Scenarios

Answer = TypeVar("Answer")

LARGEST_BASIS = 1200
"""Beyond so many rows and as many columns, the backend's sparse factors beat the kernel's dense inverse."""
_TINY_VIOLATION = 1e-300


class Primal(Enum):
    """Which solutions of the parts are wanted. A dive's are whole where it succeeds."""

    NONE = auto()
    RELAXED = auto()
    DIVED = auto()


@attrs.frozen(eq=False, kw_only=True)
class Relaxed:
    """The parts' LPs at a point.

    Attributes:
        values: For each part a lower bound; `inf` if it has no solution, `-inf` if it was not solved.
        costs: The same for each group.
        slopes: For each group, those of its cost, or of its violation if it has one.
        violations: For each group, by how much an infeasible part misses; else 0.
        primal: All the parts' solutions, if they were asked for.
    """

    values: Floats
    costs: Floats
    slopes: Floats
    violations: Floats
    primal: Floats
    work: int


class Bundle:
    def __init__(self, parts: Parts, backend: Backend, budget: Budget) -> None:
        self._parts, self._backend, self._budget = parts, backend, budget
        sizes = np.minimum(np.diff(parts.first_rows), np.diff(parts.first_columns))
        self._suits_kernel = sizes.max() <= LARGEST_BASIS
        self._cost = parts.second.cost / parts.scale[parts.of_column]
        self._lps: dict[int, PartLp] = {}

    def relax(self, point: Floats, wanted: Flags, kept: Primal, compiled: bool) -> Relaxed:
        """Solve the LPs of the wanted groups."""
        parts, compiled = self._parts, compiled and self._suits_kernel
        values, primal = np.full(len(parts), -math.inf), np.zeros(len(self._cost))
        slopes, violations = np.zeros((parts.groups, len(point))), np.zeros(parts.groups)
        start = work = 0
        if not compiled:
            values[wanted[parts.group]] = np.nan
        while compiled and start < len(parts):
            from treecrg.subproblems.recourse.kernel import sweep

            self._budget.check()
            start, spent = sweep(
                *self._arrays, start, point, wanted, kept is Primal.DIVED, values, slopes, violations, primal
            )
            work += spent
        for part in np.flatnonzero(np.isnan(values)).tolist():
            group, scale, values[part] = parts.group[part], parts.scale[part], -math.inf
            if violations[group]:
                continue
            if part not in self._lps:
                self._lps[part] = PartLp(self._second(part), self._backend, self._budget)
            value, slope, solution = self._lps[part].relax(point)
            entries = np.diff(parts.second.matrix.indptr[parts.first_rows[part : part + 2]])[0]
            work += WORK_A_CALL + WORK_AN_ENTRY * int(entries)
            if solution is None:
                values[part], slopes[group], violations[group] = math.inf, slope, max(value, _TINY_VIOLATION)
            else:
                values[part], primal[parts.columns(part)] = scale * value, solution
                slopes[group] += scale * slope
        primal = primal[:0] if kept is Primal.NONE else primal
        costs = np.where(violations > 0, math.inf, np.bincount(parts.group, values))
        return Relaxed(
            values=values, costs=costs, slopes=slopes, violations=violations, primal=primal, work=work
        )

    def apply(self, task: Callable[[Second, Backend, Budget], Answer], part: int) -> Answer:
        """Several threads may call this at once."""
        return task(self._second(part), self._backend, self._budget)

    def _second(self, part: int) -> Second:
        parts = self._parts
        columns, rows = parts.columns(part), slice(*parts.first_rows[part : part + 2])
        return attrs.evolve(parts.second.restricted(rows, columns), cost=self._cost[columns])

    @cached_property
    def _arrays(self) -> "tuple[Matrix, Scenarios]":
        """With each row scaled by a power of two, so that its largest entry is near 1."""
        from treecrg.subproblems.recourse.kernel import Scenarios, by_row_and_column

        parts, second = self._parts, self._parts.second
        largest = np.maximum.reduceat(np.abs(second.matrix.data), second.matrix.indptr[:-1])
        factors = np.exp2(-np.round(np.log2(largest)))
        matrix, links = (_scaled(entries, factors) for entries in (second.matrix, second.links))
        return by_row_and_column(matrix, parts.first_rows, parts.first_columns), Scenarios(
            first_rows=parts.first_rows,
            first_columns=parts.first_columns,
            group=parts.group,
            scale=parts.scale,
            cost=self._cost,
            integer=second.integer,
            lower=second.lower,
            upper=second.upper,
            switch=second.switch,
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
