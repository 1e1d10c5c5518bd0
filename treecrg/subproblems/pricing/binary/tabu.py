"""One-flip tabu search over binaries, with products in the objective and a weighted penalty on broken rows.

The penalty falls quickly at a feasible point and creeps up elsewhere, so the walk runs just outside the
feasible set. A row gains weight for as long as it is broken, which steers the walk to the hard rows.
"""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import bit, inlined, kernel, lowest_bit, subroutine
from treecrg.jit.lanes import WIDTH, Table, below, floats, lane, load, lowest_lanes, smaller, where
from treecrg.numerics.arrays import Flags, Floats, Places, Words
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.numerics.two_way import Sparse
from treecrg.subproblems.pricing.parameters import TUNED


class Rows(NamedTuple):
    """A block's rows. A clause is broken only where every variable with entry 1 is 1, and with entry -1 is 0.

    The others are `others @ x <= limits`, scaled to a largest coefficient of 1.
    """

    clauses: Sparse
    others: Sparse
    limits: Floats


class Costs(NamedTuple):
    linear: Floats
    products: Sparse
    coefficients: Floats
    typical: float


class _Walk(NamedTuple):
    """A point, with what each flip would change, and the step after which it is allowed again.

    Attributes:
        direction: 1 for a variable at 0, and -1 for one at 1.
        broken_clauses: With `broken_rows`, lists whose lengths the search keeps.
        switched: With `amounts`, scratch space for `_flip`.
    """

    point: Words
    direction: Floats
    cost_change: Floats
    breach_change: Floats
    free_from: Table
    excess: Floats
    clause_states: Words
    product_states: Words
    clause_weights: Floats
    row_weights: Floats
    broken_clauses: Places
    broken_rows: Places
    switched: Places
    amounts: Floats


