"""A block with any variables, priced on a cutting-plane approximation of its cost over its skeleton.

A MIP with its boundary free is slow, and one with it fixed is quick. So pricing searches the skeleton alone,
against LP cuts and the values known so far, and the backend sees only the columns that come to matter.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Words
from treecrg.numerics.bits import BitSum, no_words, pack, unpack
from treecrg.numerics.tolerances import FEASIBILITY, ZERO
from treecrg.runtime import work
from treecrg.runtime.checkpoint_state import State
from treecrg.subproblems.host import Embedded
from treecrg.subproblems.pricing.general.approximation import Approximation, ClassCounts, Reader
from treecrg.subproblems.pricing.general.skeleton import Skeleton, bits_of_choice, list_options, split
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import WHOLE, Objective, Priced, Scope
from treecrg.subproblems.pricing.shapes import is_monotone
from treecrg.subproblems.recourse.single import Recourse

if TYPE_CHECKING:
    from treecrg.subproblems.pricing.general.kernel import SkeletonSearch


def fit(block: Block) -> Choice | None:
    program, shared = block.program, block.shared
    if not block.products or len(shared) > 8 * TUNED.skeleton_bits:
        return None
    # LP cuts say little about a pure covering or knapsack block, where local search is at its best.
    if program.binary.all() and is_monotone(program):
        return None
    skeleton = split(program, shared)
    if len(skeleton.keys) > TUNED.skeleton_bits and bits_of_choice(skeleton, program) > TUNED.skeleton_bits:
        return None
    build = partial(GeneralPricer, program, skeleton)
    return Choice("lower model + fixed-boundary MIP", build, compiled=True, spreads_itself=True)


class GeneralPricer:
    """Blocks with equal recourse problems share one approximation, whose LPs and MIPs a cluster may solve."""

    is_guided = False

    def __init__(self, program: Program, skeleton: Skeleton, tools: Tools) -> None:
        self.keys, self._program, self._skeleton = skeleton.keys, program, skeleton
        recourse, host = skeleton.recourse, tools.cluster or Embedded(tools.backend, tools.budget)
        if (fingerprint := recourse.fingerprint()) not in tools.common:
            solver = host.place(partial(Recourse, recourse))
            tools.common[fingerprint] = Approximation(solver, recourse.links.shape[1])
        self._model: Approximation = tools.common[fingerprint]
        self.subject, self._budget = fingerprint.hex(), tools.budget
        self._options = list_options(skeleton, program)
        self._counter = ClassCounts(skeleton.classes)
        self._direct_cost = BitSum(program.cost[self.keys])
        classes = np.arange(skeleton.recourse.links.shape[1])
        self._option_points = self._options.flags @ (skeleton.classes[:, None] == classes).astype(float)

    def search(self, objective: Objective, starts: Words, rng: np.random.Generator) -> Priced:
        threshold = self._values(objective, starts).max() if len(starts) else math.inf
        priced = self._best(objective, threshold, TUNED.dear_columns, work.SLICE)
        # Any bound spares the block its exact pricing, so a loose one would stall the run.
        return priced if self._is_exact(priced, objective, threshold) else Priced(priced.columns)

    def price(self, objective: Objective, threshold: float) -> Priced:
        kept = TUNED.dear_columns
        while True:
            priced = self._best(objective, threshold, kept, math.inf)
            if self._is_exact(priced, objective, threshold) or self._budget.spent():
                return priced
            kept *= 8

    def complete(self, objective: Objective, fixed: Words, values: Words, rng: np.random.Generator) -> Words:
        return self._best(objective, math.inf, TUNED.dive_columns, work.SLICE, (fixed, values)).columns

    def enumerate(
        self, objective: Objective, threshold: float, room: int, effort: float, scope: Scope = WHOLE
    ) -> Words | None:
        search, until = self._search(objective, threshold, room), work.done() + effort
        while search and not search.advance():
            if search.full or work.done() > until or self._budget.spent():
                return None
        return search.points.copy() if search else no_words(len(self.keys))

    def cost_reader(self, columns: Words) -> Callable[[], Floats]:
        self._model.start()
        direct, recourse = self._direct_cost(columns), Reader(self._model, self._counter, columns)
        return lambda: direct + self._skeleton.recourse.scale * recourse()

    def tighten(self, columns: Words, most: int) -> bool:
        packed, done = self._counter.pack(columns), 0
        for key, point in zip(packed, self._counter.points(packed), strict=True):
            if done < most:
                done += self._model.relax(key, point)
        return done > 0

    def solution(self, column: Words) -> Floats | None:
        return self.settle(column, math.inf, thorough=True)

    def settle(self, column: Words, allowance: float, thorough: bool) -> Floats | None:
        packed = self._counter.pack(column[None])
        known = float(Reader(self._model, self._counter, column[None])()[0])
        cutoff = known + allowance / self._skeleton.recourse.scale + ZERO * abs(known)
        inner = self._model.solve(packed[0], self._counter.points(packed)[0], cutoff, thorough)
        if inner is None:
            return None
        values = np.zeros(self._program.num_columns)
        values[self.keys], values[self._skeleton.inner] = unpack(column, len(self.keys)), inner
        return values

    def adopt(self, values: Floats) -> Words:
        return pack(values[self.keys] > 0.5)

    def learned(self) -> State:
        return self._model.learned(self._counter)

    def recall(self, state: State) -> None:
        self._model.recall(state, self._counter)

    def _is_exact(self, priced: Priced, objective: Objective, threshold: float) -> bool:
        """The kernel sees only the cuts; solved values may lift all of its best points above the rest."""
        return bool(priced.bound >= self._values(objective, priced.columns).min(initial=threshold))

    def _values(self, objective: Objective, columns: Words) -> Floats:
        return objective.values(columns, self.cost_reader(columns)())

    def _best(
        self,
        objective: Objective,
        threshold: float,
        kept: int,
        units: float,
        fixing: tuple[Words, Words] | None = None,
    ) -> Priced:
        """The best few columns below the threshold, with a bound if the search is complete."""
        search = self._search(objective, threshold, 4 * kept, fixing)
        if search is None:
            return Priced(no_words(len(self.keys)), math.inf)
        until = work.done() + units * work.KERNEL_UNIT
        while not (complete := search.advance()) and work.done() < until and not self._budget.spent():
            search.keep_best(kept)
        search.keep_best(kept)
        values = self._values(objective, search.points)
        columns = search.points[np.argsort(values)[: np.isfinite(values).sum()]]
        return Priced(columns, float(values.min(initial=search.threshold)) if complete else -math.inf)

    def _search(
        self, objective: Objective, threshold: float, room: int, fixing: tuple[Words, Words] | None = None
    ) -> "SkeletonSearch | None":
        """None if some group has no option."""
        from treecrg.subproblems.pricing.general.kernel import Choices, SkeletonSearch

        options, (ones, zeros, coefficients) = self._options, objective.products
        levels = np.repeat(np.arange(len(options.masks)), np.diff(options.starts))
        usable = np.arange(len(levels))
        if fixing is not None:
            clashes = (options.bits ^ fixing[1]) & fixing[0] & options.masks[levels]
            usable = np.flatnonzero(~clashes.any(axis=1))
        starts = np.searchsorted(levels[usable], np.arange(len(options.starts)))
        if not np.diff(starts).all():
            return None
        amounts, constants, num_cuts = self._tallies(objective)
        usable = usable[np.lexsort((amounts[usable, :num_cuts].mean(axis=1), levels[usable]))]
        least = np.minimum.reduceat(amounts[usable], starts[:-1])
        touching, products = np.nonzero((options.masks[:, None] & (ones | zeros)).any(axis=2))
        choices = Choices(
            starts=starts,
            bits=options.bits[usable],
            additions=amounts[usable] - least[levels[usable]],
            num_cuts=num_cuts,
            decided=np.bitwise_or.accumulate(np.insert(options.masks, 0, 0, axis=0)),
            product_starts=np.searchsorted(touching, np.arange(len(starts))),
            products=np.ascontiguousarray(products),
            ones=ones,
            watched=ones | zeros,
            coefficients=coefficients,
        )
        tallies = constants + least.sum(axis=0)
        tallies[:num_cuts] += np.minimum(coefficients, 0).sum()
        return SkeletonSearch(choices, tallies, threshold, room)

    def _tallies(self, objective: Objective) -> tuple[Floats, Floats, int]:
        """What each option adds to each cut and row, their constants, and how many of them are cuts."""
        self._model.start()
        options, cuts = self._options, sorted(self._model.cuts, key=lambda cut: cut.feasibility)
        num_cuts = sum(not cut.feasibility for cut in cuts)
        weights = np.ones(len(cuts))
        weights[:num_cuts] = self._skeleton.recourse.scale * objective.with_cost
        amounts = self._option_points @ np.array([cut.slope for cut in cuts]).T * weights
        constants = np.array([cut.constant - FEASIBILITY * cut.feasibility for cut in cuts]) * weights
        linear = objective.linear + self._program.cost[self.keys] * objective.with_cost
        amounts[:, :num_cuts] += (options.flags @ linear)[:, None]
        amounts = np.hstack([amounts, options.flags @ options.rows.T])
        return amounts, np.concatenate([constants, -options.limits]), num_cuts
