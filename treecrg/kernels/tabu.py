"""One-flip tabu search over binaries, with products in the objective and an oscillating penalty on rows."""

from typing import NamedTuple

import numpy as np

from treecrg.core.arrays import Flags, Floats, Indices, Words
from treecrg.core.program import Program
from treecrg.kernels.compiler import ONE, bit, inlined, kernel, lowest_bit

_SATISFIED = 1e-9


class Rows(NamedTuple):
    """A block's rows, each scaled to a largest coefficient of 1, stored by row and by variable."""

    starts: Indices
    variables: Indices
    entries: Floats
    variable_starts: Indices
    variable_rows: Indices
    variable_entries: Floats
    lower: Floats
    upper: Floats


def scaled_rows(program: Program) -> Rows:
    matrix = program.matrix.copy()
    rows = np.repeat(np.arange(program.num_rows), np.diff(matrix.indptr))
    size = np.zeros(program.num_rows)
    np.maximum.at(size, rows, np.abs(matrix.data))
    size[size == 0] = 1.0
    matrix.data /= size[rows]
    by_variable = matrix.tocsc()
    return Rows(
        matrix.indptr.astype(np.uint32),
        matrix.indices.astype(np.uint32),
        matrix.data,
        by_variable.indptr.astype(np.uint32),
        by_variable.indices.astype(np.uint32),
        by_variable.data,
        program.row_lower / size,
        program.row_upper / size,
    )


@kernel
def search(
    rows: Rows,
    linear: Floats,
    ones: Words,
    zeros: Words,
    coefficients: Floats,
    starts: Words,
    frozen: Flags,
    codes: Words,
    steps: int,
    seed: int,
    found: Words,
    values: Floats,
) -> None:
    """Fill `found` and `values` with the cheapest feasible points met, one for each signature.

    A signature is told by the exclusive-or of the `codes` of the variables at 1. Unused values stay `inf`.
    """
    count = len(linear)
    term_starts, literals, variable_starts, variable_terms = _index_products(ones, zeros, count)
    direction, cost_change, breach_change = np.empty(count), np.empty(count), np.empty(count)
    activity, unmet = np.empty(len(rows.lower)), np.empty(len(coefficients), dtype=np.int64)
    free_from, signatures = np.empty(count, dtype=np.int64), np.zeros(len(values), dtype=np.uint64)
    point = np.empty(starts.shape[1], dtype=np.uint64)
    scale, worst, random = 1e-12, 0, np.uint64(2 * seed + 1)
    for variable in range(count):
        scale += abs(linear[variable]) / count
    for start in range(len(starts)):
        value, breach, signature, penalty = 0.0, 0.0, np.uint64(0), scale
        for word in range(len(point)):
            point[word] = starts[start, word]
        for variable in range(count):
            is_one = point[variable >> 6] & bit(variable) != 0
            direction[variable] = -1.0 if is_one else 1.0
            cost_change[variable], breach_change[variable] = direction[variable] * linear[variable], 0.0
            free_from[variable] = steps + 1 if frozen[variable] else 0
            if is_one:
                value, signature = value + linear[variable], signature ^ codes[variable]
        for row in range(len(activity)):
            activity[row] = 0.0
            for at in range(rows.starts[row], rows.starts[row + 1]):
                activity[row] += rows.entries[at] * (direction[rows.variables[at]] < 0)
            here = _breach(activity[row], rows.lower[row], rows.upper[row])
            breach += here
            for at in range(rows.starts[row], rows.starts[row + 1]):
                moved = activity[row] + direction[rows.variables[at]] * rows.entries[at]
                breach_change[rows.variables[at]] += _breach(moved, rows.lower[row], rows.upper[row]) - here
        for term in range(len(unmet)):
            unmet[term] = 0
            for at in range(term_starts[term], term_starts[term + 1]):
                unmet[term] += _is_unmet(literals[at], direction)
            value += coefficients[term] * (unmet[term] == 0)
            _credit(term, coefficients[term], unmet[term], term_starts, literals, direction, cost_change)

        for step in range(steps + 1):
            if breach < _SATISFIED and value < values[worst]:
                worst = _remember(point, value, signature, found, values, signatures, worst)
            flipped, best = -1, np.inf
            for variable in range(count):
                score = cost_change[variable] + penalty * breach_change[variable]
                if score < best and free_from[variable] <= step:
                    flipped, best = variable, score
            if flipped < 0:
                continue
            value, breach = value + cost_change[flipped], breach + breach_change[flipped]
            undo_cost, undo_breach = -cost_change[flipped], -breach_change[flipped]
            _move_rows(rows, flipped, direction, activity, breach_change)
            first, last = variable_starts[flipped], variable_starts[flipped + 1]
            for at in range(first, last):
                term = variable_terms[at] >> 1
                _credit(term, -coefficients[term], unmet[term], term_starts, literals, direction, cost_change)
            direction[flipped] = -direction[flipped]
            for at in range(first, last):
                term = variable_terms[at] >> 1
                unmet[term] += 1 if (variable_terms[at] & 1) == (direction[flipped] > 0) else -1
                _credit(term, coefficients[term], unmet[term], term_starts, literals, direction, cost_change)
            cost_change[flipped], breach_change[flipped] = undo_cost, undo_breach
            point[flipped >> 6] ^= bit(flipped)
            signature ^= codes[flipped]
            random = random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            free_from[flipped] = step + 3 + np.int64(random >> np.uint64(40)) % 6
            penalty = min(max(penalty * (0.92 if breach < _SATISFIED else 1.08), 0.1 * scale), 50 * scale)


