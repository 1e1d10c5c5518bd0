"""A bounded dual simplex method for sparse LPs that are solved again and again with other bounds.

It has Devex pricing (Harris 1973) and a ratio test that flips bounds. Its bounds and its rays are checked by
the formula of `safe_bounds`, from fresh reduced costs. Whatever fails the check is `DOUBTFUL`.
"""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import inlined, kernel, subroutine
from treecrg.numerics.arrays import Floats, Places
from treecrg.numerics.basis import Basis, Matrix, exchange, follow, invert, rates_of, shift, signed
from treecrg.numerics.safe_bounds import NOISE
from treecrg.numerics.simplex_states import AT_LOWER, AT_UPPER, BASIC, FREE, States, Verdict
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING, ZERO

_FAR = 1e7
"""Where a variable waits that its reduced cost sends to an infinite bound."""
_PIVOTS_BETWEEN_CHECKS = 100


class _Variables(NamedTuple):
    """A row's reduced cost is its dual."""

    lower: Floats
    upper: Floats
    value: Floats
    reduced: Floats


class _Scratch(NamedTuple):
    """`row` is the pivot row, whose nonzeros are `touched`. `weights` are Devex's. `sizes` are `_price`'s."""

    touched: Places
    candidates: Places
    row: Floats
    weights: Floats
    moves: Floats
    rates: Floats
    sizes: Floats
    drift: Floats


@subroutine
def _price(matrix: Matrix, cost: Floats, weight: float, reduced: Floats, sizes: Floats) -> float:
    """The columns' reduced costs from the rows', and the sizes of their terms. Returns the largest dual."""
    width, largest = len(cost), 0.0
    for j in range(width):
        reduced[j], sizes[j] = weight * cost[j], abs(weight * cost[j])
    for i in range(len(reduced) - width):
        largest = max(largest, abs(reduced[width + i]))
    for i in range(len(reduced) - width):
        dual = reduced[width + i] if abs(reduced[width + i]) > NOISE * largest else 0.0
        reduced[width + i], sizes[width + i] = dual, abs(dual)
        if dual != 0.0:
            for e in range(matrix.row_starts[i], matrix.row_starts[i + 1]):
                j, term = matrix.row_columns[e], dual * matrix.row_entries[e]
                reduced[j] -= term
                sizes[j] += abs(term)
    return largest


@subroutine
def _seat(state: States, variables: _Variables, noise: float) -> None:
    """Put each nonbasic variable at the bound that its reduced cost asks for."""
    lower, upper, value, reduced = variables
    for j in range(len(state)):
        if state[j] == BASIC:
            value[j] = 0.0
        elif reduced[j] > noise:
            state[j], value[j] = AT_LOWER, lower[j] if lower[j] > -np.inf else min(upper[j], 0.0) - _FAR
        elif reduced[j] < -noise:
            state[j], value[j] = AT_UPPER, upper[j] if upper[j] < np.inf else max(lower[j], 0.0) + _FAR
        elif upper[j] < np.inf and (state[j] == AT_UPPER or lower[j] == -np.inf):
            state[j], value[j] = AT_UPPER, upper[j]
        elif lower[j] > -np.inf:
            state[j], value[j] = AT_LOWER, lower[j]
        else:
            state[j], value[j] = FREE, 0.0


@subroutine
def _advance(basis: Basis, size: int, step: float, drift: Floats, moves: Floats, value: Floats) -> None:
    """Move the basic variables, and clear the drift."""
    width = len(value) - len(drift)
    for s in range(size):
        value[basis.columns[s]] += step * moves[s]
    for i in range(len(drift)):
        if basis.state[width + i] == BASIC:
            value[width + i] += step * drift[i]
        drift[i] = 0.0


@subroutine
def _most_violated(basis: Basis, size: int, width: int, variables: _Variables, weights: Floats) -> int:
    lower, upper, value, _ = variables
    chosen, best = -1, 0.0
    for place in range(size + len(value) - width):
        j = np.uint32(basis.columns[place] if place < size else width + place - size)
        excess = max(lower[j] - value[j], value[j] - upper[j])
        if excess > ZERO + ROUNDING * abs(value[j]) and excess * excess > best * weights[j]:
            chosen, best = signed(j), excess * excess / weights[j]
    return chosen


