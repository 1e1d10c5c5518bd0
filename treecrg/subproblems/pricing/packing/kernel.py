"""Branch and bound for a stable set of greatest weight, with products of literals in the objective.

Sets are rows of 64-bit words. The search keeps its whole stack in `Stack`, so that it can return after a
slice of work, and be resumed once the caller has looked at its limits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import ONE, bit, highest_bit, kernel, lowest_bit, registers, subroutine
from treecrg.numerics.arrays import Flags, Floats, Indices, Words
from treecrg.numerics.tolerances import ROUNDING
from treecrg.runtime.work import SLICE
from treecrg.subproblems.pricing.enumeration import guides as guiding
from treecrg.subproblems.pricing.enumeration.guides import Guides
from treecrg.subproblems.pricing.protocol import Guide, Request


class Graph(NamedTuple):
    """Vertices are numbered in the order of the search.

    Attributes:
        names: Each vertex's number in the sets that are found.
        greedy: Vertices in no product and no boundary, which a best set never leaves free.
        pairs: The coefficient of each product of two vertices, symmetric.
        partners: For each vertex, the earlier ones with which it has a positive pair.
        coefficients: With `ones` and `zeros`, the other products.
        noise: A weight that is only rounding error.
    """

    names: Indices
    neighbours: Words
    greedy: Words
    pairs: Floats
    partners: Words
    ones: Words
    zeros: Words
    coefficients: Floats
    noise: float


class Stack(NamedTuple):
    """One row for each depth."""

    chosen: Words
    candidates: Words
    free: Words
    branches: Words
    value: Floats
    weights: Floats
    optimistic: Floats
    open_products: Indices
    open_counts: Indices


class Cursor(NamedTuple):
    """A set has to outweigh the `floor`. The root takes a branch after `skip`, then `stride`."""

    depth: int
    is_new: int
    found: int
    nodes: int
    floor: float
    skip: int
    stride: int


class StableSetSearch:
    """Over the stable sets among `candidates`. A set's value is its weight, negated."""

    doubtful = False

    def __init__(
        self, graph: Graph, weights: Floats, candidates: Words, request: Request, tables: Sequence[Guide]
    ) -> None:
        threshold, room, improving, scope = request
        depths, words, products = len(weights) + 2, len(candidates), len(graph.coefficients)
        self._graph, self._improving, self._size = graph, improving, len(weights) + products + 1
        self._guides = guiding.prepare(tables, len(weights), depths + 1)
        self._found = np.empty((room, words), dtype=np.uint64)
        self._cursor = Cursor(0, 1, 0, 0, -float(threshold), scope.part, scope.parts - 1)
        self._stack = stack = Stack(
            chosen=np.zeros((depths, words), dtype=np.uint64),
            candidates=np.tile(candidates, (depths, 1)),
            free=np.tile(candidates, (depths, 1)),
            branches=np.zeros((depths, words), dtype=np.uint64),
            value=np.zeros(depths),
            weights=np.empty((depths, len(weights))),
            optimistic=np.empty(len(weights)),
            open_products=np.empty((depths + 1, products + 1), dtype=np.uint32),
            open_counts=np.full(depths + 1, products),
        )
        stack.weights[0], stack.open_products[0] = weights, np.arange(products + 1)
        self._heaviest = sum(terms.clip(0).sum() for terms in (weights, graph.pairs / 2, graph.coefficients))

    @property
    def columns(self) -> Words:
        return self._found[: self._cursor.found][::-1].copy()

    @property
    def work(self) -> float:
        return self._cursor.nodes * self._size + float(self._guides.work[0])

    @property
    def full(self) -> bool:
        return self._cursor.found == len(self._found) and not self._improving

    @property
    def bound(self) -> float:
        """A clique cover may underpay each vertex by the noise, and products with zeros cancel in it."""
        graph, most = self._graph, self._cursor.floor if self._cursor.depth < 0 else self._heaviest
        cancelled = np.abs(graph.coefficients) @ graph.zeros.any(axis=1)
        return -float(most + graph.noise * len(graph.names) + ROUNDING * cancelled)

    def drain(self, threshold: float) -> Words:
        columns, self._cursor = self.columns, self._cursor._replace(found=0, floor=-float(threshold))
        return columns

    def advance(self) -> bool:
        """Whether the search is complete."""
        found, nodes = self._found, 1 + int(SLICE / self._size)
        if self._improving and self._cursor.found == len(found):
            found[0], self._cursor = found[-1], self._cursor._replace(found=1)
        self._guides = guiding.with_room(self._guides)
        state = (self._graph, self._stack, self._guides, self._cursor)
        self._cursor = Cursor(*_advance(*state, nodes, self._improving, found, (0,) * found.shape[1]))
        return self._cursor.depth < 0


