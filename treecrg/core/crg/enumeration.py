"""A proof of optimality that does not wait for the dual gap to close.

A solution's cost is the sum of its columns' pricing values. Each block lists its columns below a ceiling, and
a wildcard at the ceiling stands for the rest, so matching the lists gives a bound. Wherever the lists fail to
agree a wildcard has to be paid for: each block needs only its share of the gap as slack, not all of it.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from treecrg.core import work
from treecrg.core.backend import Backend
from treecrg.core.crg.links import COLUMNS_A_BLOCK, match_within_links
from treecrg.core.crg.matching import Matching
from treecrg.core.crg.workspace import Workspace
from treecrg.core.endings import Infeasible
from treecrg.core.pricer import Guide, Objective, Scope, is_guided
from treecrg.model.arrays import Floats, Words
from treecrg.model.bits import no_words

_BLOCK_WORDS, _TOTAL_WORDS = 8_000_000, 48_000_000
_BYTES_A_WORD = 64
"""With the values, labels and marginals that matching keeps beside the lists."""
_COLUMN_WORK = 5e-7
"""About what matching spends on each listed column."""
URGENCY = 0.5
"""A list is raised if its wildcard gives a matching at least this share of the gap below the cutoff."""
REACH = 1.5
_GUIDE_SIGNATURES = 2**15
_WAVES = 16
_PART_WORK, _MOST_PARTS, _SKEW = 0.01, 6, 3.0
_SHORTLIST = 64
_RUNNERS_UP = 3
_FIRST_SOLUTION_PASS = 6


@attrs.frozen
class Listing:
    """One that fails has run out of effort, unless it has overflowed its room."""

    work: float
    succeeded: bool
    overflowed: bool = False


@attrs.frozen
class Standing:
    """What a matching of the lists showed.

    Attributes:
        shortfalls: For each list that is worth raising, by how much that could be of use.
        worst: The blocks whose wildcards hold the bound down most.
        may_rise: Whether matching again could raise the bound, with no list raised.
    """

    bound: float
    shortfalls: dict[int, float]
    worst: set[int]
    may_rise: bool


class Enumeration:
    """The lists at one choice of multipliers. `constant` is what the linking rows add to every value."""

    def __init__(
        self, space: Workspace, backend: Backend, objectives: Sequence[Objective], best: Floats, constant: float = 0.0
    ) -> None:
        self._space, self._backend, self._objectives, self._constant = space, backend, objectives, constant
        self._link_columns = COLUMNS_A_BLOCK * len(objectives)
        self._matching = Matching(space.coupling)
        self._ceilings = [-math.inf] * len(objectives)
        self._sums = [np.zeros(0)] * len(objectives)
        self._readers: dict[int, Callable[[], Floats]] = {}
        self._total_words = int(np.clip(space.budget.spare_memory / _BYTES_A_WORD, 0, _TOTAL_WORDS))
        self._pruned_at = math.inf
        self._settled: set[bytes] = set()
        self._matchings, self._best = 0, best
        self._waves = np.zeros(len(objectives), dtype=int)
        for edge in sorted(space.tree.edges, key=lambda edge: -edge.child):
            self._waves[edge.parent] = max(self._waves[edge.parent], self._waves[edge.child] + 1)
        self._waves %= _WAVES

    @property
    def is_complete(self) -> bool:
        """Whether every block has a list."""
        return len(self._readers) == len(self._objectives)

    def raise_to(self, ceilings: dict[int, float], expected: Floats, efforts: Floats) -> dict[int, Listing]:
        """List blocks again, from the leaves inward, given the work that each is expected and allowed to take.

        If one fails, its list stays.
        """
        guided = self.is_complete and any(is_guided(self._space.pricers[block]) for block in ceilings)
        listings: dict[int, Listing] = {}
        for wave in range(_WAVES if guided else 1):
            own = {b: ceiling for b, ceiling in ceilings.items() if not guided or self._waves[b] == wave}
            if own:
                listings |= self._raise_at_once(own, self._guides(own) if guided else {}, expected, efforts)
        return listings

    def _guides(self, ceilings: dict[int, float]) -> dict[int, list[Guide]]:
        """Lowers the root's ceiling to what closes the gap, too."""
        space, guides = self._space, {}
        self._matching.solve(self._values(), self._wildcards())
        reaches = REACH * (np.array(self._ceilings) - self._best).clip(min=0)
        for block in ceilings:
            own, below = self._matching.guides_for(block, reaches, _GUIDE_SIGNATURES)
            if is_guided(space.pricers[block]) and any(len(guide.discounts) for guide in own):
                guides[block] = own
                if not block:
                    ceilings[0] = min(ceilings[0], space.cutoff - self._constant - below + 1e-7 * abs(below))
        return guides

    def _raise_at_once(
        self, ceilings: dict[int, float], guides: dict[int, list[Guide]], expected: Floats, efforts: Floats
    ) -> dict[int, Listing]:
        space, lists, listings = self._space, {}, {}
        tasks = []
        for block in ceilings:
            parts = int(np.clip(expected[block] / _PART_WORK, 1, _MOST_PARTS)) if is_guided(space.pricers[block]) else 1
            useful = [guide for guide in guides.get(block, ()) if len(guide.discounts)]
            tasks += [(block, Scope(useful, part, parts)) for part in range(parts)]
        found = space.budget.map(lambda task: self._list(*task, ceilings[task[0]], efforts[task[0]]), tasks)
        for block, ceiling in ceilings.items():
            pieces, outcomes = zip(*(one for (own, _), one in zip(tasks, found, strict=True) if own == block), strict=True)
            listings[block] = listing = Listing(
                sum(one.work for one in outcomes),
                all(one.succeeded for one in outcomes),
                any(one.overflowed for one in outcomes),
            )
            if listing.succeeded:
                lists[block], self._ceilings[block] = np.concatenate(pieces), ceiling
        unlisted = [block for block in ceilings if block not in lists and block not in self._readers]
        # A block that cannot be listed still has its wildcard, at its exact bound.
        priced = space.budget.map(lambda b: space.pricers[b].price(self._objectives[b], ceilings[b]), unlisted)
        for block, bound in zip(unlisted, (one.bound for one in priced), strict=True):
            if bound > -math.inf:
                lists[block], self._ceilings[block] = no_words(self._objectives[block].terms.bits), bound
        space.budget.map(lambda block: self._read(block, lists[block]), lists)
        self._matching.replace(lists, guides)
        return listings

    def _list(self, block: int, scope: Scope, ceiling: float, effort: float) -> tuple[Words | None, Listing]:
        """A task of its own, whose work starts at 0."""
        objective, pricer = self._objectives[block], self._space.pricers[block]
        words = max(2, self._matching.columns[block].shape[1])
        share = min(1.0, _SKEW / scope.parts)
        room = max(1, int(share * min(_BLOCK_WORDS, self._total_words // len(self._objectives)) // words))
        effort, ceiling = min(share * effort, self._space.budget.remaining), ceiling + 1e-9 * abs(ceiling)
        if (scope.guides or scope.parts > 1) and is_guided(pricer):
            columns = pricer.enumerate_within(scope, objective, ceiling, room, effort)
        else:
            columns = pricer.enumerate(objective, ceiling, room, effort)
        if columns is None:
            return None, Listing(work.done(), False, overflowed=work.done() < effort)
        work.charge(_COLUMN_WORK * (1 + len(columns)))
        return columns, Listing(work.done(), True)

    def _read(self, block: int, columns: Words) -> None:
        self._sums[block] = self._objectives[block].term_sums(columns) + (0.0 if block else self._constant)
        self._readers[block] = self._space.pricers[block].cost_reader(columns)

    def _values(self) -> list[Floats]:
        return [self._readers[block]() + self._sums[block] for block in self._space.blocks]

    def _wildcards(self) -> list[float]:
        return [self._ceilings[0] + self._constant, *self._ceilings[1:]]

    def match(self) -> Standing:
        """Prove the lists' bound, offer their best solution, and drop the columns that no better one has."""
        space, matching = self._space, self._matching
        values = self._values()
        listed, unfinished = self._match_listed(values)
        value = matching.solve(values, self._wildcards())
        marginals = matching.marginals() if value < space.cutoff else []
        wilds = np.array([totals[-1] for totals in marginals] or [value])
        bound = min(max(value, min(listed, wilds.min())), self._pruned_at)
        if bound == math.inf and not space.monitor.has_solution:
            raise Infeasible("no solutions of the blocks agree on their shared variables")
        space.prove(bound)
        space.record("enumerate")
        if space.monitor.closed or not marginals:
            return Standing(bound, {}, set(), may_rise=False)
        columns, cutoff = matching.columns, space.cutoff
        space.refiner.tighten(
            lambda block: _most_promising(columns[block], marginals[block], cutoff), _RUNNERS_UP
        )
        self._prune([totals[:-1] < cutoff for totals in marginals])
        if (unfinished and listed < wilds.min()) or not wilds.min() < cutoff:
            self._link_columns *= 2 if space.tree.num_links else 1
            return Standing(bound, {}, set(), may_rise=unfinished)
        urgent = np.flatnonzero(cutoff - wilds >= URGENCY * (cutoff - wilds.min())).tolist()
        worst = set(np.flatnonzero(wilds <= wilds.min() + 1e-9 * abs(wilds.min())).tolist())
        return Standing(bound, {block: cutoff - wilds[block] for block in urgent}, worst, may_rise=False)

    def _match_listed(self, values: list[Floats]) -> tuple[float, bool]:
        """Offer the best solution in the lists. Returns a bound on them, and whether it could still rise."""
        space, matching = self._space, self._matching
        if space.tree.num_links:
            return match_within_links(space, self._backend, matching, values, self._link_columns, None)
        self._matchings += 1
        value = matching.solve(values)
        eager = self._matchings >= _FIRST_SOLUTION_PASS or min(self._ceilings) < math.inf
        return value, value < space.cutoff and self._refine(value, eager)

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