@subroutine
def _pivot_row(
    matrix: Matrix, basis: Basis, size: int, leaving: int, rates: Floats, row: Floats, touched: Places
) -> int:
    """How the leaving variable moves with each other one. Returns how many of them it lists in `touched`."""
    width, count = len(matrix.column_starts) - 1, 0
    for t in range(size + (leaving >= width)):
        i, rate = (signed(basis.rows[t]), rates[t]) if t < size else (leaving - width, -1.0)
        if abs(rate) > ROUNDING:
            if t < size:
                row[width + i], touched[count] = rate, width + i
                count += 1
            for e in range(matrix.row_starts[i], matrix.row_starts[i + 1]):
                j = matrix.row_columns[e]
                before, touched[count] = row[j], j
                count += before == 0.0
                after = before - rate * matrix.row_entries[e]
                row[j] = after if after != 0.0 else 1e-100
    return count


@subroutine
def _ratio_test(
    state: States, variables: _Variables, row: Floats, candidates: Places, count: int, excess: float
) -> tuple[int, int]:
    """The entering variable, or -1, and the number of candidates, moved to the front, that flip before it."""
    lower, upper, _, reduced = variables
    flipped = 0
    while flipped < count:
        reach = np.inf
        for place in range(flipped, count):
            j = candidates[place]
            slack = max(state[j] * reduced[j], 0.0) + NOISE
            if slack < reach * abs(row[j]):
                reach = slack / abs(row[j])
        passed, entering, largest = flipped, -1, 0.0
        for place in range(flipped, count):
            j = candidates[place]
            if state[j] * reduced[j] <= reach * abs(row[j]) * (1 + ROUNDING):
                excess -= abs(row[j]) * (upper[j] - lower[j])
                if abs(row[j]) > largest:
                    entering, largest = signed(j), abs(row[j])
                candidates[place], candidates[passed] = candidates[passed], j
                passed += 1
        if not excess > ZERO or passed == flipped:
            return entering, flipped
        flipped = passed
    return -1, 0


@subroutine
def _dual_bound(variables: _Variables, sizes: Floats) -> float:
    """As `safe_bounds.dual_bound`: the least of `reduced @ x` within the bounds, less a margin for rounding.

    A reduced cost that is noise is charged for, and becomes zero.
    """
    lower, upper, _, reduced = variables
    total = size = 0.0
    for j in range(len(reduced)):
        if sizes[j] != 0.0:
            end = lower[j] if reduced[j] > 0 else upper[j]
            end = end if abs(reduced[j]) > NOISE * sizes[j] else min(max(lower[j], 0.0), upper[j])
            total, size = total + reduced[j] * end, size + sizes[j] * abs(end)
    if not size < np.inf:
        return -np.inf
    for j in range(len(reduced)):
        if 0.0 < abs(reduced[j]) <= NOISE * sizes[j]:
            way = abs((lower[j] if reduced[j] > 0 else upper[j]) - min(max(lower[j], 0.0), upper[j]))
            total -= abs(reduced[j]) * (way if way <= 1 else min(way, size / sizes[j]))
            reduced[j] = 0.0
    return total - ROUNDING * size


@subroutine
def _invert_or_reset(matrix: Matrix, basis: Basis, width: int, rates: Floats) -> int:
    """The size of the inverse. A singular basis gives way to that of the slacks."""
    size = invert(matrix, basis, rates)
    for j in range(len(basis.state) if size < 0 else 0):
        basis.state[j] = AT_LOWER if j < width else BASIC
    return max(size, 0)


