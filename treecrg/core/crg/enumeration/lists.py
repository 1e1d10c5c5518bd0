"""Each block's columns below a threshold, at one choice of multipliers, listed from the leaves inward.

A list is guided by those below it: it goes higher for the signatures that its subtrees can match cheaply, by
as much as they save. Its artificial column then gains nothing from them, so every block's slack adds to the
bound.
"""

import math
import threading
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from treecrg.core.crg.enumeration.fixings import Fixings
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.tree_dp import TreeDp
from treecrg.core.crg.workspace import Workspace
from treecrg.numerics.arrays import Flags, Floats, Words
from treecrg.numerics.tolerances import ROUNDING, ZERO
from treecrg.runtime import work
from treecrg.subproblems.pricing.protocol import Guide, Objective, Scope


@attrs.frozen
class Order:
    """A listing that is asked for: the work that it is expected to take, and the most that it may."""

    threshold: float
    expected: float = 0.0
    effort: float = math.inf


@attrs.frozen
class Listing:
    """One that fails has run out of effort, unless it has overflowed its room."""

    work: float
    succeeded: bool
    overflowed: bool = False


def mostly_too_long(listings: dict[int, Listing]) -> bool:
    return sum(not (one.succeeded or one.overflowed) for one in listings.values()) > max(len(listings) / 2, 2)


@attrs.frozen(eq=False)
class Listed:
    """A block's latest list, whose threshold may be lower than the one `asked` for.

    A checkpoint may have kept how far it went, but not its columns.
    """

    threshold: float
    asked: float
    work: float
    columns: Words | None
    guides: Sequence[Guide]


