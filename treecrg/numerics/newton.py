"""Newton's method on the smoothed dual, solved by conjugate gradients over sparse 0-1 features.

Block `b` contributes `-T[b] log sum exp(-value / T[b])` over its pool, and a proximal term keeps the
multipliers near a centre. Few columns carry weight and few of their features are 1, so a product with
the Hessian costs far less than forming it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treecrg.jit.compiler import bit, kernel
from treecrg.numerics.arrays import Floats, Indices, Places, Words

_BATCH = 256
_WEIGHTLESS = 1e-4
_CG_ITERATIONS = 40
_CG_REDUCTION = 1e-2


class Dual(NamedTuple):
    """Column `k` has the terms `terms[starts[k]:starts[k + 1]]`; block `b` has columns from `blocks[b]`.

    The rows are a sparse matrix over the terms, with their `limits`. No multiplier goes below its floor.
    """

    blocks: Indices
    starts: Indices
    terms: Indices
    costs: Floats
    temperatures: Floats
    row_starts: Places
    row_terms: Places
    row_entries: Floats
    limits: Floats
    floors: Floats
    stiffness: Floats
    num_terms: int


@kernel
def active_terms(
    columns: Words, singles: Indices, ones: Words, zeros: Words, first: int
) -> tuple[Indices, NDArray[np.uint32]]:
    """How many terms are 1 in each column, and those terms, numbered from `first`."""
    counts = np.zeros(len(columns), dtype=np.int64)
    terms = np.empty(len(columns) * (len(singles) + len(ones)) + 1, dtype=np.uint32)
    wanted, watched = np.empty((2, ones.shape[1], len(ones)), dtype=np.uint64)
    for product in range(len(ones)):
        for word in range(ones.shape[1]):
            wanted[word, product] = ones[product, word]
            watched[word, product] = ones[product, word] | zeros[product, word]
    wrong = np.empty(len(ones), dtype=np.uint64)
    at = 0
    for column in range(len(columns)):
        before = at
        for single in range(len(singles)):
            terms[at] = first + single
            at += columns[column, singles[single] >> 6] & bit(singles[single]) != 0
        for product in range(len(ones)):
            wrong[product] = 0
        for word in range(ones.shape[1]):
            bits = columns[column, word]
            for product in range(len(ones)):
                wrong[product] |= (bits & watched[word, product]) ^ wanted[word, product]
        for product in range(len(ones)):
            terms[at] = first + len(singles) + product
            at += wrong[product] == 0
        counts[column] = at - before
    return counts, terms[:at].copy()


@kernel
def term_sums(columns: Words, singles: Indices, ones: Words, zeros: Words, coefficients: Floats) -> Floats:
    """A batch of columns is laid out word by word, so that the inner loops run on vectors."""
    sums, words = np.empty(len(columns)), columns.shape[1]
    batch, wrong, totals = np.zeros((words, _BATCH), np.uint64), np.empty(_BATCH, np.uint64), np.empty(_BATCH)
    for first in range(0, len(columns), _BATCH):
        size = min(_BATCH, len(columns) - first)
        for at in range(size):
            totals[at] = 0.0
            for word in range(words):
                batch[word, at] = columns[first + at, word]
        for single in range(len(singles)):
            word, mask, coefficient = singles[single] >> 6, bit(singles[single]), coefficients[single]
            for at in range(size):
                totals[at] += coefficient if batch[word, at] & mask else 0.0
        for product in range(len(ones)):
            for at in range(size):
                wrong[at] = 0
            for word in range(words):
                wanted, watched = ones[product, word], ones[product, word] | zeros[product, word]
                for at in range(size if watched else 0):
                    wrong[at] |= (batch[word, at] & watched) ^ wanted
            coefficient = coefficients[len(singles) + product]
            for at in range(size):
                totals[at] += 0.0 if wrong[at] else coefficient
        for at in range(size):
            sums[first + at] = totals[at]
    return sums


@kernel
def column_sums(dual: Dual, multipliers: Floats) -> Floats:
    """What the multipliers add to the cost of each column."""
    coefficients = _on_terms(dual, multipliers)
    starts, terms = dual.starts, dual.terms
    sums = np.empty(len(dual.costs))
    for column in range(len(sums)):
        total = 0.0
        for at in range(starts[column], starts[column + 1]):
            total += coefficients[terms[at]]
        sums[column] = total
    return sums


@kernel
def soft_minimum(dual: Dual, values: Floats, weights: Floats) -> float:
    """The sum of the blocks' smoothed minima. `weights` gets each column's share."""
    total = 0.0
    for block in range(len(dual.temperatures)):
        first, last, temperature = dual.blocks[block], dual.blocks[block + 1], dual.temperatures[block]
        least, mass = np.inf, 0.0
        for column in range(first, last):
            least = min(least, values[column])
        for column in range(first, last):
            weights[column] = np.exp(max((least - values[column]) / temperature, -100.0))
            mass += weights[column]
        for column in range(first, last):
            weights[column] /= mass
        total += least - temperature * np.log(mass)
    return total


@kernel
def gradient(dual: Dual, weights: Floats) -> tuple[Floats, Floats]:
    """Each row's violation under the weights, and the diagonal of the Hessian."""
    means, temperatures = np.zeros(dual.num_terms), np.zeros(dual.num_terms)
    starts, terms = dual.starts, dual.terms
    for block in range(len(dual.temperatures)):
        for column in range(dual.blocks[block], dual.blocks[block + 1]):
            if weights[column] > 1e-9:
                for at in range(starts[column], starts[column + 1]):
                    means[terms[at]] += weights[column]
                    temperatures[terms[at]] = dual.temperatures[block]
    violation, diagonal = np.zeros(len(dual.limits)), np.zeros(len(dual.limits))
    for row in range(len(violation)):
        violation[row], diagonal[row] = -dual.limits[row], dual.stiffness[row]
        for at in range(dual.row_starts[row], dual.row_starts[row + 1]):
            term, entry = dual.row_terms[at], dual.row_entries[at]
            violation[row] += entry * means[term]
            if means[term] > 0:
                diagonal[row] += entry * entry * means[term] * max(1 - means[term], 0.0) / temperatures[term]
    return violation, diagonal