@kernel
def search_order(adjacent: Flags, weights: Floats, pairs: Floats) -> Indices:
    """Vertices that most loosen the bound go last, where the search branches first."""
    count = len(weights)
    order, scores = np.empty(count, dtype=np.int64), np.empty(count)
    for vertex in range(count):
        scores[vertex] = weights[vertex]
        for other in range(count):
            scores[vertex] += _entanglement(adjacent, weights, pairs, vertex, other)
    for place in range(count - 1, -1, -1):
        last = 0
        for vertex in range(count):
            last = vertex if scores[vertex] > scores[last] else last
        order[place], scores[last] = last, -np.inf
        for other in range(count):
            scores[other] -= _entanglement(adjacent, weights, pairs, last, other)
    return order


@subroutine
def _entanglement(adjacent: Flags, weights: Floats, pairs: Floats, vertex: int, other: int) -> float:
    conflict = max(min(weights[vertex], weights[other]), 0.0) if adjacent[vertex, other] else 0.0
    return conflict + 2 * max(pairs[vertex, other], 0.0)


@kernel
def _advance(
    graph: Graph,
    stack: Stack,
    guides: Guides,
    cursor: Cursor,
    more: int,
    improving: bool,
    found: Words,
    shape: tuple[int, ...],
) -> tuple[int, int, int, int, float, int, int]:
    """Search until `found` is full, `more` nodes are done, or the depth falls to -1; returns the cursor.

    `shape` has one item for each word of a set. Its length is known at compile time, which unrolls the loops.
    """
    depth, new, count, nodes, floor, skip, stride = cursor
    while depth >= 0 and nodes < cursor.nodes + more and count < len(found):
        if new:
            discount = 0.0
            if len(guides.widths):
                top = guiding.end_of(guides, depth)
                if not guiding.has_room(guides, top + guiding.length_of(guides, depth)):
                    break
                _read(guides, stack, depth)
                discount = guiding.sift(guides, depth, depth + 1, top)
            nodes += 1
            value = _weigh(graph, stack, depth, shape)
            own = guiding.discount_of_ones(guides, depth + 1) if floor - discount < value <= floor else 0.0
            if value + own > floor and (improving or _is_maximal(graph, stack, depth, shape)):
                _report(graph, stack, depth, found, count, shape)
                count += 1
                floor = value if improving else floor
            _cover(graph, stack, depth, floor - value - discount, shape)
        vertex = -1
        for word in range(len(shape)):
            if stack.branches[depth, word]:
                vertex = 64 * word + highest_bit(stack.branches[depth, word])
        if vertex < 0:
            depth, new = depth - 1, 0
        else:
            new = _descend(graph, stack, depth, vertex, shape)
            if not depth:
                new, skip = (0, skip - 1) if skip else (new, stride)
            depth += new
    return depth, new, count, nodes, floor, skip, stride


@subroutine
def _read(guides: Guides, stack: Stack, depth: int) -> None:
    for guide in range(len(guides.widths)):
        free = ones = np.uint64(0)
        for place in range(guiding.open_width(guides, depth, guide)):
            vertex = np.uint64(guides.variables[guide, place])
            word, shift = vertex >> np.uint64(6), vertex & np.uint64(63)
            free |= (stack.candidates[depth, word] >> shift & ONE) << np.uint64(place)
            ones |= (stack.chosen[depth, word] >> shift & ONE) << np.uint64(place)
        guides.known[guide], guides.ones[guide] = ~free, ones


@subroutine
def _descend(graph: Graph, stack: Stack, depth: int, vertex: int, shape: tuple[int, ...]) -> int:
    """Set up the child that takes a vertex. 0 if it would leave a greedy vertex free for good, else 1."""
    candidates, free = registers(shape), registers(shape)
    for word in range(len(shape)):
        taken = bit(vertex) if vertex >> 6 == word else np.uint64(0)
        stack.branches[depth, word] &= ~taken
        stack.candidates[depth, word] = left = stack.candidates[depth, word] & ~taken
        stack.chosen[depth + 1, word] = stack.chosen[depth, word] | taken
        stack.candidates[depth + 1, word] = candidates[word] = left & ~graph.neighbours[vertex, word]
        free[word] = stack.free[depth, word] & ~(graph.neighbours[vertex, word] | taken)
        stack.free[depth + 1, word] = free[word]
    for word in range(len(shape)):
        passed_over = free[word] & graph.greedy[word] & ~candidates[word]
        while passed_over:
            lonely, blockers = np.uint64(64 * word + lowest_bit(passed_over)), np.uint64(0)
            passed_over &= passed_over - ONE
            for other in range(len(shape)):
                blockers |= graph.neighbours[lonely, other] & candidates[other]
            if not blockers:
                return 0
    stack.value[depth + 1] = stack.value[depth] + stack.weights[depth, vertex]
    above, below, pairs = stack.weights[depth], stack.weights[depth + 1], graph.pairs[vertex]
    for other in range(len(above)):
        below[other] = above[other] + pairs[other]
    return 1


@subroutine
def _is_maximal(graph: Graph, stack: Stack, depth: int, shape: tuple[int, ...]) -> bool:
    addable = np.uint64(0)
    for word in range(len(shape)):
        addable |= stack.free[depth, word] & graph.greedy[word]
    return not addable


