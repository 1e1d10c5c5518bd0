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
from treecrg.subproblems.pricing.binary.pricer import BinaryPricer, Walk
from treecrg.subproblems.pricing.exact import ExactPricer, KernelSearch
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import Objective, Request, Scope, Terms
from treecrg.subproblems.pricing.shapes import are_clauses, largest_entries, ordinary_sizes, typical_cost

WITH_SIDES = " with side rows"


class Draining(KernelSearch, Protocol):
    def drain(self, threshold: float) -> Words:
        """Hand over the columns found, and go on below a threshold that is no higher than before."""


class Main(Protocol):
    def begin(self, objective: Objective, request: Request) -> Draining: ...


Build = Callable[[Block, Tools], Main]


def with_side_rows(
    name: str, block: Block, rows: sparse.csr_array, limits: Floats, main: Flags, build: Build
) -> Choice | None:
    """`rows @ x <= limits` are the block's rows, and `build` makes the pricer of the `main` ones."""
    sides, matrix = int((~main).sum()), rows[np.flatnonzero(main)]
    are_too_many = sides > TUNED.side_share * main.sum() or (sides and 2 * matrix.nnz < rows.shape[1])
    if are_too_many or not np.diff(rows.indptr).all():
        return None
    unbounded = np.full(main.sum(), -np.inf)
    inner = attrs.evolve(block.program, matrix=matrix, row_lower=unbounded, row_upper=limits[main])
    side = rows[np.flatnonzero(~main)], limits[~main]
    pricer = partial(SideRowsPricer, block, inner, *side, build) if sides else partial(build, block)
    label = f"tabu search + {name} kernel{WITH_SIDES if sides else ''}"
    return Choice(label, pricer, compiled=True, combinatorial=True)  # type: ignore[arg-type]


class SideRowsPricer(ExactPricer, BinaryPricer):
    def __init__(
        self, block: Block, inner: Program, rows: sparse.csr_array, limits: Floats, build: Build, tools: Tools
    ) -> None:
        super().__init__(block, tools)
        self._main = build(attrs.evolve(block, program=inner), tools)
        self._variables = np.unique(rows.indices)
        self._loose_walk = Walk(inner, np.union1d(block.shared, self._variables), tools.seed)
        clauses, entries = are_clauses(rows, limits), rows.toarray()
        self._activity, self._sides = BitSum(entries.T), limits
        self._ones, self._zeros = pack(entries[clauses] > 0), pack(entries[clauses] < 0)
        scales = largest_entries(rows)[~clauses]
        self._rows, self._limits = entries[~clauses] / scales[:, None], limits[~clauses] / scales
        self._multipliers = np.zeros(len(scales))
        self._tuned_for: Objective | None = None
        self._tuning = threading.Lock()
        self._samples = no_words(len(self.keys))

    def begin(self, objective: Objective, request: Request) -> KernelSearch:
        with self._tuning:
            if len(self._rows) and objective is not self._tuned_for:
                self._tune(objective)
        shift = float(self._multipliers @ self._limits)
        loosened = Request(request.threshold + shift, TUNED.batch, False, request.scope)
        relaxed = self._main.begin(self._relaxed(objective), loosened)
        values = partial(self._values, objective, request.scope)
        return _Filter(relaxed, values, objective.terms, shift, request)

    def _values(self, objective: Objective, scope: Scope, columns: Words) -> Floats:
        holds = (self._activity(columns) <= self._sides).all(axis=1)
        values = objective.term_sums(columns) + self.store.costs(columns) * objective.with_cost
        for guide in scope.guides:
            values = values - guide.discounts_of(columns, len(self.keys))
        return np.where(holds, values, math.inf)

    def _relaxed(self, objective: Objective) -> Objective:
        # Any penalty is valid, and a huge one would swamp the covering kernel's precision.
        sizes = np.append(ordinary_sizes(self._linear(objective)), ordinary_sizes(objective.nonlinear))
        penalties = np.full(len(self._ones), 2 * sizes.max() or 1.0)
        linear = (self._multipliers @ self._rows)[self._variables]
        return objective.plus(self._variables, linear, self._ones, self._zeros, penalties)

    def _tune(self, objective: Objective) -> None:
        """Move the multipliers so that few columns are cheap: Newton's method on a soft minimum."""
        self._tuned_for, rng = objective, np.random.default_rng(0)
        temperature = TUNED.temperature * typical_cost(self._linear(objective), objective.nonlinear)
        samples = self._samples
        for _ in range(TUNED.newton_steps):
            relaxed = self._relaxed(objective)
            walked = self._loose_walk.search(relaxed, samples[: TUNED.dive_columns], rng)
            samples = np.concatenate([walked, samples])
            values = relaxed.term_sums(samples) + self.store.costs(samples) * objective.with_cost
            excesses = unpack(samples, len(self.keys)) @ self._rows.T - self._limits
            step = _ascent(values, excesses, -self._multipliers, temperature) if len(samples) else 0.0
            self._multipliers = self._multipliers + step
            if np.abs(step).max() < temperature:
                break
        self._samples = samples[: TUNED.dear_columns]


