"""Tabu search for heavy stable sets, with products of literals in the objective.

A move adds a vertex and evicts its neighbours, or drops one, so every point met is a column. Weights are
rounded to integers, on which the scans over all vertices run as vector instructions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treecrg.core.arrays import Flags, Floats, Indices, Words
from treecrg.kernels.compiler import ONE, bit, inlined, kernel, lowest_bit

_LARGEST_WEIGHT = 2.0**19
_TENURE, _SPREAD = 4, 12
_NEVER = np.int32(-(2**31))


class Graph(NamedTuple):
    """`adjacent` is -1 where `neighbours` has a bit. The exclusive-or of `codes` tells a signature."""

    neighbours: Words
    adjacent: NDArray[np.int8]
    codes: Words


@kernel
def search(
    graph: Graph,
    weights: Floats,
    ones: Words,
    zeros: Words,
    coefficients: Floats,
    starts: Words,
    frozen: Flags,
    steps: int,
    seed: int,
    found: Words,
    shape: tuple[int, ...],
) -> int:
    """Fill `found` with the heaviest sets met, one for each signature, the best first; returns how many.

    Frozen vertices stay as in the start, and a start that is not stable gives nothing. `shape` has one item
    for each word of a set.
    """
    words, count, adjacent = len(shape), len(weights), graph.adjacent
    largest = 1e-300
    for vertex in range(count):
        largest = max(largest, abs(weights[vertex]))
    for product in range(len(ones)):
        largest = max(largest, abs(coefficients[product]))
    first, masks, amounts = _by_vertex(ones, zeros, coefficients, _LARGEST_WEIGHT / largest, count)
    # What each vertex adds to the set, and what its neighbours in the set add.
    worth, evicted = np.empty(count, np.int32), np.empty(count, np.int32)
    sign, free_from, scores = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    chosen, flips = np.empty(words, np.uint64), np.empty(words, np.uint64)
    values, signatures = np.empty(len(found), np.int64), np.empty(len(found), np.uint64)
    kept, random = 0, np.uint64(2 * seed + 1)
    for start in range(len(starts)):
        value, signature = 0, np.uint64(0)
        for word in range(words):
            chosen[word], flips[word] = 0, starts[start, word]
        for vertex in range(count):
            worth[vertex] = weights[vertex] * (_LARGEST_WEIGHT / largest)
            evicted[vertex], sign[vertex], free_from[vertex] = 0, 1, steps + 1 if frozen[vertex] else 0
            for at in range(first[vertex], first[vertex + 1]):
                wanted = np.uint64(0)
                for word in range(words):
                    wanted |= masks[at, 0, word]
                worth[vertex] += amounts[at] * (wanted == 0)
        for vertex in range(count):
            if flips[vertex >> 6] & bit(vertex):
                for word in range(words):
                    if flips[word] & graph.neighbours[vertex, word]:
                        return 0
                for other in range(count if frozen[vertex] else 0):
                    free_from[other] = steps + 1 if adjacent[vertex, other] else free_from[other]
        joining = -1
        for step in range(steps + 1):
            for word in range(words + 1):
                left = flips[word] if word < words else np.uint64(joining >= 0)
                while left:
                    vertex = 64 * word + lowest_bit(left) if word < words else joining
                    left &= left - ONE
                    change = sign[vertex] * worth[vertex]
                    value, signature = value + change, signature ^ graph.codes[vertex]
                    _add_row(evicted, adjacent, vertex, change)
                    for at in range(first[vertex], first[vertex + 1]):
                        _revalue(
                            masks, at, sign[vertex] * amounts[at], chosen, worth, evicted, adjacent, words
                        )
                    chosen[vertex >> 6] ^= bit(vertex)
                    sign[vertex] = -sign[vertex]
                    random = random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                    if step:
                        free_from[vertex] = (
                            step + _TENURE + (np.int64(random >> np.uint64(48)) * _SPREAD >> 16)
                        )
            if kept < len(found) or value > values[kept - 1]:
                kept = _remember(chosen, value, signature, found, values, signatures, kept)
            top, now = _NEVER, np.int32(step)
            for vertex in range(count):
                score = np.int32(sign[vertex] * worth[vertex] - evicted[vertex])
                scores[vertex] = score if free_from[vertex] <= now else _NEVER
                top = max(top, scores[vertex])
            joining = 0
            while joining < count - 1 and scores[joining] != top:
                joining += 1
            if top == _NEVER:
                break
            for word in range(words):
                flips[word] = chosen[word] & graph.neighbours[joining, word]
    return kept


@inlined
def _add_row(evicted: NDArray[np.int32], adjacent: NDArray[np.int8], vertex: int, amount: int) -> None:
    narrow = np.int32(amount)
    for other in range(len(evicted)):
        evicted[other] += adjacent[vertex, other] & narrow


@inlined
def _revalue(
    masks: Words,
    at: int,
    amount: int,
    chosen: Words,
    worth: NDArray[np.int32],
    evicted: NDArray[np.int32],
    adjacent: NDArray[np.int8],
    words: int,
) -> None:
    """One literal of a product has flipped: the worth of each other changes if all the rest are met."""
    unmet, several = 0, np.uint64(0)
    for word in range(words):
        wrong = (chosen[word] & masks[at, 1, word]) ^ masks[at, 0, word]
        unmet, several = unmet + (wrong != 0), several | wrong & (wrong - ONE)
    if unmet <= 1 and not several:
        for word in range(words):
            left = (chosen[word] & masks[at, 1, word]) ^ masks[at, 0, word] if unmet else masks[at, 1, word]
            while left:
                other = 64 * word + lowest_bit(left)
                left &= left - ONE
                change = amount if masks[at, 0, word] & bit(other) else -amount
                worth[other] += change
                if chosen[word] & bit(other):
                    _add_row(evicted, adjacent, other, change)


@inlined
def _remember(
    chosen: Words,
    value: int,
    signature: np.uint64,
    found: Words,
    values: Indices,
    signatures: Words,
    kept: int,
) -> int:
    """Insert the set in order, in place of a lighter one of its signature or else the lightest."""
    slot = 0
    while slot < kept and signatures[slot] != signature:
        slot += 1
    if slot < kept and values[slot] >= value:
        return kept
    slot = min(slot, len(values) - 1)
    kept = max(kept, slot + 1)
    while slot and values[slot - 1] < value:
        values[slot], signatures[slot] = values[slot - 1], signatures[slot - 1]
        for word in range(len(chosen)):
            found[slot, word] = found[slot - 1, word]
        slot -= 1
    values[slot], signatures[slot] = value, signature
    for word in range(len(chosen)):
        found[slot, word] = chosen[word]
    return kept


@kernel
def _by_vertex(
    ones: Words, zeros: Words, coefficients: Floats, scale: float, count: int
) -> tuple[Indices, Words, Indices]:
    """For each vertex, its products: masks of their other ones and other literals, and its share if met."""
    words = ones.shape[1]
    first = np.zeros(count + 2, np.int64)
    for product in range(len(ones)):
        for word in range(words):
            left = ones[product, word] | zeros[product, word]
            while left:
                first[64 * word + lowest_bit(left) + 2] += 1
                left &= left - ONE
    for vertex in range(count):
        first[vertex + 2] += first[vertex + 1]
    masks, amounts = np.empty((first[-1], 2, words), np.uint64), np.empty(first[-1], np.int64)
    for product in range(len(ones)):
        for word in range(words):
            left = ones[product, word] | zeros[product, word]
            while left:
                vertex = 64 * word + lowest_bit(left)
                left &= left - ONE
                at = first[vertex + 1]
                first[vertex + 1] += 1
                for other in range(words):
                    masks[at, 0, other] = ones[product, other]
                    masks[at, 1, other] = ones[product, other] | zeros[product, other]
                masks[at, 0, word] &= ~bit(vertex)
                masks[at, 1, word] &= ~bit(vertex)
                amounts[at] = coefficients[product] * (scale if ones[product, word] & bit(vertex) else -scale)
    return first, masks, amounts