@subroutine
def _report(graph: Graph, stack: Stack, depth: int, found: Words, row: int, shape: tuple[int, ...]) -> None:
    for word in range(len(shape)):
        found[row, word] = 0
    for word in range(len(shape)):
        left = stack.chosen[depth, word]
        while left:
            name = graph.names[64 * word + lowest_bit(left)]
            left &= left - ONE
            found[row, name >> 6] |= bit(name)


@subroutine
def _weigh(graph: Graph, stack: Stack, depth: int, shape: tuple[int, ...]) -> float:
    """The weight of the chosen set; `optimistic` gets weights whose sum bounds the gain of any extension."""
    for word in range(len(shape)):
        left = stack.candidates[depth, word]
        while left:
            vertex = np.uint64(64 * word + lowest_bit(left))
            left &= left - ONE
            weight = stack.weights[depth, vertex]
            for other in range(word + 1):
                partners = graph.partners[vertex, other] & stack.candidates[depth, other]
                while partners:
                    weight += graph.pairs[vertex, np.uint64(64 * other + lowest_bit(partners))]
                    partners &= partners - ONE
            stack.optimistic[vertex] = weight
    undecided = _weigh_products(graph, stack, depth, shape)
    return stack.value[depth] + undecided


@subroutine
def _weigh_products(graph: Graph, stack: Stack, depth: int, shape: tuple[int, ...]) -> float:
    """Count the other products; returns the sum of those that are met but that a candidate could break.

    Products that are decided, or that wait for a single vertex, leave the list that the children inherit.
    """
    ones, zeros, chosen, candidates = graph.ones, graph.zeros, stack.chosen, stack.candidates
    kept, undecided = 0, 0.0
    for index in range(stack.open_counts[depth]):
        product, broken = stack.open_products[depth, index], np.uint64(0)
        for word in range(len(shape)):
            broken |= ones[product, word] & ~(chosen[depth, word] | candidates[depth, word])
            broken |= zeros[product, word] & chosen[depth, word]
        if broken:
            continue
        coefficient, last, several, threats = graph.coefficients[product], -1, False, np.uint64(0)
        for word in range(len(shape)):
            threats |= zeros[product, word] & candidates[depth, word]
            missing = ones[product, word] & candidates[depth, word]
            if missing:
                several |= (last >= 0) | (missing & (missing - ONE) != 0)
                last = 64 * word + highest_bit(missing)
        is_open = several or threats != 0
        if is_open:
            stack.open_products[depth + 1, kept] = product
            kept += 1
        if last >= 0:
            stack.weights[depth, last] += 0.0 if is_open else coefficient
            stack.optimistic[last] += max(coefficient, 0.0) if is_open else coefficient
        elif not is_open:
            stack.value[depth] += coefficient
        else:
            undecided += coefficient
            for word in range(len(shape) if coefficient < 0 else 0):
                left = zeros[product, word] & candidates[depth, word]
                while left:
                    stack.optimistic[64 * word + lowest_bit(left)] -= coefficient
                    left &= left - ONE
    stack.open_counts[depth + 1] = kept
    return undecided


@subroutine
def _cover(graph: Graph, stack: Stack, depth: int, budget: float, shape: tuple[int, ...]) -> None:
    """Pay for cliques until the budget is spent. An extension that gains more must use an unpaid vertex."""
    weights, unpaid, common, clique = stack.optimistic, registers(shape), registers(shape), registers(shape)
    noise = graph.noise
    for word in range(len(shape)):
        unpaid[word] = stack.candidates[depth, word]
        if budget >= 0:
            unpaid[word] &= ~_charge(weights, word, unpaid[word], 0.0, noise)
    while budget > noise:
        payment, left = budget, np.uint64(0)
        for word in range(len(shape)):
            common[word], clique[word] = unpaid[word], 0
            left |= unpaid[word]
        if not left:
            break
        for word in range(len(shape)):
            while common[word]:
                vertex = np.uint64(64 * word + lowest_bit(common[word]))
                clique[word] |= common[word] & ~(common[word] - ONE)
                payment = min(payment, weights[vertex])
                for other in range(word, len(shape)):
                    common[other] &= graph.neighbours[vertex, other]
        budget -= payment
        for word in range(len(shape)):
            unpaid[word] &= ~_charge(weights, word, clique[word], payment, noise)
    for word in range(len(shape)):
        stack.branches[depth, word] = unpaid[word]


@subroutine
def _charge(weights: Floats, word: int, vertices: np.uint64, payment: float, noise: float) -> np.uint64:
    """Take a payment off some vertices of one word; returns those with nothing left."""
    paid = np.uint64(0)
    while vertices:
        position = lowest_bit(vertices)
        vertices &= vertices - ONE
        vertex = np.uint64(64 * word + position)
        weights[vertex] = left = weights[vertex] - payment
        paid |= np.uint64(left <= noise) << np.uint64(position)
    return paid
