"""A proof of optimality that does not wait for the dual gap to close.

A solution's cost is the sum of its columns' pricing values, so only columns of small reduced cost can be in a
better one (Baldacci, Christofides and Mingozzi 2008). Here an artificial column at each block's threshold
stands for those not listed, and the dynamic program gives a bound. Wherever the lists fail to agree, one has
to be paid for: each block needs only its share of the gap as slack, not all of it.
"""

import math

import attrs
import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.crg.enumeration.lists import Lists
from treecrg.core.crg.links import match_within_links
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Flags, Floats, Indices, smallest
from treecrg.numerics.tolerances import ZERO


@attrs.frozen
class Standing:
    """What the lists show.

    Attributes:
        may_rise: Whether another look at them could raise the bound, with no list raised.
        shortfalls: For each list that is worth raising, by how much that could be of use.
        worst: The blocks whose artificial columns hold the bound down most.
    """

    bound: float
    may_rise: bool = False
    shortfalls: dict[int, float] = attrs.Factory(dict)
    worst: frozenset[int] = frozenset()


class Proof:
    """The lists may lack columns that are in no solution below `pruned_at`."""

    def __init__(self, space: Workspace, backend: Backend, lists: Lists, pruned_at: float = math.inf) -> None:
        self._space, self.backend, self.lists, self.pruned_at = space, backend, lists, pruned_at
        self._link_columns = TUNED.shortlist * len(space.blocks)
        self._settled: set[bytes] = set()

    @property
    def lacks_nothing(self) -> bool:
        """Whether every column of every block is listed."""
        return min(self.lists.artificials()) == math.inf

    def evaluate(self) -> Standing:
        """Bound the lists, offer their best solution, and drop the columns that no better one has."""
        space, dp, values = self._space, self.lists.dp, self.lists.values()
        listed, unfinished = self._match_listed(values)
        value, cutoff = dp.solve(values, self.lists.artificials()), space.cutoff
        marginals = dp.marginals() if value < cutoff else []
        artificial = np.array([totals[-1] for totals in marginals] or [value])
        least = artificial.min()
        bound = min(max(value, min(listed, least)), self.pruned_at)
        if not marginals or space.closes(bound):
            return Standing(bound)
        space.refiner.tighten(
            lambda b: dp.columns[b][smallest(marginals[b][:-1], cutoff, TUNED.pool_size)], TUNED.refinements
        )
        self._prune([totals[:-1] < cutoff for totals in marginals], np.flatnonzero(artificial >= cutoff))
        if (unfinished and listed < least) or not least < cutoff:
            self._link_columns *= 2 if space.tree.num_links else 1
            return Standing(bound, unfinished)
        # A list is raised if its artificial column gives a total in the lower half of the gap.
        urgent = np.flatnonzero((artificial < cutoff) & (artificial <= (least + cutoff) / 2)).tolist()
        worst = frozenset(np.flatnonzero(artificial <= least + ZERO * abs(least)).tolist())
        return Standing(bound, False, {block: cutoff - artificial[block] for block in urgent}, worst)

    def _match_listed(self, values: list[Floats]) -> tuple[float, bool]:
        """Offer the best solution in the lists. Returns a bound on them, and whether it could still rise."""
        space, dp = self._space, self.lists.dp
        if space.tree.num_links:
            return match_within_links(space, self.backend, dp, values, self._link_columns, None)
        value = dp.solve(values)
        return value, value < space.cutoff and self._refine(value)

    def _refine(self, value: float) -> bool:
        """Learn more about the best choice of columns. False if the model has already rejected it."""
        space, choice = self._space, self.lists.dp.choice()
        # A first solution is worth its MIPs before the costs are final, if it can shorten the lists.
        can_wait = space.monitor.has_solution or self.lacks_nothing
        if space.refiner.tighten(lambda block: choice[block][None]) and can_wait:
            return True
        identity = np.concatenate(choice).tobytes() + np.float64(value).tobytes()
        if identity in self._settled:
            return False
        self._settled.add(identity)
        space.settle(choice, space.cutoff - value)
        return True

    def _prune(self, useful: list[Flags], complete: Indices) -> None:
        """No better solution has a `complete` block's artificial column, so its useful ones fix variables."""
        lists = self.lists
        fixed = [lists.fixings.learn(block, lists.dp.columns[block][useful[block]]) for block in complete]
        if any(fixed) or sum(map(np.count_nonzero, useful)) < sum(map(len, useful)) / 2:
            self.pruned_at = min(self.pruned_at, self._space.cutoff)
            lists.keep(useful)
