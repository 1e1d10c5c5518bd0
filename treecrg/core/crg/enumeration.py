"""A proof of optimality that does not wait for the dual gap to close.

A solution's cost is the sum of its columns' pricing values. Each block lists its columns below a ceiling, and
a wildcard at the ceiling stands for the rest, so matching the lists gives a bound. Wherever the lists fail to
agree a wildcard has to be paid for: each block needs only its share of the gap as slack, not all of it.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from treecrg.core.backend import Backend
from treecrg.core.crg.links import COLUMNS_A_BLOCK, match_within_links
from treecrg.core.crg.matching import Matching
from treecrg.core.crg.workspace import Workspace
from treecrg.core.endings import Infeasible
from treecrg.core.pricer import Objective
from treecrg.model.arrays import Floats, Words

_BLOCK_WORDS, _TOTAL_WORDS = 8_000_000, 48_000_000
_BYTES_A_WORD = 64
"""With the values, labels and marginals that matching keeps beside the lists."""
WIDENING = 0.35
"""In typical costs: enough to make a list a few times as long."""
URGENCY = 0.5
_RETREATS = (0.0, 0.25, 0.6, 1.2)
"""In typical costs: how much lower to try a list that overflows."""
_SHORTLIST = 64
_RUNNERS_UP = 3
_FIRST_SOLUTION_PASS = 6


@attrs.frozen
class Listing:
    """The time that one block's list took, its length, and the length that it had room for."""

    seconds: float
    length: int
    room: int


