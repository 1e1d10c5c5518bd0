"""Where an attempt's lists have outgrown their room: a depth-first search on the variables that halve them.

Each node is an attempt with the same rows and multipliers, which starts at its parent's thresholds. Only the
node at hand has lists, so the memory is that of one attempt.
"""

import math

import attrs
import numpy as np

from treecrg.backends.protocol import Backend
from treecrg.core.crg.enumeration.attempt import Attempt, Pass, Trend
from treecrg.core.crg.enumeration.fixings import Fixings
from treecrg.core.crg.enumeration.lists import Listed, Lists
from treecrg.core.crg.enumeration.proof import Proof
from treecrg.core.crg.workspace import Workspace

MOST_NODES = 64
"""Where that many do not close the gap, many lists are too long, and only more rounds can shorten them."""


@attrs.frozen(eq=False)
class _Node:
    """Its fixings, and how far its parent had come. The last of the `passes` has its bound."""

    fixings: Fixings
    reached: dict[int, Listed]
    passes: list[Pass]
    pruned_at: float


class Branching:
    """Goes on from an attempt that has ended, and is scheduled like one. It has `ended` if it cannot help."""

    cramped = ()
    """It branches on its nodes' cramped lists itself, and so leaves none."""

    def __init__(self, space: Workspace, backend: Backend, trend: Trend, attempt: Attempt) -> None:
        self._space, self._backend, self._trend, self._attempt = space, backend, trend, attempt
        self._open: list[_Node] = []
        self._closed_bound, self._cramped, self._nodes = math.inf, 0, 0
        self.passes, self.total, self.ended = attempt.passes, 0.0, False
        self.is_swamped = attempt.is_swamped
        self._move_on()

    @property
    def next_work(self) -> float:
        return self._attempt.next_work

    @property
    def forecast(self) -> float:
        """Each list that is too long may need a branching of its own, in every branch."""
        return self._attempt.forecast * (len(self._open) + 2.0 ** min(self._cramped - 1, 50))

    def advance(self) -> None:
        before = self._attempt.total
        self._attempt.advance()
        self.total += self._attempt.total - before
        if self._attempt.ended and not self._space.monitor.closed:
            self._move_on()

    def _move_on(self) -> None:
        attempt = self._attempt
        if attempt.passes and attempt.passes[-1].bound >= self._space.cutoff:
            self._closed_bound = min(self._closed_bound, attempt.passes[-1].bound)
        elif self._nodes < MOST_NODES and (children := self._children()):
            self._open += children
            self._cramped, self._nodes = len(attempt.cramped), self._nodes + len(children)
        else:
            self._open.clear()
        self.ended = not self._open
        if self._open:
            self._attempt = self._begin(self._open.pop())

    def _children(self) -> list[_Node]:
        """None without a solution, as a branch could then only be closed by listing all of it."""
        attempt, space = self._attempt, self._space
        lists, pruned_at = attempt.enumeration.lists, attempt.enumeration.pruned_at
        if not (attempt.passes and space.monitor.has_solution):
            return []
        known = {
            b: np.concatenate([lists.matching.columns[b], space.pools[b].columns]) for b in attempt.cramped
        }
        reached = {b: attrs.evolve(one, columns=None, guides=()) for b, one in lists.listed.items()}
        return [_Node(fixings, reached, attempt.passes, pruned_at) for fixings in lists.fixings.split(known)]

    def _begin(self, node: _Node) -> Attempt:
        last = self._attempt.enumeration.lists
        lists = Lists(self._space, last.objectives, last.best, last.constant, node.fixings)
        lists.take_up(node.reached)
        elsewhere = min([self._closed_bound, *(other.passes[-1].bound for other in self._open)])
        enumeration = Proof(self._space, self._backend, lists, node.pruned_at, elsewhere)
        return Attempt.resumed(self._space, enumeration, self._trend, list(node.passes), lists.best)