@inlined
def _breach(activity: float, lower: float, upper: float) -> float:
    return max(activity - upper, lower - activity, 0.0)


@inlined
def _is_unmet(literal: int, direction: Floats) -> bool:
    """A literal is twice its variable, plus the value that it asks for."""
    return (literal & 1) == (direction[literal >> 1] > 0)


@inlined
def _credit(
    term: int,
    amount: float,
    unmet: int,
    starts: Indices,
    literals: Indices,
    direction: Floats,
    change: Floats,
) -> None:
    """Add a product's share to the cost of the flips that would make or break it."""
    if unmet <= 1:
        for at in range(starts[term], starts[term + 1]):
            change[literals[at] >> 1] += amount * _is_unmet(literals[at], direction) if unmet else -amount


@inlined
def _move_rows(rows: Rows, flipped: int, direction: Floats, activity: Floats, change: Floats) -> None:
    starts, variables, entries = rows.starts, rows.variables, rows.entries
    for place in range(rows.variable_starts[flipped], rows.variable_starts[flipped + 1]):
        row = rows.variable_rows[place]
        lower, upper, before = rows.lower[row], rows.upper[row], activity[row]
        after = activity[row] = before + direction[flipped] * rows.variable_entries[place]
        shift = _breach(before, lower, upper) - _breach(after, lower, upper)
        for at in range(starts[row], starts[row + 1]):
            move = direction[variables[at]] * entries[at]
            change[variables[at]] += (
                shift + _breach(after + move, lower, upper) - _breach(before + move, lower, upper)
            )


@inlined
def _remember(
    point: Words,
    value: float,
    signature: np.uint64,
    found: Words,
    values: Floats,
    signatures: Words,
    worst: int,
) -> int:
    """Store the point in place of the worst, or of a dearer one of its signature; returns the new worst."""
    slot = worst
    for index in range(len(values)):
        if signatures[index] == signature and values[index] < np.inf:
            slot = index
    if value < values[slot]:
        values[slot], signatures[slot] = value, signature
        for word in range(len(point)):
            found[slot, word] = point[word]
        for index in range(len(values)):
            worst = index if values[index] > values[worst] else worst
    return worst


@kernel
def _index_products(ones: Words, zeros: Words, count: int) -> tuple[Indices, Indices, Indices, Indices]:
    """The literals of each product, and for each variable twice its products plus the value asked for."""
    term_starts = np.zeros(len(ones) + 1, dtype=np.int64)
    variable_starts = np.zeros(count + 2, dtype=np.int64)
    for term in range(len(ones)):
        term_starts[term + 1] = term_starts[term]
        for word in range(ones.shape[1]):
            left = ones[term, word] | zeros[term, word]
            while left:
                variable_starts[64 * word + lowest_bit(left) + 2] += 1
                term_starts[term + 1] += 1
                left &= left - ONE
    for variable in range(count):
        variable_starts[variable + 2] += variable_starts[variable + 1]
    literals = np.zeros(term_starts[-1], dtype=np.int64)
    variable_terms = np.zeros(term_starts[-1], dtype=np.int64)
    at = 0
    for term in range(len(ones)):
        for word in range(ones.shape[1]):
            left = ones[term, word] | zeros[term, word]
            while left:
                variable = 64 * word + lowest_bit(left)
                wanted = np.int64(ones[term, word] & bit(variable) != 0)
                literals[at] = 2 * variable + wanted
                variable_terms[variable_starts[variable + 1]] = 2 * term + wanted
                variable_starts[variable + 1] += 1
                at += 1
                left &= left - ONE
    return term_starts, literals, variable_starts, variable_terms
