"""Why a model has no solution: a few of its rows and bounds that cannot all hold."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Literal

import attrs
import numpy as np

from treecrg.analysis.constraints import Constraints
from treecrg.analysis.fixing import holding, misfits
from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.errors import SolverError
from treecrg.formats.display import listed, number
from treecrg.model.outcomes import Lineage
from treecrg.model.partition import UNASSIGNED
from treecrg.model.problem import Problem
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, ZERO
from treecrg.runtime.budget import Budget, Limits

MOST_MEMBERS = 1_000
"""A larger set explains nothing."""
SHARE_OF_TIME = 0.3
"""Of the time that is left, for a solve that others must follow."""

Kind = Literal["row", "lower bound", "upper bound", "fixed value"]
_COLUMN_KINDS: tuple[Kind, ...] = ("lower bound", "upper bound", "fixed value")


@attrs.frozen(kw_only=True)
class Member:
    """A row of a conflict, or a variable's bound or fixed value, which is then `value`."""

    kind: Kind
    name: str
    block: str | None
    value: float | None = None


def find_conflict(
    problem: Problem, fixed: Floats, backend: Backend, budget: Budget, seconds: float
) -> tuple[tuple[Member, ...], bool]:
    """A set that is proved to have no solution, and whether it is proved to need every member.

    The model must be infeasible with the variables held at `fixed`, where NaN leaves one free. Variables keep
    their types: a binary's 0 and 1 are no members. The set is empty if no small one was found in time.
    """
    search = _DeletionFilter(problem, fixed, backend, budget, time.monotonic() + seconds)
    rows, limits = search.at_a_glance() or (search.by_solving(), None)
    if len(rows) > MOST_MEMBERS:
        return (), False
    if limits is None:
        limits = search.limits_of(search.constraints.columns_in(rows))
    limits = search.needed(limits, lambda kept: search.fails(rows, kept))
    return tuple(_members(problem, search, rows, limits)), search.is_sure


def conflict_text(members: Sequence[Member]) -> str:
    def text(member: Member) -> str:
        if member.value is not None:
            sign = {"lower bound": ">=", "upper bound": "<="}.get(member.kind, "fixed at")
            return f"{member.name!r} {sign} {number(member.value)}"
        return f"row {member.name!r}" + ("" if member.block is None else f" in {member.block!r}")

    return listed(map(text, members))


