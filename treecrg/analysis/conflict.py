"""Why a model has no solution: a few of its rows and bounds that cannot all hold."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Literal

import attrs
import numpy as np
from scipy import sparse

from treecrg.analysis.fixing import holding, misfits
from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.errors import SolverError
from treecrg.formats.display import listed, number
from treecrg.model.conditions import Indicator, Linearised, Sos
from treecrg.model.model import Model
from treecrg.model.outcomes import Lineage
from treecrg.model.partition import UNASSIGNED
from treecrg.model.problem import Problem
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.runtime.budget import Budget

MOST_MEMBERS = 1_000
"""A larger set explains nothing."""
_MOST_NAMED = 12
_TRIAL_SHARE = 0.2
"""Of the time that is left, for one solve."""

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
    search = _Search(problem.model.program, fixed, backend, budget, time.monotonic() + seconds)
    rows, limits = search.at_a_glance() or search.by_solving(problem)
    if len(rows) > MOST_MEMBERS:
        return (), False
    limits = search.needed(
        search.limits_in(rows) if limits is None else limits, lambda k: search.fails(rows, k)
    )
    return _members(problem, search, rows, limits), search.is_sure


def conflict_text(members: Sequence[Member]) -> str:
    def text(member: Member) -> str:
        if member.value is not None:
            sign = {"lower bound": ">=", "upper bound": "<="}.get(member.kind, "fixed at")
            return f"{member.name!r} {sign} {number(member.value)}"
        return f"row {member.name!r}" + ("" if member.block is None else f" in {member.block!r}")

    return listed(map(text, members), _MOST_NAMED)


class _Search:
    """A limit is a place in `values`, flattened: each variable's lower bound, upper bound and fixed value."""

    def __init__(
        self, program: Program, fixed: Floats, backend: Backend, budget: Budget, deadline: float
    ) -> None:
        self._given = attrs.evolve(program, cost=np.zeros(program.num_columns))
        self._held = holding(self._given, fixed)
        self._backend, self._budget, self._deadline = backend, budget, deadline
        self.values = np.column_stack([program.lower, program.upper, fixed])
        is_binary = program.integer & (program.lower == 0) & (program.upper == 1)
        self._loosest = np.where(is_binary[:, None], [0.0, 1.0, np.nan], [-np.inf, np.inf, np.nan])
        self._is_limit = np.isfinite(self.values) & (self.values != self._loosest)
        self.is_sure = True

    def at_a_glance(self) -> tuple[Indices, Indices | None] | None:
        """A variable with no value, or a row that its variables' bounds put out of reach."""
        held = self._held
        crossed = (held.lower > held.upper + FEASIBILITY) | misfits(self._given, self.values[:, 2])
        if crossed.any():
            return np.zeros(0, dtype=int), self._limits_of(np.flatnonzero(crossed)[:1])
        low = np.maximum(held.least_activity(), held.row_lower)
        high = np.minimum(-held.least_activity(-1.0), held.row_upper)
        rows = np.flatnonzero(low > high + FEASIBILITY + 1e-9 * np.abs(high))
        return (rows[:1], None) if len(rows) else None

    def by_solving(self, problem: Problem) -> tuple[Indices, None]:
        rows = self._farkas_rows()
        if rows is None or not self.fails(rows):
            # A block's rows lie side by side, so that whole blocks are dropped first.
            blocks = problem.partition.row_block if problem.partition else np.zeros(self._held.num_rows)
            rows = np.argsort(blocks, kind="stable")
        self.is_sure = True
        return np.sort(self.needed(rows, self.fails)), None

    def needed(self, items: Indices, fails: Callable[[Indices], bool]) -> Indices:
        """A deletion filter that drops runs of items, halving their length down to one."""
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

    def limits_in(self, rows: Indices) -> Indices:
        return self._limits_of(np.unique(self._given.matrix[rows].indices))

    def fails(self, rows: Indices, limits: Indices | None = None) -> bool:
        """Whether the rows are proved to have no solution within the limits: by default, all of them."""
        columns = np.unique(self._given.matrix[rows].indices)
        if limits is None:
            part = self._held.restricted(rows, columns)
        else:
            columns = np.union1d(columns, limits // 3)
            kept = self._loosest[columns]
            kept[np.searchsorted(columns, limits // 3), limits % 3] = self.values.ravel()[limits]
            part = self._given.restricted(rows, columns)
            part = holding(attrs.evolve(part, lower=kept[:, 0], upper=kept[:, 1]), kept[:, 2])
        if (part.lower > part.upper + FEASIBILITY).any():
            return True
        if not len(columns):
            return bool(len(part.broken_rows(np.zeros(0))))
        outcome = Outcome.LIMIT
        with suppress(SolverError):
            trial = self._budget.limits(_TRIAL_SHARE * (self._deadline - time.monotonic()))
            outcome = self._backend.mip(part, subproblem=False).solve(MipOptions(limits=trial)).outcome
        self.is_sure &= outcome is not Outcome.LIMIT
        return outcome is Outcome.INFEASIBLE

    def _farkas_rows(self) -> Indices | None:
        """Those with a price when the LP may break rows at a cost. None if it need break none.

        With only the largest breach paid for, a basic solution prices one conflict and not all of them.
        """
        held = self._held
        below, above = np.flatnonzero(held.row_lower > -np.inf), np.flatnonzero(held.row_upper < np.inf)
        rows = np.append(below, above)
        sides = sparse.vstack([held.matrix[below], -held.matrix[above]])
        elastic = Program(
            cost=np.append(held.cost, 1.0),
            lower=np.append(held.lower, 0.0),
            upper=np.append(held.upper, np.inf),
            integer=np.zeros(held.num_columns + 1, dtype=bool),
            matrix=sparse.hstack([sides, sparse.csr_array(np.ones((len(rows), 1)))], "csr").sorted_indices(),
            row_lower=np.append(held.row_lower[below], -held.row_upper[above]),
            row_upper=np.full(len(rows), np.inf),
        )
        with suppress(SolverError):
            limits = self._budget.limits((self._deadline - time.monotonic()) / 2)
            found = self._backend.lp(elastic).solve(limits)
            if found.outcome is Outcome.OPTIMAL and found.value > 0:
                return np.unique(rows[np.abs(found.duals) > 1e-12])
        return None

    def _limits_of(self, columns: Indices) -> Indices:
        places, kinds = np.nonzero(self._is_limit[columns])
        return 3 * columns[places] + kinds

    def _is_over(self) -> bool:
        return self._budget.spent() or time.monotonic() > self._deadline


def _members(problem: Problem, search: _Search, rows: Indices, limits: Indices) -> tuple[Member, ...]:
    model, partition = problem.model, problem.partition
    lineage = Lineage.of(model, partition)
    names = lineage.labels if lineage else partition.names if partition else ()

    def block(blocks: Indices | None, at: int) -> str | None:
        return None if blocks is None or blocks[at] == UNASSIGNED else names[blocks[at]]

    # Outside a scenario tree, a variable is in every block that uses it.
    row_block = partition.row_block if partition else None
    column_block = partition.column_block if partition and lineage else None
    members = [Member(kind="row", name=row_name(model, r), block=block(row_block, r)) for r in rows.tolist()]
    for column, kind in (divmod(limit, 3) for limit in limits.tolist()):
        name, value = model.variables[column], float(search.values[column, kind])
        members.append(
            Member(kind=_COLUMN_KINDS[kind], name=name, block=block(column_block, column), value=value)
        )
    return tuple(dict.fromkeys(members))


def row_name(model: Model, row: int) -> str:
    """A helper row goes by the name of the indicator, the set or the variable that it serves."""
    if not isinstance(model, Linearised) or (helper := row - len(model.rows) + len(model.row_serves)) < 0:
        return model.rows[row]
    condition = model.conditions[model.row_serves[helper]]
    if isinstance(condition, Indicator):
        return model.rows[condition.row]
    return condition.name if isinstance(condition, Sos) else model.variables[condition.column]