class Enumeration:
    """The lists at one choice of multipliers. `first` has each block's first listing."""

    def __init__(
        self, space: Workspace, backend: Backend, objectives: Sequence[Objective], constant: float = 0.0
    ) -> None:
        self._space, self._backend, self._objectives, self._constant = space, backend, objectives, constant
        self._link_columns = COLUMNS_A_BLOCK * len(objectives)
        self._matching = Matching(space.coupling)
        self._ceilings = [-math.inf] * len(objectives)
        self._sums = [np.zeros(0)] * len(objectives)
        self._readers: dict[int, Callable[[], Floats]] = {}
        self._capped: set[int] = set()
        self._total_words = int(np.clip(space.budget.spare_memory / _BYTES_A_WORD, 0, _TOTAL_WORDS))
        self._failed = False
        self._pruned_at = math.inf
        self._settled: set[bytes] = set()
        self.first: dict[int, Listing] = {}

    def listed(self, block: int, ceiling: float, seconds: float) -> Listing | None:
        """Only measure a listing. None if it runs out of time or room."""
        columns, listing = self._list(block, ceiling, seconds)
        return None if columns is None else listing

    def begin(self, ceilings: dict[int, float], seconds: float) -> bool:
        """List every block, in the order given. False as soon as one takes over so many seconds."""
        self._widen(ceilings, lambda: 0.0 if self._failed else seconds, _RETREATS)
        return not self._failed

    def raise_to(self, ceilings: dict[int, float], seconds: float) -> None:
        """List again, for so many seconds in all. A block that cannot get higher keeps its list."""
        deadline = self._space.budget.clock() + seconds
        higher = {block: ceiling for block, ceiling in ceilings.items() if ceiling > self._ceilings[block]}
        self._widen(higher, lambda: deadline - self._space.budget.clock(), _RETREATS)

    def conclude(self, seconds: float) -> None:
        """Widen the lists and refine provisional costs, only where they decide the outcome."""
        space, matching, deadline = self._space, self._matching, self._space.budget.clock() + seconds
        for passes in itertools.count(1):
            values = [self._readers[block]() + self._sums[block] for block in space.blocks]
            values[0] += self._constant
            listed, unfinished = self._match_listed(values, eager=passes >= _FIRST_SOLUTION_PASS)
            value = matching.solve(values, [self._ceilings[0] + self._constant, *self._ceilings[1:]])
            marginals = matching.marginals() if value < space.cutoff else []
            wild = min((float(totals[-1]) for totals in marginals), default=value)
            bound = min(max(value, min(listed, wild)), self._pruned_at)
            if bound == math.inf and not space.monitor.has_solution:
                raise Infeasible("no solutions of the blocks agree on their shared variables")
            space.prove(bound)
            space.record("enumerate")
            if space.monitor.closed or not value < space.cutoff:
                return
            space.budget.check()
            wider = self._wider(wild, marginals) if wild <= listed or not unfinished else {}
            late = space.budget.clock() > deadline
            if (late and (wider or space.tree.num_links)) or not (wider or (unfinished and listed < wild)):
                return
            self._tighten_runners_up(marginals)
            self._prune([totals[:-1] < space.cutoff for totals in marginals])
            self._widen(wider, lambda: deadline - space.budget.clock())

    def _match_listed(self, values: list[Floats], eager: bool) -> tuple[float, bool]:
        """Offer the best solution in the lists. Returns a bound on them, and whether it could still rise."""
        space, matching = self._space, self._matching
        if space.tree.num_links:
            bound, more = match_within_links(space, self._backend, matching, values, self._link_columns, None)
            self._link_columns *= 1 + more
            return bound, more or bool(space.refiner)
        value = matching.solve(values)
        return value, value < space.cutoff and self._refine(value, eager or min(self._ceilings) < math.inf)

    def _tighten_runners_up(self, marginals: list[Floats]) -> None:
        columns, cutoff = self._matching.columns, self._space.cutoff
        self._space.refiner.tighten(lambda b: _most_promising(columns[b], marginals[b], cutoff), _RUNNERS_UP)

    def _list(self, block: int, ceiling: float, seconds: float) -> tuple[Words | None, Listing]:
        words, began = max(2, self._matching.columns[block].shape[1]), self._space.budget.clock()
        room = max(1, min(_BLOCK_WORDS, self._total_words // len(self._objectives)) // words)
        pricer, margin = self._space.pricers[block], 1e-9 * abs(ceiling)
        columns = pricer.enumerate(self._objectives[block], ceiling + margin, room, seconds)
        length = room if columns is None else max(len(columns), 1)
        return columns, Listing(self._space.budget.clock() - began + 1e-6, length, room)

    def _wider(self, value: float, marginals: list[Floats]) -> dict[int, float]:
        """New ceilings for the blocks whose wildcards hold the bound down most, the longest list first."""
        space, costs = self._space, self._space.typical_costs()
        shortfalls = [space.cutoff - totals[-1] for totals in marginals]
        worst = [block for block in space.blocks if marginals[block][-1] <= value + 1e-9 * abs(value)]
        if not value < space.cutoff or self._capped.issuperset(worst):
            return {}
        return {
            block: self._ceilings[block]
            + min(shortfalls[block] + 1e-6 * costs[block], WIDENING * costs[block])
            for block in sorted(space.blocks, key=lambda block: -len(marginals[block]))
            if shortfalls[block] >= URGENCY * (space.cutoff - value) and block not in self._capped
        }

    def _widen(
        self, ceilings: dict[int, float], seconds: Callable[[], float], retreats: Sequence[float] = (0.0,)
    ) -> None:
        lists, costs = {}, self._space.typical_costs()

        def widen(block: int) -> None:
            for ceiling in dict.fromkeys(ceilings[block] - retreat * costs[block] for retreat in retreats):
                if (allowed := seconds()) <= 0 or not ceiling > self._ceilings[block]:
                    break
                columns, listing = self._list(block, ceiling, allowed)
                self.first.setdefault(block, listing)
                if columns is not None:
                    lists[block], self._ceilings[block] = columns, ceiling
                    self._sums[block] = self._objectives[block].term_sums(columns)
                    self._readers[block] = self._space.pricers[block].cost_reader(columns)
                    return
                self._capped.add(block)
                if listing.seconds >= allowed or self._space.budget.spent():
                    break
            self._capped.add(block)
            self._failed = self._failed or block not in self._readers

        self._space.budget.map(widen, ceilings)
        if lists and not self._failed:
            self._matching.replace(lists)

    def _refine(self, value: float, eager: bool) -> bool:
        """Learn more about the best matching. False if the original model has already rejected it."""
        space, choice = self._space, self._matching.choice()
        if space.refiner.tighten(lambda block: choice[block][None]) and (
            space.monitor.has_solution or not eager
        ):
            return True
        identity = np.concatenate(choice).tobytes() + np.float64(value).tobytes()
        if identity in self._settled:
            return False
        self._settled.add(identity)
        space.settle(choice, space.cutoff - value)
        return True

    def _prune(self, useful: list[np.ndarray]) -> None:
        space = self._space
        if sum(map(np.count_nonzero, useful)) < 0.7 * sum(map(len, useful)):
            self._pruned_at = space.cutoff
            self._matching.keep(useful)
            for block, columns in enumerate(self._matching.columns):
                self._sums[block] = self._sums[block][useful[block]]
                self._readers[block] = space.pricers[block].cost_reader(columns)


def _most_promising(columns: Words, marginals: Floats, cutoff: float) -> Words:
    totals = marginals[:-1]
    best = (
        np.argpartition(totals, _SHORTLIST)[:_SHORTLIST]
        if len(totals) > _SHORTLIST
        else np.arange(len(totals))
    )
    best = best[totals[best] < cutoff]
    return columns[best[np.argsort(totals[best])]]
