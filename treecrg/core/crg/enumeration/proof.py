"""A proof of optimality that does not wait for the dual gap to close.

A solution's cost is the sum of its columns' pricing values. Each block lists its columns below a threshold, and
a artificial at the threshold stands for the rest, so matching the lists gives a bound. Wherever the lists fail to
agree a artificial has to be paid for: each block needs only its share of the gap as slack, not all of it.
"""

import math

import attrs
import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.crg.enumeration.lists import Lists
from treecrg.core.crg.links import COLUMNS_A_BLOCK, match_within_links
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Flags, Floats, Indices, Words
from treecrg.runtime.endings import Infeasible

URGENCY = 0.5
"""A list is raised if its artificial gives a matching at least this share of the gap below the cutoff."""
_SHORTLIST = 64
_RUNNERS_UP = 3
_FIRST_SOLUTION_PASS = 6


@attrs.frozen
class Standing:
    """What a matching of the lists showed.

    Attributes:
        shortfalls: For each list that is worth raising, by how much that could be of use.
        worst: The blocks whose artificials hold the bound down most.
        may_rise: Whether matching again could raise the bound, with no list raised.
    """

    bound: float
    shortfalls: dict[int, float]
    worst: set[int]
    may_rise: bool


class Proof:
    """The lists may lack columns that are in no solution below `pruned_at`.

    Where they are for one branch of a search, `elsewhere` is a bound on all other branches.
    """

    def __init__(
        self,
        space: Workspace,
        backend: Backend,
        lists: Lists,
        pruned_at: float = math.inf,
        elsewhere: float = math.inf,
    ) -> None:
        self._space, self._backend, self.lists, self._matching = space, backend, lists, lists.matching
        self._link_columns = COLUMNS_A_BLOCK * len(space.blocks)
        self.pruned_at, self._elsewhere = pruned_at, elsewhere
        self._settled: set[bytes] = set()
        self._matchings = 0

    @property
    def lacks_nothing(self) -> bool:
        """Whether every column of every block is listed."""
        return min(self.lists.artificials()) == math.inf

    def match(self) -> Standing:
        """Prove the lists' bound, offer their best solution, and drop the columns that no better one has."""
        space, matching = self._space, self._matching
        values = self.lists.values()
        listed, unfinished = self._match_listed(values)
        value = matching.solve(values, self.lists.artificials())
        marginals = matching.marginals() if value < space.cutoff else []
        with_artificial = np.array([totals[-1] for totals in marginals] or [value])
        bound = min(max(value, min(listed, with_artificial.min())), self.pruned_at)
        if bound == math.inf and not space.monitor.has_solution:
            raise Infeasible("no solutions of the blocks agree on their shared variables")
        space.prove(min(bound, self._elsewhere))
        space.record("enumerate")
        if space.monitor.closed or not marginals:
            return Standing(bound, {}, set(), may_rise=False)
        columns, cutoff = matching.columns, space.cutoff
        space.refiner.tighten(
            lambda block: _most_promising(columns[block], marginals[block], cutoff), _RUNNERS_UP
        )
        self._prune([totals[:-1] < cutoff for totals in marginals], np.flatnonzero(with_artificial >= cutoff))
        if (unfinished and listed < with_artificial.min()) or not with_artificial.min() < cutoff:
            self._link_columns *= 2 if space.tree.num_links else 1
            return Standing(bound, {}, set(), may_rise=unfinished)
        below = np.flatnonzero(with_artificial < cutoff)
        urgent = below[cutoff - with_artificial[below] >= URGENCY * (cutoff - with_artificial.min())].tolist()
        worst = set(
            np.flatnonzero(
                with_artificial <= with_artificial.min() + 1e-9 * abs(with_artificial.min())
            ).tolist()
        )
        return Standing(
            bound, {block: cutoff - with_artificial[block] for block in urgent}, worst, may_rise=False
        )

    def _match_listed(self, values: list[Floats]) -> tuple[float, bool]:
        """Offer the best solution in the lists. Returns a bound on them, and whether it could still rise."""
        space, matching = self._space, self._matching
        if space.tree.num_links:
            return match_within_links(space, self._backend, matching, values, self._link_columns, None)
        self._matchings += 1
        value = matching.solve(values)
        eager = self._matchings >= _FIRST_SOLUTION_PASS or not self.lacks_nothing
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

    def _prune(self, useful: list[Flags], complete: Indices) -> None:
        """No better solution has a `complete` block's artificial, so its useful columns fix variables."""
        lists, columns = self.lists, self._matching.columns
        fixed = [lists.fixings.learn(block, columns[block][useful[block]]) for block in complete]
        if any(fixed) or sum(map(np.count_nonzero, useful)) < 0.7 * sum(map(len, useful)):
            self.pruned_at = self._space.cutoff
            lists.keep(useful)


def _most_promising(columns: Words, marginals: Floats, cutoff: float) -> Words:
    totals = marginals[:-1]
    best = (
        np.argpartition(totals, _SHORTLIST)[:_SHORTLIST]
        if len(totals) > _SHORTLIST
        else np.arange(len(totals))
    )
    best = best[totals[best] < cutoff]
    return columns[best[np.argsort(totals[best])]]