class _DeletionFilter:
    """Drops what the rest is infeasible without (Chinneck and Dravnieks 1991).

    A row is a place in `constraints`. A limit is one in `values`, flattened: each variable's lower bound,
    upper bound and fixed value.
    """

    def __init__(
        self, problem: Problem, fixed: Floats, backend: Backend, budget: Budget, deadline: float
    ) -> None:
        self.constraints, self.is_sure = Constraints(problem), True
        self._backend, self._budget, self._deadline = backend, budget, deadline
        own, whole = self.constraints.program, self.constraints.whole.program
        fixed = fixed / self.constraints.scaling.columns
        self._linear = holding(attrs.evolve(whole, cost=np.zeros(whole.num_columns)), fixed)
        self.values = np.column_stack([own.lower, own.upper, fixed[: own.num_columns]])
        is_binary = own.integer & (own.lower == 0) & (own.upper == 1)
        self._loosest = np.where(is_binary[:, None], [0.0, 1.0, np.nan], [-np.inf, np.inf, np.nan])
        self._is_limit = np.isfinite(self.values) & (self.values != self._loosest)

    def at_a_glance(self) -> tuple[Indices, Indices | None] | None:
        """A variable with no value, or a row that its variables' bounds put out of reach."""
        own, linear = self.constraints.program, self._linear
        for column in np.flatnonzero((own.lower > own.upper + FEASIBILITY) | misfits(own, self.values[:, 2])):
            return np.zeros(0, dtype=int), self.limits_of(np.array([column]))
        low = np.maximum(linear.least_activity(), linear.row_lower)
        high = np.minimum(-linear.least_activity(-1.0), linear.row_upper)
        rows = self.constraints.of_row[low > high + FEASIBILITY + ZERO * np.abs(high)]
        return (rows[:1], None) if len(rows) and rows[0] not in self.constraints.conditions else None

    def by_solving(self) -> Indices:
        rows, blocks = self._farkas_rows(), self.constraints.blocks
        if rows is None or not self.fails(rows):
            # A block's rows lie side by side, so that whole blocks are dropped first.
            count = self.constraints.incidence.shape[0]
            rows = np.arange(count) if blocks is None else np.argsort(blocks, kind="stable")
        self.is_sure = True
        return np.sort(self.needed(rows, self.fails))

    def needed(self, items: Indices, fails: Callable[[Indices], bool]) -> Indices:
        """Drops runs of items, halving their length down to one."""
        length = len(items)
        while length and not self._is_over():
            length, at, was_sure = (min(length, len(items)) + 1) // 2, 0, self.is_sure
            while at < len(items) and not self._is_over():
                rest = np.delete(items, slice(at, at + length))
                items, at = (rest, at) if fails(rest) else (items, at + length)
            if length <= 1:
                break
            self.is_sure = was_sure  # Only the last pass shows that each item is needed.
        self.is_sure &= not self._is_over()
        return items

    def fails(self, rows: Indices, limits: Indices | None = None) -> bool:
        """Whether the rows are proved to have no solution within the limits: by default, all of them."""
        columns = self.constraints.columns_in(rows)
        if limits is None:
            kept = self.values[columns]
        else:
            limited, kinds = np.unravel_index(limits, self.values.shape)
            columns = np.union1d(columns, limited)
            kept = self._loosest[columns]
            kept[np.searchsorted(columns, limited), kinds] = self.values[limited, kinds]
        lower, upper, fixed = kept.T
        own = self.constraints.rows(rows, columns)
        own = holding(attrs.evolve(own, cost=np.zeros(len(columns)), lower=lower, upper=upper), fixed)
        if (own.lower > own.upper + FEASIBILITY).any():
            return True
        if not len(columns):
            return bool(len(own.broken_rows(np.zeros(0))))
        outcome = Outcome.LIMIT
        with suppress(SolverError):
            part = self.constraints.part(rows, columns, own)
            outcome = part.solve(self._backend, MipOptions(limits=self._trial())).outcome
        self.is_sure &= outcome is not Outcome.LIMIT
        return outcome is Outcome.INFEASIBLE

    def limits_of(self, columns: Indices) -> Indices:
        places, kinds = np.nonzero(self._is_limit[columns])
        return np.ravel_multi_index((columns[places], kinds), self.values.shape)

    def _farkas_rows(self) -> Indices | None:
        """Those in the ray that shows the linear relaxation to have no solution, if it has none."""
        with suppress(SolverError):
            found = self._backend.lp(self._linear).solve(self._trial())
            if found.outcome is Outcome.INFEASIBLE:
                return np.unique(self.constraints.of_row[found.ray != 0])
        return None

    def _trial(self) -> Limits:
        return self._budget.limits(SHARE_OF_TIME * (self._deadline - time.monotonic()))

    def _is_over(self) -> bool:
        return self._budget.spent() or time.monotonic() > self._deadline


def _members(problem: Problem, search: _DeletionFilter, rows: Indices, limits: Indices) -> Iterator[Member]:
    model, partition, constraints = problem.model, problem.partition, search.constraints
    lineage = Lineage.of(model, partition)
    names = lineage.labels if lineage else partition.names if partition else ()

    def block(blocks: Indices | None, at: int) -> str | None:
        return None if blocks is None or blocks[at] == UNASSIGNED else names[blocks[at]]

    # Outside a scenario tree, a variable is in every block that uses it.
    column_block = partition.column_block if partition and lineage else None
    for at in rows.tolist():
        yield Member(kind="row", name=constraints.name(at), block=block(constraints.blocks, at))
    for column, kind in zip(*np.unravel_index(limits, search.values.shape), strict=True):
        name = model.variables[column]
        value = float(search.values[column, kind] * constraints.scaling.columns[column])
        yield Member(kind=_COLUMN_KINDS[kind], name=name, block=block(column_block, column), value=value)
