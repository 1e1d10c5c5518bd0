"""A packing or covering block with other rows beside its main ones.

The kernel lists the columns of the main rows under a relaxed objective, which never lies above the true one
where the side rows hold: a short side row becomes a penalty, and any other gets a multiplier. The side rows
then filter the list.
"""

import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Protocol

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Words
from treecrg.numerics.bits import BitSum, distinct, mask_of, no_words, pack, unpack
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.subproblems.pricing.binary.pricer import BinaryPricer
from treecrg.subproblems.pricing.exact import ExactPricer, Search
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.protocol import WHOLE, Objective, Scope
from treecrg.subproblems.pricing.shapes import are_clauses

WITH_SIDES = " with side rows"
_SIDE_SHARE = 0.5
"""With more side rows than this for each main one, the main rows' bound says little."""
_PENALTY = 8.0
"""In largest costs. Any penalty is valid, and a huge one would swamp the covering kernel's precision."""
_DRAINED = 4096
_TUNINGS, _NEWTON_STEPS, _TEMPERATURE = 4, 3, 0.15


class Draining(Search, Protocol):
    def drain(self, ceiling: float) -> Words:
        """Hand over the columns of a listing, and go on below a ceiling that is no higher than before."""


class Main(Protocol):
    def begin(
        self, objective: Objective, ceiling: float, room: int, improving: bool, scope: Scope = WHOLE
    ) -> Draining: ...


def with_side_rows(
    name: str,
    block: Block,
    rows: sparse.csr_array,
    limits: Floats,
    main: Flags,
    build: Callable[[Block, Tools], Main],
) -> Choice | None:
    """`rows @ x <= limits` are the block's rows, and `build` makes the pricer of the `main` ones."""
    sides = int((~main).sum())
    if not np.diff(rows.indptr).all():
        return None
    if sides and (sides > _SIDE_SHARE * main.sum() or 2 * rows[np.flatnonzero(main)].nnz < rows.shape[1]):
        return None

    def part(kept: Flags) -> Program:
        matrix, unbounded = rows[np.flatnonzero(kept)], np.full(kept.sum(), -np.inf)
        return attrs.evolve(block.program, matrix=matrix, row_lower=unbounded, row_upper=limits[kept])

    inner = attrs.evolve(block, program=part(main))
    pricer = partial(SideRowsPricer, block, inner, part(~main), build) if sides else partial(build, block)
    label = f"tabu search + {name} kernel{WITH_SIDES if sides else ''}"
    return Choice(label, pricer, compiled=True, combinatorial=True)  # type: ignore[arg-type]


class SideRowsPricer(ExactPricer, BinaryPricer):
    def __init__(
        self, block: Block, inner: Block, side: Program, build: Callable[[Block, Tools], Main], tools: Tools
    ) -> None:
        from treecrg.subproblems.pricing.binary.walk import Walk

        super().__init__(block, tools)
        self._main, self._side, self._activity = build(inner, tools), side, BitSum(side.matrix.T.toarray())
        self._variables = np.unique(side.matrix.indices)
        self._loose_walk = Walk(inner.program, np.union1d(block.shared, self._variables), tools.seed)
        clauses, entries = are_clauses(side.matrix, side.row_upper), side.matrix.toarray()
        self._ones, self._zeros = pack(entries[clauses] > 0), pack(entries[clauses] < 0)
        scales = np.abs(entries[~clauses]).max(axis=1, initial=1e-300)
        self._rows = entries[~clauses] / scales[:, None]
        self._limits = (side.row_upper[~clauses] + FEASIBILITY) / scales
        self._multipliers = np.zeros(len(scales))
        self._tuned_for: Objective | None = None
        self._tuning = threading.Lock()
        self._samples = no_words(len(self.keys))

    def begin(
        self, objective: Objective, ceiling: float, room: int, improving: bool, scope: Scope = WHOLE
    ) -> Search:
        with self._tuning:
            if len(self._rows) and objective is not self._tuned_for:
                self._tune(objective)
        shift = float(self._multipliers @ self._limits)
        listing = self._main.begin(self._relaxed(objective), ceiling + shift, _DRAINED, False, scope)
        values = partial(self._values, objective, scope)
        return _Filter(listing, values, objective, shift, ceiling, room, improving)

    def _values(self, objective: Objective, scope: Scope, columns: Words) -> Floats:
        holds = (self._activity(columns) <= self._side.row_upper + FEASIBILITY).all(axis=1)
        values = objective.term_sums(columns) + self.store.costs(columns) * objective.with_cost
        for guide in scope.guides:
            values = values - guide.discounts_of(columns, len(self.keys))
        return np.where(holds, values, math.inf)

    def _relaxed(self, objective: Objective) -> Objective:
        sizes = np.abs(np.concatenate([self._linear(objective), objective.nonlinear]))
        penalties = np.full(len(self._ones), _PENALTY * (sizes.max() or 1.0))
        linear = (self._multipliers @ self._rows)[self._variables]
        return objective.plus(self._variables, linear, self._ones, self._zeros, penalties)

    def _tune(self, objective: Objective) -> None:
        """Move the multipliers so that few columns are cheap: Newton's method on a soft minimum."""
        self._tuned_for, rng = objective, np.random.default_rng(0)
        temperature = _TEMPERATURE * (float(np.abs(self._linear(objective)).mean()) or 1.0)
        samples = self._samples
        for _ in range(_TUNINGS):
            relaxed = self._relaxed(objective)
            samples = np.concatenate([self._loose_walk.search(relaxed, samples[:3], rng), samples])
            values = relaxed.term_sums(samples) + self.store.costs(samples) * objective.with_cost
            excesses = unpack(samples, len(self.keys)) @ self._rows.T - self._limits
            step = _ascent(values, excesses, -self._multipliers, temperature) if len(samples) else 0.0
            self._multipliers = self._multipliers + step
            if np.abs(step).max() < temperature:
                break
        self._samples = samples[:20]