class Lists:
    """`best` is about each block's least value. The root's values include `constant`, less a margin."""

    def __init__(
        self, space: Workspace, objectives: Sequence[Objective], best: Floats, constant: float
    ) -> None:
        self._space, self.objectives, self.best, self.constant = space, objectives, best, constant
        self.estimate = float(best.sum()) + constant
        self._offset = constant - ROUNDING * float(np.abs(best).sum())
        self.units, self.dp = space.typical_costs(), TreeDp(space.coupling)
        self.fixings = Fixings(space.coupling)
        self._thresholds, self.unlisted, self._root_failures = best.copy(), set(space.blocks), 0
        self.listed: dict[int, Listed] = {}
        """A list enters as soon as it is made, for checkpoints. The dynamic program has it after its wave."""
        self.refused: set[int] = set()
        """The blocks whose listings have failed in the pass under way."""
        self._sums = [np.zeros(0) for _ in space.blocks]
        self._readers: list[Callable[[], Floats]] = [lambda: np.zeros(0) for _ in space.blocks]
        total = np.clip(space.budget.spare_memory / TUNED.bytes_per_word, 0, TUNED.list_words)
        self._block_words = int(total) // len(best)
        self._slacks = np.zeros(len(best))
        self._guided = [pricer.is_guided for pricer in space.pricers]
        self._heights = np.zeros(len(best), dtype=int)
        for edge in sorted(space.tree.edges, key=lambda edge: -edge.child):
            after = (self._heights[edge.child] + 1) * self._guided[edge.parent]
            self._heights[edge.parent] = max(self._heights[edge.parent], after)

    @property
    def is_complete(self) -> bool:
        """Whether every block has a list. Until then, the artificial columns prove nothing."""
        return not self.unlisted

    def values(self) -> list[Floats]:
        return [*map(self._values, self._space.blocks)]

    def artificials(self) -> list[float]:
        return [self._thresholds[0] + self._offset, *self._thresholds[1:]]

    def raise_to(self, orders: dict[int, Order]) -> dict[int, Listing]:
        """A block whose listing fails keeps its list. If most take too long, later waves are not tried.

        Blocks are listed by height, in as many waves as are worth splitting. Where a path has more blocks
        than that, some are listed before their guides are ready, and lose some bound.
        """
        listings: dict[int, Listing] = {}
        parts = sum(order.expected for order in orders.values()) / TUNED.least_work
        places = self._heights % max(TUNED.most_parts, int(parts / TUNED.most_parts))
        stale, self.refused = set(self._space.blocks), set()
        for place in np.unique(places):
            if self._space.budget.spent() or (self.is_complete and mostly_too_long(listings)):
                break
            own = {block: order for block, order in orders.items() if places[block] == place}
            if self._heights[list(own)].any():  # Only guides read the dynamic program before the pass ends.
                self.dp.revise({block: self._values(block) for block in stale}, self.artificials())
                stale.clear()
            listings |= self._raise_at_once(own, with_others=len(orders) > 1)
            stale.update(np.flatnonzero(places == place).tolist())
        return listings

    def keep(self, useful: list[Flags]) -> None:
        self.dp.keep(useful)
        for block, columns in enumerate(self.dp.columns):
            self._sums[block] = self._sums[block][useful[block]]
            self._readers[block] = self._space.pricers[block].cost_reader(columns)
            if block in self.listed and self.listed[block].columns is not None:
                self.listed[block] = attrs.evolve(self.listed[block], columns=columns)

    def take_up(self, listed: dict[int, Listed]) -> None:
        """Put these lists in the dynamic program, in place of the blocks' earlier ones."""
        self.listed |= listed
        lists = {block: one.columns for block, one in listed.items() if one.columns is not None}
        for block in lists:
            self._thresholds[block] = listed[block].threshold
            self._slacks[block] = max(listed[block].asked - self.best[block], 0.0)
        self._space.budget.map(lambda block: self._read(block, lists[block]), lists)
        self.dp.replace(lists, {block: listed[block].guides for block in lists})
        self.unlisted -= lists.keys()

    def _values(self, block: int) -> Floats:
        return self._readers[block]() + self._sums[block]

    def _raise_at_once(self, orders: dict[int, Order], with_others: bool) -> dict[int, Listing]:
        lock = threading.Lock()
        size = max(TUNED.least_work, sum(order.expected for order in orders.values()) / TUNED.most_parts)
        plans = {block: self._plan(block, order, with_others) for block, order in orders.items()}
        tasks = [(b, scope) for b in orders for scope in self._scopes(b, orders[b].expected / size, plans[b])]
        found: dict[int, dict[int, tuple[Words | None, Listing]]] = {block: {} for block in orders}
        listings: dict[int, Listing] = {}

        def list_part(task: tuple[int, Scope]) -> None:
            block, scope = task
            # An inner block's work leaps as its guides add up, and its subtree gains nothing if it fails.
            effort = orders[block].effort * (max(len(scope.guides), 1) if block else 1)
            part = self._list(block, scope, plans[block].threshold, effort)
            with lock:
                found[block][scope.part] = part
                if len(found[block]) == scope.parts:
                    parts = [part for _, part in sorted(found.pop(block).items())]
                    listings[block] = self._join(block, parts, plans[block])

        self._space.budget.map(list_part, tasks)
        self.take_up({block: self.listed[block] for block in orders if listings[block].succeeded})
        if 0 in orders:
            self._root_failures = 0 if listings[0].succeeded else self._root_failures + 1
        self._space.budget.map(self._price, sorted(self.unlisted & orders.keys()))
        return {block: listings[block] for block in orders}

    def _join(self, block: int, parts: list[tuple[Words | None, Listing]], plan: Listed) -> Listing:
        pieces = [columns for columns, _ in parts if columns is not None]
        total, succeeded = sum(part.work for _, part in parts), len(pieces) == len(parts)
        if succeeded:
            self.listed[block] = attrs.evolve(plan, work=total, columns=np.concatenate(pieces))
        elif not self._space.budget.cause:
            self.refused = self.refused | {block}
        return Listing(total, succeeded, any(part.overflowed for _, part in parts))

    def _plan(self, block: int, order: Order, with_others: bool) -> Listed:
        """The list to be made: its guides, and as much of the threshold as is of use."""
        threshold = order.threshold
        if not self._heights[block]:
            return Listed(threshold, threshold, 0.0, None, ())
        self.dp.revise({block: self._values(block)}, self.artificials())
        guides, below = self.dp.guides_for(block, TUNED.reach * self._slacks, TUNED.guide_signatures)
        if math.isfinite(below) and block:
            threshold = self._inner_threshold(block, threshold, below)
        elif math.isfinite(below):
            threshold = self._root_threshold(threshold, below, as_hub=with_others and len(guides) > 2)
        return Listed(threshold, order.threshold, 0.0, None, guides)

    def _inner_threshold(self, block: int, asked: float, below: float) -> float:
        """The parent's guide reaches only so far above the subtree's best, which good matches keep low."""
        _, listed = self.dp.totals(block)
        return min(asked, listed + TUNED.reach * max(asked - self.best[block], 0.0) - below)

    def _root_threshold(self, asked: float, below: float, as_hub: bool) -> float:
        rest = below + self._offset
        goal = min(asked + rest, self._space.cutoff)
        if as_hub and goal < math.inf and not self._space.tree.num_links:
            goal = self._hub_goal(goal, rest)
        return goal - rest + ZERO * abs(below)

    def _hub_goal(self, most: float, rest: float) -> float:
        """The total up to which to list a root whose many guides add up, and would make its list very dear.

        That of its best known column is enough for the bound. After each failure it goes half as far.
        """
        if 0 in self.unlisted:
            return min(most, self.best[0] + rest)
        artificial, listed = self.dp.totals(0)
        known = min(listed, most)
        return known - max(known - artificial, 0.0) * (1 - 2.0**-self._root_failures)

    def _scopes(self, block: int, wanted: float, plan: Listed) -> list[Scope]:
        """Parts repeat some work. The number of workers has no say, so it changes no route."""
        parts = min(2 ** round(math.log2(max(wanted, 1.0))), TUNED.most_parts) if self._guided[block] else 1
        useful = [guide for guide in plan.guides if len(guide.discounts)]
        return [Scope(useful, part, parts) for part in range(parts)]

    def _list(
        self, block: int, scope: Scope, threshold: float, effort: float
    ) -> tuple[Words | None, Listing]:
        """A task of its own, whose work starts at 0. A part may overrun its share of room and effort."""
        pricer, share = self._space.pricers[block], min(TUNED.growth / scope.parts, 1)
        room = max(1, int(share * self._block_words) // max(2, self.dp.columns[block].shape[1]))
        reach = max(threshold - self.best[block], 0.0) + sum(guide.discounts[0] for guide in scope.guides)
        objective, shift = self.fixings.penalised(block, self.objectives[block], reach + self.units[block])
        threshold, effort = threshold + shift + ZERO * (abs(threshold) - shift), share * effort
        columns = pricer.enumerate(objective, threshold, room, effort, scope)
        if columns is None:
            return None, Listing(work.done(), False, overflowed=work.done() < effort)
        work.charge(TUNED.column_work * (1 + len(columns)))
        return columns, Listing(work.done(), True)

    def _read(self, block: int, columns: Words) -> None:
        self._sums[block] = self.objectives[block].term_sums(columns) + (0.0 if block else self._offset)
        self._readers[block] = self._space.pricers[block].cost_reader(columns)

    def _price(self, block: int) -> None:
        """A block that cannot be listed still has its artificial column, at its exact bound."""
        bound = self._space.pricers[block].price(self.objectives[block], self.best[block]).bound
        if bound > -math.inf:
            self._thresholds[block] = bound
            self.unlisted.discard(block)
