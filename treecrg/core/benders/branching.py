"""Which variable to branch on: by pseudo-costs, which strong branching on the master alone starts off."""

import math

import numpy as np

from treecrg.core.benders.frontier import Branch, Node
from treecrg.core.benders.master.problem import Master, Relaxation
from treecrg.numerics.arrays import Floats, Indices

_RELIABLE, _MOST_TRIALS, _LOOK_AHEAD = 2, 12, 4


class Branching:
    def __init__(self, master: Master) -> None:
        self._master = master
        self._gains, self._counts = np.zeros((2, 2, master.first.num_columns))

    def learn(self, branch: Branch, gain: float) -> None:
        if math.isfinite(gain) and branch.distance > 1e-4:
            self._gains[int(branch.up), branch.variable] += max(gain, 0.0) / branch.distance
            self._counts[int(branch.up), branch.variable] += 1

    def children(self, node: Node, relaxation: Relaxation, fractional: Indices, cutoff: float) -> list[Node]:
        """`node` has its own box, and the relaxation is within it."""
        values, least = relaxation.point[fractional], 1e-6 * self._master.unit
        mean = self._gains.sum(axis=1, keepdims=True) / np.maximum(self._counts.sum(axis=1, keepdims=True), 1)
        gains, counts = self._gains[:, fractional], self._counts[:, fractional]
        rates = np.where(
            counts > 0, gains / np.maximum(counts, 1), np.maximum(mean, self._master.unit * 1e-3)
        )
        scores = np.maximum(rates * [values % 1, 1 - values % 1], least).prod(axis=0)
        best, chosen, trials, idle = -1.0, [], 0, 0
        for place in np.argsort(-scores, kind="stable").tolist():
            branches, score = _branches(int(fractional[place]), float(values[place])), scores[place]
            bounds = [node.bound, node.bound]
            reliable = counts[:, place].min() >= _RELIABLE or len(fractional) == 1
            if not reliable:
                bounds = [self._try(node, relaxation, branch, cutoff) for branch in branches]
                score = math.prod(max(bound - node.bound, least) for bound in bounds)
                trials += 1
            idle += 1
            if score > best or max(bounds) >= cutoff:
                best, idle = score, 0
                chosen = [
                    Node(bound, node.lower, node.upper, branch, relaxation.basis, node.bound)
                    for bound, branch in zip(bounds, branches, strict=True)
                ]
            if max(bounds) >= cutoff or trials >= _MOST_TRIALS or idle >= _LOOK_AHEAD:
                break
        return chosen

    def _try(self, node: Node, relaxation: Relaxation, branch: Branch, cutoff: float) -> float:
        bound = self._master.solve(*branch.narrowed(*node.box), relaxation.basis, cutoff, rounds=2).bound
        self.learn(branch, min(bound, cutoff) - node.bound)
        return max(bound, node.bound)


def _branches(variable: int, value: float) -> list[Branch]:
    below = math.floor(value)
    return [
        Branch(variable, False, below, value - below),
        Branch(variable, True, below + 1, below + 1 - value),
    ]


def without_point(node: Node, relaxation: Relaxation, point: Floats, variables: Indices) -> list[Node]:
    """Boxes that make up the node's, but for where the variables are as in a whole point."""
    (lower, upper), children = node.box, []
    free = variables[lower[variables] < upper[variables]]
    # The first boxes are the largest, so they get the changes that cost most.
    for j in free[np.lexsort((-np.abs(relaxation.reduced[free]), point[free] == lower[free]))].tolist():
        value, reduced = float(point[j]), float(relaxation.reduced[j])
        for up, has_room in ((False, value > lower[j]), (True, value < upper[j])):
            if has_room:
                branch = Branch(j, up, value + (1 if up else -1), 0.0)
                from_end = value == (lower[j] if up else upper[j])
                rise = max(reduced if up else -reduced, 0.0) * from_end
                children.append(
                    Node(max(node.bound, relaxation.bound + rise), lower, upper, branch, relaxation.basis)
                )
        lower, upper = lower.copy(), upper.copy()
        lower[j] = upper[j] = value
    return children
