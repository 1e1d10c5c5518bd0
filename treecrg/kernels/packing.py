"""Branch and bound for a stable set of greatest weight, with products of literals in the objective.

Sets are rows of 64-bit words. The search keeps its whole stack in `Stack`, so that it can return after a
slice of work, and be resumed once the caller has looked at the clock.
"""

from typing import NamedTuple

import numpy as np

from treecrg.core.arrays import Floats, Indices, Words
from treecrg.kernels.compiler import ONE, bit, highest_bit, inlined, kernel, lowest_bit

_NOTHING = 1e-13
_SLICE = 4_000


class Graph(NamedTuple):
    """`greedy` holds vertices in no product and no boundary, which a best set never leaves free."""

    neighbours: Words
    greedy: Words
    ones: Words
    zeros: Words
    coefficients: Floats


class Stack(NamedTuple):
    """One row for each depth of the search. `cursor`: the depth, whether its node is new, sets found."""

    chosen: Words
    candidates: Words
    free: Words
    branches: Words
    value: Floats
    weights: Floats
    open_products: Indices
    open_counts: Indices
    cursor: Indices


class Search:
    """Finds the stable sets among `candidates` that weigh more than the floor, a slice of work at a time.

    If `improving`, each set raises the floor to its own weight, so the last one is the best.
    """

    def __init__(
        self, graph: Graph, weights: Floats, candidates: Words, floor: float, room: int, improving: bool
    ) -> None:
        depths, words, products = len(weights) + 2, len(candidates), len(graph.coefficients)
        self._graph, self._improving = graph, improving
        self._found = np.empty((room, words), dtype=np.uint64)
        self._stack = stack = Stack(
            chosen=np.zeros((depths, words), dtype=np.uint64),
            candidates=np.tile(candidates, (depths, 1)),
            free=np.tile(candidates, (depths, 1)),
            branches=np.zeros((depths, words), dtype=np.uint64),
            value=np.zeros(depths),
            weights=np.empty((depths, len(weights))),
            open_products=np.empty((depths + 1, products + 1), dtype=np.uint32),
            open_counts=np.full(depths + 1, products),
            cursor=np.array([0, 1, 0]),
        )
        stack.weights[0], stack.open_products[0] = weights, np.arange(products + 1)
        self.floor = float(floor)
        self.ceiling = float(weights.clip(0).sum() + graph.coefficients.clip(0).sum())
        """No set weighs more, however early the search is cut short."""

    @property
    def sets(self) -> Words:
        return self._found[: self._stack.cursor[2]]

    @property
    def full(self) -> bool:
        return len(self.sets) == len(self._found)

    def keep_last(self) -> None:
        self._found[0], self._stack.cursor[2] = self.sets[-1], 1

    def advance(self) -> bool:
        """Whether the search is complete."""
        shape = (0,) * self._found.shape[1]
        self.floor = _advance(
            self._graph, self._stack, self.floor, self._improving, self._found, _SLICE, shape
        )
        return bool(self._stack.cursor[0] < 0)


@kernel
def _advance(
    graph: Graph,
    stack: Stack,
    floor: float,
    improving: bool,
    found: Words,
    nodes: int,
    shape: tuple[int, ...],
) -> float:
    """Search until `found` is full, the nodes are used, or the depth falls to -1; returns the floor.

    `shape` has one item for each word of a set. Its length is known at compile time, which unrolls the loops.
    """
    words = len(shape)
    neighbours, greedy = graph.neighbours, graph.greedy
    chosen, candidates, free, branches = stack.chosen, stack.candidates, stack.free, stack.branches
    weights, values = stack.weights, stack.value
    depth, new, count = stack.cursor[0], stack.cursor[1], stack.cursor[2]
    optimistic = np.empty(weights.shape[1])
    members = np.empty(weights.shape[1], dtype=np.int64)
    scratch = np.empty(words, dtype=np.uint64)
    while depth >= 0 and nodes > 0 and count < len(found):
        if new:
            nodes -= 1
            maximal, hopeless = True, False
            for word in range(words):
                maximal &= free[depth, word] & greedy[word] == 0
                passed_over = free[depth, word] & greedy[word] & ~candidates[depth, word]
                while passed_over and not hopeless:
                    vertex = 64 * word + lowest_bit(passed_over)
                    passed_over &= passed_over - ONE
                    blockers = np.uint64(0)
                    for other in range(words):
                        blockers |= neighbours[vertex, other] & candidates[depth, other]
                    hopeless = blockers == 0
            if hopeless:
                depth, new = depth - 1, 0
                continue
            value = _weigh(graph, stack, depth, optimistic, members, words)
            if value > floor and (maximal or improving):
                for word in range(words):
                    found[count, word] = chosen[depth, word]
                count += 1
                floor = value if improving else floor
            _cover(
                neighbours, candidates, branches, depth, floor - value, optimistic, members, scratch, words
            )
        vertex = -1
        for word in range(words):
            if branches[depth, word]:
                vertex = 64 * word + highest_bit(branches[depth, word])
        if vertex < 0:
            depth, new = depth - 1, 0
            continue
        branches[depth, vertex >> 6] &= ~bit(vertex)
        candidates[depth, vertex >> 6] &= ~bit(vertex)
        for word in range(words):
            chosen[depth + 1, word] = chosen[depth, word]
            candidates[depth + 1, word] = candidates[depth, word] & ~neighbours[vertex, word]
            free[depth + 1, word] = free[depth, word] & ~neighbours[vertex, word]
            left = candidates[depth + 1, word]
            while left:
                other = 64 * word + lowest_bit(left)
                left &= left - ONE
                weights[depth + 1, other] = weights[depth, other]
        chosen[depth + 1, vertex >> 6] |= bit(vertex)
        free[depth + 1, vertex >> 6] &= ~bit(vertex)
        values[depth + 1] = values[depth] + weights[depth, vertex]
        depth, new = depth + 1, 1
    stack.cursor[0], stack.cursor[1], stack.cursor[2] = depth, new, count
    return floor