@subroutine
def _recompute(
    matrix: Matrix, cost: Floats, basis: Basis, size: int, variables: _Variables, scratch: _Scratch
) -> bool:
    """Values and reduced costs from the inverse. Returns whether the inverse is stale."""
    width, value, reduced, drift = len(cost), variables.value, variables.reduced, scratch.drift
    for i in range(len(drift)):
        reduced[width + i] = 0.0
    for s in range(size):
        if cost[basis.columns[s]] != 0.0:
            for t in range(size):
                reduced[width + basis.rows[t]] += cost[basis.columns[s]] * basis.inverse[s, t]
    noise = ZERO + ROUNDING * _price(matrix, cost, 1.0, reduced, scratch.sizes)
    _seat(basis.state, variables, noise)
    for j in range(len(value)):
        if value[j] != 0.0:
            shift(matrix, j, value[j], drift)
    follow(matrix, basis, size, drift, scratch.moves)
    stale = False
    for t in range(size):
        allowed = ZERO + NOISE * abs(value[width + basis.rows[t]])
        stale |= not (abs(drift[basis.rows[t]]) <= allowed and abs(reduced[basis.columns[t]]) <= noise)
    _advance(basis, size, 1.0, drift, scratch.moves, value)
    return stale


@subroutine
def _list_candidates(
    state: States, variables: _Variables, scratch: _Scratch, listed: int, sign: float
) -> int:
    """Count the touched variables that can move the leaving one in the direction of the sign."""
    count, row = 0, scratch.row
    for place in range(listed):
        j = scratch.touched[place]
        pull = abs(row[j]) if state[j] == FREE else sign * state[j] * row[j]
        scratch.candidates[count] = j
        count += (pull > ZERO) & (variables.lower[j] < variables.upper[j])
    return count


@subroutine
def _flip(matrix: Matrix, state: States, variables: _Variables, scratch: _Scratch, flipped: int) -> float:
    """Send the first candidates to their other bounds. Returns what the objective gains."""
    lower, upper, value, reduced = variables
    gain = 0.0
    for place in range(flipped):
        j = scratch.candidates[place]
        step = state[j] * (upper[j] - lower[j])
        state[j] = -state[j]
        value[j] = lower[j] if state[j] == AT_LOWER else upper[j]
        gain += reduced[j] * step
        shift(matrix, signed(j), step, scratch.drift)
    return gain


@subroutine
def _reweigh(basis: Basis, size: int, scratch: _Scratch, entering: int, weight: float) -> None:
    weights, moves, drift = scratch.weights, scratch.moves, scratch.drift
    width = len(basis.state) - len(drift)
    for s in range(size):
        weights[basis.columns[s]] = max(weights[basis.columns[s]], weight * moves[s] * moves[s])
    for i in range(len(drift)):
        weights[width + i] = max(weights[width + i], weight * drift[i] * drift[i])
    weights[entering] = min(max(weight, 1.0), 1e12)


@subroutine
def _pivot(
    matrix: Matrix, basis: Basis, size: int, leaving: int, variables: _Variables, scratch: _Scratch
) -> tuple[int, float, int]:
    """Returns the inverse's new size, the objective's gain and the work; or -1, with a ray's duals set."""
    lower, upper, value, reduced = variables
    state, row, moves, drift = basis.state, scratch.row, scratch.moves, scratch.drift
    width, rises = len(value) - len(drift), value[leaving] < lower[leaving]
    sign, goal = (1.0, lower[leaving]) if rises else (-1.0, upper[leaving])
    rates_of(matrix, basis, size, leaving, scratch.rates)
    listed = _pivot_row(matrix, basis, size, leaving, scratch.rates, row, scratch.touched)
    count, excess = _list_candidates(state, variables, scratch, listed, sign), abs(goal - value[leaving])
    entering, flipped = _ratio_test(state, variables, row, scratch.candidates, count, excess)
    if entering < 0:
        for i in range(len(drift)):
            reduced[width + i] = -sign * row[width + i]
        reduced[leaving] = sign
        return -1, 0.0, 0
    pivot = row[entering]
    ratio = reduced[entering] / pivot if state[entering] * reduced[entering] > 0 else 0.0
    for place in range(listed):
        j = scratch.touched[place]
        reduced[j] -= ratio * row[j]
        row[j] = 0.0
    reduced[leaving] = ratio
    gain, work = _flip(matrix, state, variables, scratch, flipped) + abs(ratio) * excess, 0
    if flipped:
        work += follow(matrix, basis, size, drift, moves)
        _advance(basis, size, 1.0, drift, moves, value)
    shift(matrix, entering, 1.0, drift)
    work += 2 * follow(matrix, basis, size, drift, moves) + 8 * listed + 4 * len(drift) + 8 * size
    _reweigh(basis, size, scratch, entering, scratch.weights[leaving] / (pivot * pivot))
    step = (goal - value[leaving]) / pivot
    _advance(basis, size, step, drift, moves, value)
    value[entering] += step
    value[leaving] = goal
    size = exchange(basis, size, width, entering, leaving, pivot, moves, scratch.rates)
    state[entering], state[leaving] = BASIC, AT_LOWER if rises else AT_UPPER
    return size, gain, work


