"""The enumeration finish: a proof of optimality that does not wait for the dual gap to close."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from treecrg.core.arrays import Floats, Words
from treecrg.core.crg.matching import Matching
from treecrg.core.crg.workspace import Workspace
from treecrg.core.endings import Infeasible
from treecrg.core.pricer import Objective

_BLOCK_ROOM = 600_000
_TOTAL_ROOM = 12_000_000
_RETREAT = 0.7
_SHORTLIST = 64
_RUNNERS_UP = 3
_FIRST_SOLUTION_PASS = 6


class Finish:
    """Lists every column that a better solution could use, and matches them.

    A solution's cost is the sum of its columns' pricing values. If it is below the cutoff, each column is
    therefore within `cutoff - sum of the blocks' bounds` of its own block's bound.
    """

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._room = min(_BLOCK_ROOM, _TOTAL_ROOM // len(space.blocks))
        self._reach = min(pricer.reach for pricer in space.pricers)
        self._failed_at = math.inf
        self.succeeded = False

    def reaches(self, bound: float) -> bool:
        """Whether a try is worthwhile if exact pricing gives this bound."""
        space = self._space
        reach = min(self._reach * float(space.typical_costs().mean()), _RETREAT * self._failed_at)
        return space.cutoff - bound < reach

    def attempt(self, objectives: Sequence[Objective], bounds: Sequence[float]) -> None:
        if self.reaches(sum(bounds)):
            slack = self._space.cutoff - sum(bounds)
            self._list_and_match(objectives, [bound + slack for bound in bounds])
            self._failed_at = slack

    def attempt_without_bounds(self) -> None:
        """List every column outright, where boundaries are narrow enough for that."""
        space = self._space
        if self._reach == math.inf:
            objectives = space.coupling.objectives(np.zeros(len(space.coupling)))
            self._list_and_match(objectives, [math.inf] * len(objectives))

    def _list_and_match(self, objectives: Sequence[Objective], ceilings: Sequence[float]) -> None:
        space = self._space
        overflowed = False

        def listed(block: int) -> Words | None:
            nonlocal overflowed
            ceiling = ceilings[block] + 1e-9 * abs(ceilings[block])
            found = (
                None if overflowed else space.pricers[block].enumerate(objectives[block], ceiling, self._room)
            )
            overflowed |= found is None
            return found

        cutoff = space.cutoff
        lists = [columns for columns in space.each_block(listed) if columns is not None]
        if not overflowed:
            self._match(Matching(space.coupling, lists), cutoff)
            self.succeeded = space.monitor.closed

    def _match(self, matching: Matching, listed_below: float) -> None:
        """Solve over complete lists. Provisional costs are made final only where they decide the outcome."""
        space = self._space
        readers = [p.cost_reader(c) for p, c in zip(space.pricers, matching.columns, strict=True)]
        settled: set[bytes] = set()
        for turn in itertools.count(1):
            value = matching.solve([reader() for reader in readers])
            if value == math.inf and not space.monitor.has_solution:
                raise Infeasible("no solutions of the blocks agree on their shared variables")
            space.prove(min(value, listed_below))
            space.record("enumerate")
            if space.monitor.closed or not value < space.cutoff:
                return
            space.budget.check()
            choice = matching.choice()
            refined = space.tighten([column[None] for column in choice])
            if not refined or (turn >= _FIRST_SOLUTION_PASS and not space.monitor.has_solution):
                identity = np.concatenate(choice).tobytes() + np.float64(value).tobytes()
                if identity in settled:
                    return  # The original model rejects this solution, so nothing more can be proved.
                settled.add(identity)
                space.settle(choice, space.cutoff - value)
            if not value < space.cutoff:
                continue
            marginals = matching.marginals()
            ranked = [
                _most_promising(*pair, space.cutoff) for pair in zip(matching.columns, marginals, strict=True)
            ]
            space.tighten(ranked, _RUNNERS_UP)
            useful = [totals < space.cutoff for totals in marginals]
            if sum(map(np.count_nonzero, useful)) < 0.7 * sum(map(len, useful)):
                listed_below = space.cutoff
                matching.keep(useful)
                readers = [p.cost_reader(c) for p, c in zip(space.pricers, matching.columns, strict=True)]


def _most_promising(columns: Words, totals: Floats, cutoff: float) -> Words:
    best = (
        np.argpartition(totals, _SHORTLIST)[:_SHORTLIST]
        if len(totals) > _SHORTLIST
        else np.arange(len(totals))
    )
    best = best[totals[best] < cutoff]
    return columns[best[np.argsort(totals[best])]]
