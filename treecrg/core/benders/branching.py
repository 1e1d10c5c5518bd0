"""Reliability branching (Achterberg, Koch and Martin 2005), with strong branching on the node's own cuts."""

import math

import attrs
import numpy as np

from treecrg.core.benders.master.problem import Box, Master, Relaxation, WarmStart
from treecrg.core.benders.parameters import TUNED
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.search.tree import BoundChanges, Node


@attrs.frozen
class Branch:
    """A variable goes up or down by `distance` to reach `value`, or further, from a node of that bound."""

    variable: int
    up: bool
    value: float
    distance: float = 0.0
    parent_bound: float = -math.inf

    def narrowed(self, lower: Floats, upper: Floats) -> Box:
        moved = (lower if self.up else upper).copy()
        moved[self.variable] = self.value
        return (moved, upper) if self.up else (lower, moved)


@attrs.frozen(eq=False)
class Origin:
    """What a node inherits."""

    start: WarmStart | None = None
    depth: int = 0
    branch: Branch | None = None


@attrs.frozen(eq=False)
class Parent:
    """A node that has been cut, and is still open. The relaxation is within its box."""

    bound: float
    box: Box
    depth: int
    relaxation: Relaxation


class Branching:
    def __init__(self, master: Master) -> None:
        self._master = master
        self._gains, self._counts = np.zeros((2, 2, master.first.num_columns))

    def learn(self, branch: Branch, bound: float) -> None:
        """Pseudo-costs: the mean gain for a unit of distance, in each direction."""
        if math.isfinite(gain := bound - branch.parent_bound) and branch.distance > FEASIBILITY:
            self._gains[int(branch.up), branch.variable] += max(gain, 0.0) / branch.distance
            self._counts[int(branch.up), branch.variable] += 1

    def on_variable(self, parent: Parent, fractional: Indices, cutoff: float) -> list[Node[Origin]]:
        """The two children whose gains have the largest product."""
        values, least = parent.relaxation.point[fractional], FEASIBILITY * self._master.pool.unit
        mean = self._gains.sum(axis=1, keepdims=True) / np.maximum(self._counts.sum(axis=1, keepdims=True), 1)
        gains, counts = self._gains[:, fractional], self._counts[:, fractional]
        unknown = np.where(mean > 0, mean, self._master.pool.unit)
        rates = np.where(counts > 0, gains / np.maximum(counts, 1), unknown)
        scores = np.maximum(rates * [values % 1, 1 - values % 1], least).prod(axis=0)
        best, chosen, idle = -1.0, {}, 0
        for place in np.argsort(-scores, kind="stable").tolist():
            value, below, score = float(values[place]), math.floor(values[place]), scores[place]
            variable, ends = int(fractional[place]), ((False, below), (True, below + 1))
            branches = [Branch(variable, up, end, abs(end - value), parent.bound) for up, end in ends]
            bounds = dict.fromkeys(branches, parent.bound)
            if counts[:, place].min() < 2 and len(fractional) > 1:
                bounds = {branch: self._try(parent, branch, cutoff) for branch in bounds}
                score = math.prod(max(bound - parent.bound, least) for bound in bounds.values())
            prunes, idle = max(bounds.values()) >= cutoff, idle + 1
            if score > best or prunes:
                best, chosen, idle = score, bounds, 0
            if prunes or idle >= TUNED.patience:
                break
        return [self._child(parent, parent.box, branch, bound) for branch, bound in chosen.items()]

    def without_point(self, parent: Parent, point: Floats, variables: Indices) -> list[Node[Origin]]:
        """Boxes that make up the parent's, but for where the variables are as in an integer point."""
        (lower, upper), reduced, children = parent.box, parent.relaxation.reduced, []
        lower, upper, free = lower.copy(), upper.copy(), variables[lower[variables] < upper[variables]]
        # The first boxes are the largest, so they get the changes that cost most.
        for j in free[np.lexsort((-np.abs(reduced[free]), point[free] == lower[free]))].tolist():
            for step, own_end, far_end in ((-1, upper[j], lower[j]), (1, lower[j], upper[j])):
                if point[j] != far_end:
                    rise = max(step * float(reduced[j]), 0.0) if point[j] == own_end else 0.0
                    bound = max(parent.bound, parent.relaxation.bound + rise)
                    branch = Branch(j, step > 0, point[j] + step)
                    children.append(self._child(parent, (lower, upper), branch, bound))
            lower[j] = upper[j] = point[j]
        return children

    def _try(self, parent: Parent, branch: Branch, cutoff: float) -> float:
        box = branch.narrowed(*parent.box)
        bound = self._master.solve(box, parent.relaxation.start, cutoff, recall=False).bound
        self.learn(branch, min(bound, cutoff))
        return max(bound, parent.bound)

    def _child(self, parent: Parent, box: Box, branch: Branch, bound: float) -> Node[Origin]:
        first = self._master.first
        changes = BoundChanges.between((first.lower, first.upper), branch.narrowed(*box))
        return Node(bound, changes, Origin(parent.relaxation.start, parent.depth + 1, branch))