@kernel
def curvature(dual: Dual, weights: Floats, direction: Floats) -> Floats:
    """The product of the negated Hessian with a direction."""
    coefficients, pulled = _on_terms(dual, direction), np.zeros(dual.num_terms)
    starts, terms = dual.starts, dual.terms
    sums = np.empty(len(weights))
    for block in range(len(dual.temperatures)):
        mean, mass = 0.0, 0.0
        for column in range(dual.blocks[block], dual.blocks[block + 1]):
            if weights[column] > _WEIGHTLESS:
                total = 0.0
                for at in range(starts[column], starts[column + 1]):
                    total += coefficients[terms[at]]
                sums[column], mean, mass = total, mean + weights[column] * total, mass + weights[column]
        for column in range(dual.blocks[block], dual.blocks[block + 1]):
            if weights[column] > _WEIGHTLESS:
                pull = weights[column] * (sums[column] - mean / mass) / dual.temperatures[block]
                for at in range(starts[column], starts[column + 1]):
                    pulled[terms[at]] += pull
    product = np.zeros(len(direction))
    for row in range(len(product)):
        product[row] = dual.stiffness[row] * direction[row]
        for at in range(dual.row_starts[row], dual.row_starts[row + 1]):
            product[row] += dual.row_entries[at] * pulled[dual.row_terms[at]]
    return product


@kernel
def _on_terms(dual: Dual, multipliers: Floats) -> Floats:
    coefficients = np.zeros(dual.num_terms)
    for row in range(len(multipliers)):
        for at in range(dual.row_starts[row], dual.row_starts[row + 1]):
            coefficients[dual.row_terms[at]] += dual.row_entries[at] * multipliers[row]
    return coefficients


def ascend(dual: Dual, start: Floats, centre: Floats, steps: int) -> tuple[Floats, Floats]:
    """Take damped Newton steps. Returns the multipliers and their `column_sums`."""
    multipliers, sums = start, column_sums(dual, start)
    weights = np.empty(len(sums))
    merit = soft_minimum(dual, dual.costs + sums, weights) - dual.stiffness @ (start - centre) ** 2 / 2
    merit -= dual.limits @ start
    for _ in range(steps):
        violation, diagonal = gradient(dual, weights)
        slope = violation - dual.stiffness * (multipliers - centre)
        diagonal[(multipliers <= dual.floors) & (slope < 0)] = np.inf  # Holds a multiplier at its floor.
        step = np.maximum(_conjugate_gradients(dual, weights, slope, diagonal), dual.floors - multipliers)
        change = column_sums(dual, step)
        for length in 0.5 ** np.arange(12):
            trial = np.maximum(multipliers + length * step, dual.floors)
            value = soft_minimum(dual, dual.costs + sums + length * change, weights)
            value -= dual.stiffness @ (trial - centre) ** 2 / 2 + dual.limits @ trial
            if value > merit:
                multipliers, sums, merit = trial, sums + length * change, value
                break
        else:
            break
    return multipliers, sums


def _conjugate_gradients(dual: Dual, weights: Floats, residual: Floats, diagonal: Floats) -> Floats:
    solution, direction = np.zeros(len(residual)), residual / diagonal
    initial = size = residual @ direction
    for _ in range(_CG_ITERATIONS):
        if size <= _CG_REDUCTION * initial or size < 1e-30:
            break
        bent = curvature(dual, weights, direction)
        length = size / (direction @ bent)
        solution += length * direction
        residual = residual - length * bent
        scaled = residual / diagonal
        size, previous = residual @ scaled, size
        direction = scaled + size / previous * direction
    return solution
