"""The loop: cut the root, then take the best open node or waiting decision until the gap is closed."""

import math

import numpy as np

from treecrg.core.benders import cuts
from treecrg.core.benders.branching import Branching, without_point
from treecrg.core.benders.candidates import Decision
from treecrg.core.benders.frontier import Frontier, Node
from treecrg.core.benders.heuristics import Heuristics
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.root import cut_root, strengthen
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats
from treecrg.runtime.endings import Infeasible

_ROUNDS_A_NODE, _IDLE_ROUNDS = 6, 20
_EAGER_SHARE = 0.1
"""Of the work, for the MIPs of decisions whose turn has not come: they may improve the cutoff."""
_PAYING_SHARE = 0.1
_DEAR_SHARE = 0.1
"""A dear family of cuts waits until trying it would take no more than this share of the work."""
_WORK_A_RECORD = 200_000_000


class Search:
    def __init__(self, space: Workspace) -> None:
        self._space, self._monitor = space, space.monitor
        self._branching, self._heuristics = Branching(space.master), Heuristics(space)
        self.frontier = Frontier()
        self._recorded_at = 0
        families = [kind(space) for kind in cuts.KINDS]
        self._cheap = [family for family in families if not family.work_to_try]
        """These families are tried at the root, and at every node if they pay there."""
        self._dear = [family for family in families if family.work_to_try]

    def run(self) -> None:
        space, frontier, decisions = self._space, self.frontier, self._space.decisions
        if frontier or frontier.settled < math.inf:
            self._prove(min(frontier.bound, frontier.settled), "l-shaped", True)
        else:
            self._open_root()
        while not self._monitor.closed and (frontier or decisions):
            space.budget.check()
            if decision := self._due_decision():
                space.visit(decision)
            elif self._dear and space.work * _DEAR_SHARE > self._dear[0].work_to_try:
                self._strengthen(self._dear.pop(0), space.relax(space.first.lower, space.first.upper, None))
            else:
                frontier.replace_taken(self._explore(frontier.take()), space.cutoff)
            bound = min(frontier.bound, frontier.settled, decisions.bound, decisions.settled)
            self._prove(bound, "l-shaped", not (frontier or decisions))

    def _due_decision(self) -> Decision | None:
        space, decisions = self._space, self._space.decisions
        if not decisions:
            return None
        if decisions.bound <= self.frontier.bound:
            return decisions.best
        spare = _EAGER_SHARE * space.work - decisions.work if self._monitor.has_solution else math.inf
        if spare > 0 and decisions.work_of_visit(fresh := decisions.freshest) < spare:
            return fresh
        return None

    def _open_root(self) -> None:
        space, bound = self._space, -math.inf
        for turn, relaxation in enumerate(cut_root(space), 1):
            bound = max(bound, relaxation.bound)
            is_news = bound + space.offset >= self._monitor.bound
            self._prove(bound, "relaxation", is_news and turn & (turn - 1) == 0)
            if self._monitor.closed:
                break
            if turn & (turn - 1) == 0 and turn != 2:
                self._heuristics.glance(relaxation)
        if bound < space.cutoff and not self._monitor.closed:
            relaxation = self._strengthened(relaxation)
        self.frontier.push(
            Node(max(bound, relaxation.bound), space.first.lower, space.first.upper, None, relaxation.basis)
        )

    def _strengthened(self, relaxation: Relaxation) -> Relaxation:
        """A solution comes first, as it tells how much of the gap a family of cuts closes."""
        space = self._space
        self._heuristics.run(relaxation, space.first.lower, space.first.upper)
        if space.decisions:
            space.visit(space.decisions.best)
        for family in list(self._cheap):
            before, relaxation = relaxation.bound, self._strengthen(family, relaxation)
            if relaxation.bound - before <= _PAYING_SHARE * min(space.target - before, abs(before)):
                self._cheap.remove(family)
        return relaxation

    def _strengthen(self, family: cuts.Family, root: Relaxation) -> Relaxation:
        for stronger in strengthen(self._space, family, root):
            root = stronger
            self._prove(root.bound, "relaxation", False)
        return root

    def _prove(self, bound: float, step: str, record: bool) -> None:
        space = self._space
        if bound == math.inf and not self._monitor.has_solution:
            raise Infeasible("no choice of the shared variables suits every block")
        bound = min(bound, self._monitor.incumbent - space.offset)
        self._monitor.prove(bound + space.offset)
        if math.isfinite(bound):
            space.master.fit_unit(abs(bound))
        if record or self._monitor.closed or space.work > self._recorded_at + _WORK_A_RECORD:
            self._recorded_at = space.work
            self._monitor.record(step, rows=len(space.master.rows))

    def _explore(self, node: Node) -> list[Node]:
        """What is left of a node."""
        space, (lower, upper) = self._space, node.box
        if node.bound >= space.cutoff:
            return [node]
        relaxation = self._cut_node(node, lower, upper)
        bound = max(node.bound, relaxation.bound)
        if node.branch:
            self._branching.learn(node.branch, min(bound, space.cutoff) - node.parent_bound)
        if bound < space.cutoff:
            self._heuristics.run(relaxation, lower, upper)
        if bound >= space.cutoff:
            return [Node(bound, lower, upper)]
        node = Node(bound, *self._fixed_by_reduced_cost(relaxation, lower, upper))
        if len(fractional := space.fractional(relaxation.point)):
            with self._monitor.phase("master"):
                return self._branching.children(node, relaxation, fractional, space.cutoff)
        return self._leave_whole_point(node, relaxation)

    def _cut_node(self, node: Node, lower: Floats, upper: Floats) -> Relaxation:
        """A whole point is cut until it holds, and a fractional one while that may yet prune the node."""
        space, rounds, idle = self._space, _ROUNDS_A_NODE, 0
        relaxation = space.relax(lower, upper, node.basis)
        highest = relaxation.bound
        while relaxation.bound < space.cutoff and idle < _IDLE_ROUNDS + len(lower):
            point = relaxation.point
            if not len(space.fractional(point)):
                whole = space.first.rounded(point)
                added = not (space.is_discrete and whole in space.decisions) and space.examine(
                    whole, relaxation
                )
            elif rounds > 0:
                values, added = space.cut(point, relaxation)
                added += sum(family.cut(relaxation) for family in self._cheap)
                rounds = rounds - 1 if space.value_of(point, values) >= space.target else 0
            else:
                break
            if not added:
                break
            relaxation = space.relax(lower, upper, relaxation.basis)
            if np.array_equal(relaxation.point, point):
                break
            idle, highest = 0 if relaxation.bound > highest else idle + 1, max(highest, relaxation.bound)
        return relaxation

    def _fixed_by_reduced_cost(
        self, relaxation: Relaxation, lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats]:
        cutoff, reduced = self._space.cutoff, relaxation.reduced * self._space.first.integer
        if cutoff == math.inf:
            return lower, upper
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.floor((cutoff - relaxation.bound) / np.abs(reduced) + 1e-9)
            new_lower = np.where(reduced < 0, np.fmax(lower, upper - steps), lower)
            new_upper = np.where(reduced > 0, np.fmin(upper, lower + steps), upper)
        if (new_lower != lower).any() or (new_upper != upper).any():
            self.frontier.settle(cutoff)
        return new_lower, new_upper

    def _leave_whole_point(self, node: Node, relaxation: Relaxation) -> list[Node]:
        """No cut removes it, yet the node is open: its recourse has integers, or rounding is in the way."""
        space, point = self._space, self._space.first.rounded(relaxation.point)
        if not space.closes(node.bound):
            if space.is_discrete:
                if point not in space.decisions:
                    space.follow_up(point, relaxation, insist=True)
                return without_point(node, relaxation, point, np.flatnonzero(space.decisions.linked))
            if (node.lower < node.upper)[space.integers].any():
                return [*without_point(node, relaxation, point, space.integers), _holding(node, point, space)]
        self.frontier.settle(node.bound)
        return []


def _holding(node: Node, point: Floats, space: Workspace) -> Node:
    lower, upper = (np.where(space.first.integer, point, ends) for ends in node.box)
    return Node(node.bound, lower, upper)