@inlined
def _weigh(graph: Graph, stack: Stack, depth: int, optimistic: Floats, members: Indices, words: int) -> float:
    """The weight of the chosen set; `optimistic` gets weights whose sum bounds the gain of any extension.

    Products that are decided, or that wait for a single vertex, leave the list that the children inherit.
    """
    ones, zeros, coefficients = graph.ones, graph.zeros, graph.coefficients
    chosen, candidates, weights, products = stack.chosen, stack.candidates, stack.weights, stack.open_products
    for word in range(words):
        left = candidates[depth, word]
        while left:
            vertex = 64 * word + lowest_bit(left)
            left &= left - ONE
            optimistic[vertex] = weights[depth, vertex]
    alive = 0
    for index in range(stack.open_counts[depth]):
        product = products[depth, index]
        broken = np.uint64(0)
        for word in range(words):
            broken |= ones[product, word] & ~(chosen[depth, word] | candidates[depth, word])
            broken |= zeros[product, word] & chosen[depth, word]
        products[depth + 1, alive] = product
        alive += broken == 0
    kept, undecided = 0, 0.0
    for index in range(alive):
        product = products[depth + 1, index]
        coefficient, missing, threats = coefficients[product], 0, np.uint64(0)
        for word in range(words):
            threats |= zeros[product, word] & candidates[depth, word]
            left = ones[product, word] & candidates[depth, word]
            while left:
                members[missing] = 64 * word + lowest_bit(left)
                left &= left - ONE
                missing += 1
        if not threats and missing == 0:
            stack.value[depth] += coefficient
            continue
        if not threats and missing == 1:
            weights[depth, members[0]] += coefficient
            optimistic[members[0]] += coefficient
            continue
        products[depth + 1, kept] = product
        kept += 1
        if missing == 0:
            undecided += coefficient
            for word in range(words if coefficient < 0 else 0):
                left = zeros[product, word] & candidates[depth, word]
                while left:
                    optimistic[64 * word + lowest_bit(left)] -= coefficient
                    left &= left - ONE
        elif coefficient > 0:
            share = coefficient / missing
            for member in range(missing):
                optimistic[members[member]] += share
    stack.open_counts[depth + 1] = kept
    return stack.value[depth] + undecided


@inlined
def _cover(
    neighbours: Words,
    candidates: Words,
    branches: Words,
    depth: int,
    budget: float,
    weights: Floats,
    members: Indices,
    common: Words,
    words: int,
) -> None:
    """Pay for cliques until the budget is spent. An extension that gains more must use an unpaid vertex."""
    for word in range(words):
        unpaid = left = candidates[depth, word]
        while left and budget >= 0:
            position = lowest_bit(left)
            left &= left - ONE
            unpaid &= ~(np.uint64(weights[64 * word + position] <= _NOTHING) << np.uint64(position))
        branches[depth, word] = unpaid
    while budget > _NOTHING:
        size, payment = 0, budget
        for word in range(words):
            common[word] = branches[depth, word]
        for word in range(words):
            while common[word]:
                vertex = 64 * word + lowest_bit(common[word])
                members[size], payment = vertex, min(payment, weights[vertex])
                size += 1
                for other in range(words):
                    common[other] &= neighbours[vertex, other]
        if size == 0:
            break
        budget -= payment
        for member in range(size):
            vertex = members[member]
            weights[vertex] -= payment
            branches[depth, vertex >> 6] &= ~(
                np.uint64(weights[vertex] <= _NOTHING) << np.uint64(vertex & 63)
            )
