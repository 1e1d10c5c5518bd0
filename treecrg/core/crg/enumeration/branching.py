"""A depth-first search whose nodes are attempts. It branches only where lists have outgrown their room.

Every node has the root's rows and multipliers, and starts at its parent's thresholds. Only the node in hand
has lists, so the memory is that of one attempt.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from treecrg.core.crg.enumeration.attempt import Attempt, Pass
from treecrg.core.crg.enumeration.lists import Listed
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.workspace import DISAGREEMENT, Workspace
from treecrg.runtime.endings import Infeasible
from treecrg.search.tree import BoundChanges, Node, SearchTree


class _Parent(NamedTuple):
    """How far a node's parent had come."""

    reached: dict[int, Listed]
    passes: list[Pass]
    pruned_at: float


class Branching:
    """`attempt` is that of the node in hand. The search has `ended` if no pass could raise its bound."""

    def __init__(self, space: Workspace, root: Attempt) -> None:
        self._space, self.attempt = space, root
        first = Node(-math.inf, BoundChanges(), _Parent({}, [], math.inf))
        self._tree = SearchTree([first], depth_first=True)
        self._nodes, self._cramped = 0, 1
        self.root: Attempt | None = root
        """Until it has ended."""
        self.total, self.is_swamped, self.ended = root.total, False, False

    @property
    def forecast(self) -> float:
        """Each list that is too long may need a branching of its own, in every branch."""
        nodes = len(self._tree) - 1 + 2.0 ** min(self._cramped - 1, TUNED.most_nodes)
        return math.inf if self.ended else self.attempt.forecast * nodes

    def advance(self) -> None:
        """Take one pass in the node in hand, and prove the tree's bound."""
        space, tree, attempt = self._space, self._tree, self.attempt
        node, before = tree.take(), attempt.total
        bound = max(attempt.advance(), node.bound)
        self.total += attempt.total - before
        self.is_swamped |= attempt.is_swamped
        is_closed = bound >= space.cutoff or space.closes(bound)
        children = self._children(bound) if attempt.ended and not is_closed else []
        if is_closed:
            tree.prune(bound)
        tree.replace([] if is_closed else children or [attrs.evolve(node, bound=bound)])
        if tree.bound == math.inf and not space.monitor.has_solution:
            raise Infeasible(DISAGREEMENT)
        if attempt.proof.lists.is_complete:
            space.prove(tree.bound)
            space.record("enumerate")
        if attempt.ended or is_closed:
            self.root, self.ended = None, not (len(tree) and (is_closed or children))
            if not self.ended:
                following = tree.take()
                self.attempt = attempt.branch(following.changes, *following.data)

    def _children(self, bound: float) -> list[Node[_Parent]]:
        """None without a solution, as a branch could then only be closed by listing all of it."""
        attempt, space, lists = self.attempt, self._space, self.attempt.proof.lists
        if not (attempt.passes and space.monitor.has_solution and self._nodes < TUNED.most_nodes):
            return []
        known = {b: np.concatenate([lists.dp.columns[b], space.pools[b].columns]) for b in attempt.cramped}
        reached = {b: attrs.evolve(one, columns=None, guides=()) for b, one in lists.listed.items()}
        parent = _Parent(reached, attempt.passes, attempt.proof.pruned_at)
        children = [Node(bound, changes, parent) for changes in lists.fixings.split(known)]
        self._nodes, self._cramped = self._nodes + len(children), len(known)
        return children