def _ascent(values: Floats, slopes: Floats, least: Floats, temperature: float) -> Floats:
    """A step, no less than `least`, that raises the soft minimum of `values + slopes @ step`.

    That is `-T log(sum(exp(-totals / T)))`, less `stiffness * |step|**2 / 2` to stay near the samples.
    """
    stiffness = 0.02 / temperature

    def merit(step: Floats) -> tuple[float, Floats]:
        totals = values + slopes @ step
        weights = np.exp((totals.min() - totals) / temperature)
        soft = totals.min() - temperature * np.log(weights.sum())
        return soft - stiffness * step @ step / 2, weights / weights.sum()

    step = np.zeros(len(least))
    for _ in range(TUNED.newton_steps):
        height, weights = merit(step)
        centred = slopes - weights @ slopes
        curvature = centred.T * weights @ centred / temperature + stiffness * np.eye(len(step))
        aim = np.maximum(step + np.linalg.solve(curvature, weights @ slopes - stiffness * step), least)
        trials = (step + length * (aim - step) for length in 0.5 ** np.arange(8))
        step = next((trial for trial in trials if merit(trial)[0] > height), step)
    return step


class _Filter:
    """The columns of a relaxed enumeration that are truly below the threshold, the best of each signature."""

    doubtful = False

    def __init__(
        self,
        relaxed: Draining,
        values: Callable[[Words], Floats],
        terms: Terms,
        shift: float,
        request: Request,
    ) -> None:
        self._relaxed, self._value_of, self._shift = relaxed, values, shift
        self._threshold, self._room, self._improving, _ = request
        self._mask = mask_of(terms.singles, terms.bits)
        self._columns, self._values = [no_words(terms.bits)], [np.zeros(0)]
        self._count, self._tidy_at = 0, request.room
        self.bound, self.full = -math.inf, False

    @property
    def work(self) -> float:
        return self._relaxed.work

    @property
    def columns(self) -> Words:
        columns, values = np.concatenate(self._columns), np.concatenate(self._values)
        order = np.argsort(values)
        kept = order[np.sort(np.unique(distinct(columns[order] & self._mask)[1], return_index=True)[1])]
        kept = kept[: self._room] if self._improving else kept
        self._columns, self._values, self._count = [columns[kept]], [values[kept]], len(kept)
        return self._columns[0]

    def advance(self) -> bool:
        complete = self._relaxed.advance()
        columns = self._relaxed.drain(self._threshold + self._shift)
        values = self._value_of(columns)
        wanted = values < self._threshold
        self._columns.append(columns[wanted])
        self._values.append(values[wanted])
        self._count += int(wanted.sum())
        if self._improving:
            self._threshold = float(values.min(initial=self._threshold))
        if self._count > (self._room if complete else self._tidy_at):
            self.full = len(self.columns) > self._room
            self._tidy_at = self._count + self._room
        if complete:
            self.bound = self._threshold
        return complete and not self.full
