"""Depth-first search that picks one option at each level, bounded by cuts and pruned by rows.

Each option adds a non-negative amount to every tally. The first `num_cuts` tallies are cuts, whose maximum
bounds the objective; the others are rows, which must stay at or below zero. Like the packing kernel, it can
return after a slice of work and be resumed.
"""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import kernel
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.runtime import work

_NODE_WORK = 3


class Choices(NamedTuple):
    """Level `d` has the options from `starts[d]`, and touches the products from `product_starts[d]`.

    `decided[d]` masks the variables of the levels before `d`. A product with a negative coefficient is
    counted from the start and given back when it breaks; a positive one is counted once it is complete.
    """

    starts: Indices
    bits: Words
    additions: Floats
    num_cuts: int
    decided: Words
    product_starts: Indices
    products: Indices
    ones: Words
    watched: Words
    coefficients: Floats


class SkeletonSearch:
    """Lists the points whose bound is below `threshold`, which the caller may lower between slices."""

    def __init__(self, choices: Choices, tallies: Floats, threshold: float, room: int) -> None:
        levels, words = choices.decided.shape
        self._choices, self.threshold = choices, float(threshold)
        self._tallies, self._bonus = np.tile(tallies, (levels, 1)), np.zeros(levels)
        self._points = np.zeros((levels, words), dtype=np.uint64)
        self._next = choices.starts.copy()
        self._depth = self._count = 0
        self._found, self._values = np.empty((room, words), dtype=np.uint64), np.empty(room)

    @property
    def points(self) -> Words:
        return self._found[: self._count]

    @property
    def full(self) -> bool:
        return len(self.points) == len(self._found)

    def keep_best(self, count: int) -> None:
        """Keep so many points, and lower the threshold to the best of those dropped."""
        if len(self.points) > count:
            order = np.argsort(self._values[: len(self.points)])
            self.threshold = float(self._values[order[count]])
            kept = order[:count]
            self._found[:count], self._values[:count] = self._found[kept], self._values[kept]
            self._count = count

    def advance(self) -> bool:
        """Whether the search is complete."""
        stack = (self._tallies, self._bonus, self._points, self._next, self._depth, self._count)
        self._depth, self._count, nodes = _advance(
            self._choices, *stack, self.threshold, self._found, self._values
        )
        work.charge_kernel(nodes * _NODE_WORK)
        return self._depth < 0


@kernel
def _advance(
    choices: Choices,
    tallies: Floats,
    bonus: Floats,
    points: Words,
    next_option: Indices,
    depth: int,
    count: int,
    threshold: float,
    found: Words,
    values: Floats,
) -> tuple[int, int, int]:
    """Returns the depth, the number of points found, and the nodes visited."""
    starts, additions, decided, bits = choices.starts, choices.additions, choices.decided, choices.bits
    ones, watched, coefficients = choices.ones, choices.watched, choices.coefficients
    nodes, words, num_cuts = 0, points.shape[1], choices.num_cuts
    while depth >= 0 and nodes * _NODE_WORK < work.SLICE and count < len(found):
        option = next_option[depth]
        if option == starts[depth + 1]:
            depth -= 1
            continue
        next_option[depth] += 1
        nodes += 1
        for word in range(words):
            points[depth + 1, word] = points[depth, word] | bits[option, word]
        extra = bonus[depth]
        for at in range(choices.product_starts[depth], choices.product_starts[depth + 1]):
            product = choices.products[at]
            wrong_before = wrong = waiting = np.uint64(0)
            for word in range(words):
                differs = (points[depth + 1, word] ^ ones[product, word]) & watched[product, word]
                wrong_before |= differs & decided[depth, word]
                wrong |= differs & decided[depth + 1, word]
                waiting |= watched[product, word] & ~decided[depth + 1, word]
            if coefficients[product] < 0:
                extra -= coefficients[product] * (wrong_before == 0 and wrong != 0)
            else:
                extra += coefficients[product] * (wrong == 0 and waiting == 0)
        above, below, added = tallies[depth], tallies[depth + 1], additions[option]
        limit, broken = threshold - extra, False
        for tally in range(num_cuts):
            below[tally] = above[tally] + added[tally]
            broken |= below[tally] >= limit
        for tally in range(num_cuts, len(below)):
            below[tally] = above[tally] + added[tally]
            broken |= below[tally] > 0
        if broken:
            continue
        if depth + 2 < len(starts):
            depth += 1
            bonus[depth], next_option[depth] = extra, starts[depth]
            continue
        value = -np.inf
        for tally in range(num_cuts):
            value = max(value, below[tally])
        values[count] = value + extra
        for word in range(words):
            found[count, word] = points[depth + 1, word]
        count += 1
    return depth, count, nodes