def _ascent(values: Floats, slopes: Floats, least: Floats, temperature: float) -> Floats:
    """A step, no less than `least`, that raises the soft minimum of `values + slopes @ step`."""
    stiffness = 0.02 / temperature

    def merit(step: Floats) -> tuple[float, Floats]:
        totals = values + slopes @ step
        weights = np.exp((totals.min() - totals) / temperature)
        soft = totals.min() - temperature * np.log(weights.sum())
        return soft - stiffness * step @ step / 2, weights / weights.sum()

    step = np.zeros(len(least))
    for _ in range(_NEWTON_STEPS):
        height, weights = merit(step)
        centred = slopes - weights @ slopes
        curvature = centred.T * weights @ centred / temperature + stiffness * np.eye(len(step))
        aim = np.maximum(step + np.linalg.solve(curvature, weights @ slopes - stiffness * step), least)
        trials = (step + length * (aim - step) for length in 0.5 ** np.arange(8))
        step = next((trial for trial in trials if merit(trial)[0] > height), step)
    return step


class _Filter:
    """The columns of a relaxed listing that are truly below the ceiling, the best of each signature."""

    doubtful = False

    def __init__(
        self,
        listing: Draining,
        values: Callable[[Words], Floats],
        objective: Objective,
        shift: float,
        ceiling: float,
        room: int,
        improving: bool,
    ) -> None:
        self._listing, self._value_of, self._shift, self._ceiling = listing, values, shift, ceiling
        self._room, self._improving = room, improving
        self._mask = mask_of(objective.terms.singles, objective.terms.bits)
        self._columns, self._values = [no_words(objective.terms.bits)], [np.zeros(0)]
        self._count, self._tidy_at = 0, room
        self.bound, self.full = -math.inf, False

    @property
    def work(self) -> float:
        return self._listing.work

    @property
    def columns(self) -> Words:
        columns, values = np.concatenate(self._columns), np.concatenate(self._values)
        order = np.argsort(values)
        kept = order[np.sort(np.unique(distinct(columns[order] & self._mask)[1], return_index=True)[1])]
        kept = kept[: self._room] if self._improving else kept
        self._columns, self._values, self._count = [columns[kept]], [values[kept]], len(kept)
        return self._columns[0]

    def advance(self) -> bool:
        complete = self._listing.advance()
        columns = self._listing.drain(self._ceiling + self._shift)
        values = self._value_of(columns)
        wanted = values < self._ceiling
        self._columns.append(columns[wanted])
        self._values.append(values[wanted])
        self._count += int(wanted.sum())
        if self._improving:
            self._ceiling = float(values.min(initial=self._ceiling))
        if self._count > (self._room if complete else self._tidy_at):
            self.full = len(self.columns) > self._room
            self._tidy_at = self._count + self._room
        if complete:
            self.bound = self._ceiling
        return complete and not self.full
