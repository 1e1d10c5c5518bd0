"""The open nodes of a branch and bound, its pruning, and its global bound.

A method takes a node and replaces it by its children. Until then the node stays in the tree, so at every
moment the open nodes and the pruned bound cover every solution, and a checkpoint may be taken.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Iterable
from typing import Generic, Self, TypeVar

import attrs
import numpy as np

from treecrg.numerics.arrays import Floats, Indices
from treecrg.runtime.checkpoint_state import State

Data = TypeVar("Data")
Data_co = TypeVar("Data_co", covariant=True)


@attrs.frozen(eq=False)
class BoundChanges:
    """The bounds in which a node differs from the root."""

    columns: Indices = attrs.Factory(lambda: np.zeros(0, dtype=int))
    lower: Floats = attrs.Factory(lambda: np.zeros(0))
    upper: Floats = attrs.Factory(lambda: np.zeros(0))

    @classmethod
    def between(cls, root: tuple[Floats, Floats], box: tuple[Floats, Floats]) -> Self:
        columns = np.flatnonzero((root[0] != box[0]) | (root[1] != box[1]))
        return cls(columns, box[0][columns], box[1][columns])

    def applied(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The node's bounds, given the root's."""
        lower, upper = lower.copy(), upper.copy()
        lower[self.columns], upper[self.columns] = self.lower, self.upper
        return lower, upper


@attrs.frozen(eq=False)
class Node(Generic[Data_co]):
    """No solution within it costs less than `bound`. `data` is the method's: a basis, rows of its own."""

    bound: float
    changes: BoundChanges
    data: Data_co


class SearchTree(Generic[Data]):
    """Best bound first, or depth first. Among equals the newest goes first."""

    def __init__(
        self, nodes: Iterable[Node[Data]], pruned_bound: float = math.inf, *, depth_first: bool = False
    ) -> None:
        """From the root alone, or from a `snapshot`."""
        self._depth_first, self._pruned_bound = depth_first, pruned_bound
        self._queue: list[tuple[float, int, Node[Data]]] = []
        self._in_hand: list[Node[Data]] = []
        self._tickets, self._lock = itertools.count(), threading.Lock()
        self.replace(nodes)

    def __len__(self) -> int:
        return len(self._queue) + len(self._in_hand)

    @property
    def open_bound(self) -> float:
        queued = self._queue if self._depth_first else self._queue[:1]
        nodes = [*self._in_hand, *(node for _, _, node in queued)]
        return min((node.bound for node in nodes), default=math.inf)

    @property
    def bound(self) -> float:
        """Of the whole problem. It is infinite once a complete search has met no solution."""
        return min(self.open_bound, self._pruned_bound)

    def take(self, chosen: Node[Data] | None = None) -> Node[Data]:
        """The node to process next, or a chosen one out of turn; the same one, until it is replaced."""
        with self._lock:
            if not self._in_hand and chosen:
                self._queue = [entry for entry in self._queue if entry[2] is not chosen]
                heapq.heapify(self._queue)
                self._in_hand = [chosen]
            elif not self._in_hand:
                self._in_hand = [heapq.heappop(self._queue)[2]]
            return self._in_hand[0]

    def add(self, node: Node[Data]) -> None:
        """A further node, which others may overlap. The node in hand stays there."""
        with self._lock:
            self._push(node)

    def replace(self, children: Iterable[Node[Data]], cutoff: float = math.inf) -> None:
        """Put children in the place of the node in hand. With what was `prune`d, they must cover it."""
        children = list(children)
        with self._lock:
            for child in children:
                if child.bound < cutoff:
                    self._push(child)
                else:
                    self.prune(child.bound)
            self._in_hand = []

    def prune(self, bound: float) -> None:
        """Give up a part of the node in hand, in which nothing costs less than the bound."""
        self._pruned_bound = min(self._pruned_bound, bound)

    def snapshot(self) -> tuple[list[Node[Data]], float]:
        """The open nodes, and the bound of all else. Any thread may ask."""
        with self._lock:
            return [*(node for _, _, node in self._queue), *self._in_hand], self._pruned_bound

    def _push(self, node: Node[Data]) -> None:
        heapq.heappush(self._queue, (0.0 if self._depth_first else node.bound, -next(self._tickets), node))


def to_arrays(tree: SearchTree[Data]) -> State:
    """For a checkpoint, without the method's own data of each node. Any thread may ask, at any moment."""
    nodes, pruned_bound = tree.snapshot()
    changes = [BoundChanges(), *(node.changes for node in nodes)]
    return {
        "bounds": np.array([node.bound for node in nodes], dtype=float),
        "pruned_bound": np.array([pruned_bound]),
        "change_starts": np.cumsum([len(each.columns) for each in changes]),
        "change_columns": np.concatenate([each.columns for each in changes]),
        "change_lower": np.concatenate([each.lower for each in changes]),
        "change_upper": np.concatenate([each.upper for each in changes]),
    }


def from_arrays(state: State, data: Data) -> tuple[list[Node[Data]], float] | None:
    """The tree's snapshot, with the same data in every node; None if the state holds no such tree."""
    if "pruned_bound" not in state:
        return None
    changes = (
        BoundChanges(*(state[f"change_{name}"][start:stop] for name in ("columns", "lower", "upper")))
        for start, stop in itertools.pairwise(state["change_starts"])
    )
    nodes = [Node(bound, each, data) for bound, each in zip(state["bounds"].tolist(), changes, strict=True)]
    return nodes, float(state["pruned_bound"][0])