@inlined
def _room(state: States, width: int) -> tuple[Basis, _Scratch]:
    total = len(state)
    most = min(width, total - width) + 1
    places, floats = np.empty((5, total + 1), np.uint32), np.zeros((5, total + 1))
    for j in range(total):
        floats[1, j] = 1.0
    return (
        Basis(state, places[0], places[1], places[2], np.empty((most, most | 1))),
        _Scratch(
            places[3],
            places[4],
            floats[0],
            floats[1],
            floats[2],
            floats[3],
            floats[4],
            np.zeros(total - width),
        ),
    )


@kernel
def solve(
    matrix: Matrix,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    state: States,
    value: Floats,
    reduced: Floats,
    cutoff: float,
) -> tuple[Verdict, float, int]:
    """Minimise from the basis in `state`, if it is one. Returns a verdict, a bound and the work.

    If infeasible, `reduced` holds a Farkas ray, and the bound is by how much it is violated. Rows that may be
    met within the tolerance are in doubt.
    """
    width, height, variables = len(cost), len(state) - len(cost), _Variables(lower, upper, value, reduced)
    basis, scratch = _room(state, width)
    entries = signed(matrix.row_starts[height]) - signed(matrix.row_starts[0])
    size, work, pivots, stale = 0, 0, 0, True
    while pivots < 1000 + 20 * len(basis.inverse) + 2 * height:
        fresh = stale
        size = _invert_or_reset(matrix, basis, width, scratch.rates) if fresh else size
        work += 2 * entries + 8 * len(state) + (4 if fresh else 1) * size * size
        stale = _recompute(matrix, cost, basis, size, variables, scratch)
        if stale and not fresh:
            continue
        objective = 0.0
        for j in range(width):
            objective += cost[j] * value[j]
        leaving = _most_violated(basis, size, width, variables, scratch.weights)
        if leaving < 0 or objective > cutoff:
            bound = _dual_bound(variables, scratch.sizes)
            if bound >= cutoff:
                return Verdict.CUT_OFF, bound, work
            if leaving >= 0:
                cutoff = np.inf
            elif not stale and abs(objective - bound) <= ZERO * (1 + abs(objective)):
                return Verdict.OPTIMAL, bound, work
            elif fresh:
                break
            else:
                stale = True
            continue
        stale, until = False, pivots + _PIVOTS_BETWEEN_CHECKS
        while pivots < until and leaving >= 0 and not objective > cutoff:
            size, gain, spent = _pivot(matrix, basis, size, leaving, variables, scratch)
            if size < 0:
                forgiven = FEASIBILITY * _price(matrix, cost, 0.0, reduced, scratch.sizes)
                violation = _dual_bound(variables, scratch.sizes)
                return Verdict.INFEASIBLE if violation > forgiven else Verdict.DOUBTFUL, violation, work
            pivots, objective, work = pivots + 1, objective + gain, work + spent
            leaving = _most_violated(basis, size, width, variables, scratch.weights)
    return Verdict.DOUBTFUL, -np.inf, work
