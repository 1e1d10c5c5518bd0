"""The open nodes of the tree, best bound first."""

import heapq
import itertools
import math
import threading

import attrs

from treecrg.core.benders.master.problem import Basis
from treecrg.numerics.arrays import Floats


@attrs.frozen
class Branch:
    """One side of a branching: the variable goes up or down by `distance` to reach `value`, or further."""

    variable: int
    up: bool
    value: float
    distance: float

    def narrowed(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        moved = (lower if self.up else upper).copy()
        moved[self.variable] = self.value
        return (moved, upper) if self.up else (lower, moved)


@attrs.frozen(eq=False)
class Node:
    """A box of first stages. It shares its parent's arrays, and `branch` says how it differs."""

    bound: float
    lower: Floats
    upper: Floats
    branch: Branch | None = None
    basis: Basis | None = None
    parent_bound: float = -math.inf

    @property
    def box(self) -> tuple[Floats, Floats]:
        return self.branch.narrowed(self.lower, self.upper) if self.branch else (self.lower, self.upper)


class Frontier:
    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._tickets = itertools.count()
        self._lock = threading.Lock()
        self._in_hand: list[Node] = []
        self.settled = math.inf
        """A bound for everything that is no longer open."""

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    @property
    def nodes(self) -> list[Node]:
        """All that are open, the one in hand too. Another thread may ask."""
        with self._lock:
            return [*self._in_hand, *(node for _, _, node in list(self._heap))]

    def push(self, node: Node) -> None:
        # Among equals the newest goes first, so that a flat stretch is searched in depth.
        heapq.heappush(self._heap, (node.bound, -next(self._tickets), node))

    def take(self) -> Node:
        with self._lock:
            self._in_hand = [heapq.heappop(self._heap)[2]]
        return self._in_hand[0]

    def replace_taken(self, nodes: list[Node], cutoff: float) -> None:
        with self._lock:
            for node in nodes:
                if node.bound < cutoff:
                    self.push(node)
                else:
                    self.settle(node.bound)
            self._in_hand = []

    def settle(self, bound: float) -> None:
        self.settled = min(self.settled, bound)