@kernel
def search(
    rows: Rows,
    costs: Costs,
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
    scale = costs.typical
    walk = _new_walk(rows, len(costs.linear), len(costs.coefficients), starts.shape[1])
    point, signatures = walk.point, np.empty(len(values), dtype=np.uint64)
    worst, random, penalty = 0, np.uint64(2 * seed + 1), scale
    for start in range(len(starts)):
        for word in range(len(point)):
            point[word] = starts[start, word]
        value, signature = _read_point(walk, costs, frozen, codes)
        clauses_broken, rows_broken = _read_rows(walk, rows)
        for step in range(steps + 1):
            feasible = clauses_broken + rows_broken == 0
            if feasible and value < values[worst]:
                worst = _remember(point, value, signature, found, values, signatures, worst)
            penalty *= TUNED.penalty_fall if feasible else TUNED.penalty_rise
            penalty = min(max(penalty, scale * FEASIBILITY), scale / FEASIBILITY)
            best = _best_flip(walk, penalty, step)
            if best < 0:
                continue
            flipped = np.uint32(best)
            value, signature = value + walk.cost_change[flipped], signature ^ codes[flipped]
            # Knuth's linear congruential generator.
            random = random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            tenure = (walk.direction[flipped] > 0) + 1 + np.int64(random >> np.uint64(62))
            walk.free_from[flipped] = step + tenure
            listed = _move(walk, rows, costs, flipped, clauses_broken, rows_broken)
            clauses_broken, rows_broken = _still_broken(walk, listed[0], listed[1])
            if step % TUNED.weighing_interval == 0:
                _gain_weight(walk, rows, clauses_broken, rows_broken)


@inlined
def _new_walk(rows: Rows, count: int, products: int, words: int) -> _Walk:
    clauses, others, padded = len(rows.clauses.starts) - 1, len(rows.limits), WIDTH
    while padded < count:  # Any exclusive-or of variables is then an index.
        padded *= 2
    walk = _Walk(
        point=np.empty(words, dtype=np.uint64),
        direction=np.empty(count),
        cost_change=np.empty(padded),
        breach_change=np.empty(padded),
        free_from=np.empty(padded, dtype=np.float32),
        excess=np.empty(others),
        clause_states=np.empty(clauses, np.uint64),
        product_states=np.empty(products, np.uint64),
        clause_weights=np.empty(clauses),
        row_weights=np.empty(others),
        broken_clauses=np.empty(clauses + 1, np.uint32),
        broken_rows=np.empty(others + 1, np.uint32),
        switched=np.empty(max(clauses, products) + 1, dtype=np.uint32),
        amounts=np.empty(max(clauses, products) + 1),
    )
    walk.clause_weights.fill(1.0)
    walk.row_weights.fill(1.0)
    return walk


@subroutine
def _read_point(walk: _Walk, costs: Costs, frozen: Flags, codes: Words) -> tuple[float, np.uint64]:
    """Set the costs of the flips from the point. Returns its value and its signature."""
    (linear, products, coefficients, _), value, signature = costs, 0.0, np.uint64(0)
    for variable in range(len(walk.free_from)):
        walk.cost_change[variable], walk.breach_change[variable], walk.free_from[variable] = 0.0, 0.0, np.inf
    for variable in range(len(linear)):
        is_one = walk.point[variable >> 6] & bit(variable) != 0
        walk.direction[variable] = -1.0 if is_one else 1.0
        walk.cost_change[variable] = walk.direction[variable] * linear[variable]
        walk.free_from[variable] = np.inf if frozen[variable] else -1.0
        if is_one:
            value, signature = value + linear[variable], signature ^ codes[variable]
    _read_patterns(products, coefficients, walk.direction, walk.product_states, walk.cost_change)
    for product in range(len(coefficients)):
        value += coefficients[product] * (walk.product_states[product] == 0)
    return value, signature


@subroutine
def _read_rows(walk: _Walk, rows: Rows) -> tuple[int, int]:
    """Set the breaches of the flips from the point. Lists and counts the broken clauses and rows."""
    others, excess, clauses_broken, rows_broken = rows.others, walk.excess, 0, 0
    _read_patterns(rows.clauses, walk.clause_weights, walk.direction, walk.clause_states, walk.breach_change)
    for clause in range(len(walk.clause_states)):
        walk.broken_clauses[clauses_broken] = clause
        clauses_broken += walk.clause_states[clause] == 0
    for row in range(len(excess)):
        excess[row] = -rows.limits[row]
        for at in range(others.starts[row], others.starts[row + 1]):
            excess[row] += others.entries[at] * (walk.direction[others.variables[at]] < 0)
        _credit_row(others, row, walk.row_weights[row], excess[row], walk.direction, walk.breach_change)
        walk.broken_rows[rows_broken] = row
        rows_broken += excess[row] > 0
    return clauses_broken, rows_broken


@subroutine
def _best_flip(walk: _Walk, penalty: float, step: int) -> int:
    """-1 if none is allowed."""
    best, best_row = floats(np.inf), floats(0)
    for chunk in range(-(-len(walk.direction) // WIDTH)):
        score = load(walk.cost_change, chunk) + load(walk.breach_change, chunk) * penalty
        score = where(below(load(walk.free_from, chunk), step), score, np.inf)
        best, best_row = smaller(score, best), where(below(score, best), chunk, best_row)
    position = lowest_bit(np.uint64(lowest_lanes(best)))
    return int(WIDTH * np.int64(lane(best_row, position)) + position) if lane(best, position) < np.inf else -1


@subroutine
def _move(
    walk: _Walk, rows: Rows, objective: Costs, flipped: np.uint32, clauses_listed: int, rows_listed: int
) -> tuple[int, int]:
    """Flip a variable, and add what that breaks to the two lists. Returns their lengths."""
    others, costs, breaches, move = rows.others, walk.cost_change, walk.breach_change, walk.direction[flipped]
    undo_cost, undo_breach, switched = -costs[flipped], -breaches[flipped], walk.switched
    _, products, coefficients, _ = objective
    _flip(products, coefficients, flipped, move, walk.product_states, costs, switched, walk.amounts)
    switches = _flip(
        rows.clauses, walk.clause_weights, flipped, move, walk.clause_states, breaches, switched, walk.amounts
    )
    for index in range(switches):
        walk.broken_clauses[clauses_listed] = switched[index]
        clauses_listed += walk.clause_states[switched[index]] == 0
    for at in range(others.variable_starts[flipped], others.variable_starts[flipped + 1]):
        row = others.variable_rows[at]
        before = walk.excess[row]
        after = walk.excess[row] = before + move * others.variable_entries[at]
        _credit_row(others, row, -walk.row_weights[row], before, walk.direction, breaches)
        _credit_row(others, row, walk.row_weights[row], after, walk.direction, breaches)
        walk.broken_rows[rows_listed] = row
        rows_listed += before <= 0 < after
    walk.direction[flipped], costs[flipped], breaches[flipped] = -move, undo_cost, undo_breach
    walk.point[flipped >> 6] ^= bit(flipped)
    return clauses_listed, rows_listed


@subroutine
def _still_broken(walk: _Walk, clauses_listed: int, rows_listed: int) -> tuple[int, int]:
    clauses_broken = rows_broken = 0
    for index in range(clauses_listed):
        clause = walk.broken_clauses[clauses_broken] = walk.broken_clauses[index]
        clauses_broken += walk.clause_states[clause] == 0
    for index in range(rows_listed):
        row = walk.broken_rows[rows_broken] = walk.broken_rows[index]
        rows_broken += walk.excess[row] > 0
    return clauses_broken, rows_broken


@subroutine
def _gain_weight(walk: _Walk, rows: Rows, clauses_broken: int, rows_broken: int) -> None:
    gain = TUNED.weight_gain
    for index in range(clauses_broken):
        walk.clause_weights[walk.broken_clauses[index]] += gain
        _credit_pattern(rows.clauses, walk.broken_clauses[index], gain, walk.breach_change)
    for index in range(rows_broken):
        row = walk.broken_rows[index]
        walk.row_weights[row] += gain
        _credit_row(rows.others, row, gain, walk.excess[row], walk.direction, walk.breach_change)


# The state of a pattern counts its unmet literals in the upper half of a word, and holds the exclusive-or of
# their variables in the lower half: it is 0 where the pattern is met, and names a lone unmet literal.
_UNMET = np.uint64(2**32)


@subroutine
def _is_lone(state: np.uint64) -> int:
    """1 or 0, worked out in a way that LLVM does not turn into an unpredictable jump."""
    return min(int(np.int64(state >> np.uint64(32))), 2) & 1


@subroutine
def _read_patterns(
    patterns: Sparse, weights: Floats, direction: Floats, states: Words, change: Floats
) -> None:
    """Set the states, and add each weight to the cost of the flips that would make or break its pattern."""
    for pattern in range(len(weights)):
        state = np.uint64(0)
        for at in range(patterns.starts[pattern], patterns.starts[pattern + 1]):
            variable = patterns.variables[at]
            unmet = np.uint64(patterns.entries[at] == direction[variable])
            state = (state + unmet * _UNMET) ^ (unmet * variable)
        states[pattern] = state
        change[np.uint32(state)] += weights[pattern] * _is_lone(state)
        if state == 0:
            _credit_pattern(patterns, pattern, weights[pattern], change)


@subroutine
def _flip(
    patterns: Sparse,
    weights: Floats,
    flipped: np.uint32,
    move: float,
    states: Words,
    change: Floats,
    switched: Places,
    amounts: Floats,
) -> int:
    """Update `change` for every other variable. Lists and counts the patterns that are made or broken."""
    count = 0
    for at in range(patterns.variable_starts[flipped], patterns.variable_starts[flipped + 1]):
        pattern, sign = patterns.variable_rows[at], move * patterns.variable_entries[at]
        before = states[pattern]
        after = states[pattern] = (before + (_UNMET if sign < 0 else -_UNMET)) ^ np.uint64(flipped)
        rest = min(before, after)
        amount = amounts[count] = sign * weights[pattern]
        change[np.uint32(rest)] += amount * _is_lone(rest)
        switched[count] = pattern
        count += rest == 0
    for index in range(count):
        _credit_pattern(patterns, switched[index], amounts[index], change)
    return count


@subroutine
def _credit_pattern(patterns: Sparse, pattern: int, weight: float, change: Floats) -> None:
    """Any flip within a pattern that is met saves its weight."""
    for at in range(patterns.starts[pattern], patterns.starts[pattern + 1]):
        change[patterns.variables[at]] -= weight


@subroutine
def _credit_row(
    rows: Sparse, row: int, weight: float, excess: float, direction: Floats, change: Floats
) -> None:
    if excess > -1.0:
        for at in range(rows.starts[row], rows.starts[row + 1]):
            moved = excess + direction[rows.variables[at]] * rows.entries[at]
            change[rows.variables[at]] += weight * (max(moved, 0.0) - max(excess, 0.0))


@subroutine
def _remember(
    point: Words, value: float, code: np.uint64, found: Words, values: Floats, codes: Words, worst: int
) -> int:
    """Store the point in place of the worst, or of a dearer one of its signature; returns the new worst."""
    slot = worst
    for index in range(len(values)):
        if codes[index] == code and values[index] < np.inf:
            slot = index
    if value < values[slot]:
        values[slot], codes[slot] = value, code
        for word in range(len(point)):
            found[slot, word] = point[word]
        for index in range(len(values)):
            worst = index if values[index] > values[worst] else worst
    return worst
