"""A bounded dual simplex method for sparse LPs that are solved again and again with other bounds.

It has steepest-edge pricing (Forrest and Goldfarb 1992) and a ratio test that flips bounds. Its bounds and
its rays are checked by the formula of `safe_bounds`, from fresh reduced costs. What fails is `DOUBTFUL`.
"""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import inlined, kernel, subroutine
from treecrg.numerics.arrays import Floats, Places
from treecrg.numerics.basis import (
    Factors,
    Matrix,
    btran,
    factorise,
    ftran,
    is_spent,
    room_for_factors,
    signed,
    update,
)
from treecrg.numerics.safe_bounds import NOISE
from treecrg.numerics.simplex_states import AT_LOWER, AT_UPPER, BASIC, FAR, FREE, States, Verdict
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING, ZERO

_LIGHTEST = 1e-4
"""Rounding error must not take a steepest-edge weight to zero."""
_STALL = 30
"""After so many pivots in a row that gain nothing, the costs are perturbed."""


class _Variables(NamedTuple):
    """A row's reduced cost is its dual."""

    lower: Floats
    upper: Floats
    value: Floats
    reduced: Floats


class Room(NamedTuple):
    """What a solve works in. One serves any number of LPs up to its size, one at a time.

    `row` is the pivot row, whose nonzeros are `touched`. `level`, `low`, `high` and `weights` go by place.
    `shifts` perturb the costs. `sizes` are those of each reduced cost's terms.
    """

    factors: Factors
    touched: Places
    candidates: Places
    row: Floats
    sizes: Floats
    shifts: Floats
    level: Floats
    low: Floats
    high: Floats
    weights: Floats
    rates: Floats
    column: Floats


@inlined
def room_for(width: int, height: int, entries: int) -> Room:
    places, wide = np.empty((2, width + height + 1), np.uint32), np.zeros((3, width + height))
    tall = np.zeros((6, height + 1))
    factors = room_for_factors(width, height, entries)
    return Room(
        factors,
        places[0],
        places[1],
        wide[0],
        wide[1],
        wide[2],
        tall[0],
        tall[1],
        tall[2],
        tall[3],
        tall[4],
        tall[5],
    )


@subroutine
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    return largest


@subroutine
def _price(matrix: Matrix, cost: Floats, weight: float, reduced: Floats, sizes: Floats) -> float:
    """The columns' reduced costs from the rows', and the sizes of their terms. Returns the largest dual."""
    width, largest = len(cost), _largest(reduced[len(cost) :])
    for j in range(width):
        reduced[j], sizes[j] = weight * cost[j], abs(weight * cost[j])
    for i in range(len(reduced) - width):
        dual = reduced[width + i] if abs(reduced[width + i]) > ROUNDING * largest else 0.0
        reduced[width + i], sizes[width + i] = dual, abs(dual)
        if dual != 0.0:
            for e in range(matrix.row_starts[i], matrix.row_starts[i + 1]):
                j, term = matrix.row_columns[e], dual * matrix.row_entries[e]
                reduced[j] -= term
                sizes[j] += abs(term)
    return largest


@subroutine
def _shift(matrix: Matrix, width: int, variable: int, step: float, drift: Floats) -> None:
    """Add to `drift` how far each row's terms part from its activity when a nonbasic variable moves."""
    if variable >= width:
        drift[variable - width] -= step
    else:
        for e in range(matrix.column_starts[variable], matrix.column_starts[variable + 1]):
            drift[matrix.column_rows[e]] += step * matrix.column_entries[e]


@subroutine
def _seat(state: States, variables: _Variables, noise: float) -> None:
    """Put each nonbasic variable at the bound that its reduced cost asks for."""
    lower, upper, value, reduced = variables
    for j in range(len(state)):
        if state[j] == BASIC:
            value[j] = 0.0
        elif reduced[j] > noise:
            state[j], value[j] = AT_LOWER, lower[j] if lower[j] > -np.inf else min(upper[j], 0.0) - FAR
        elif reduced[j] < -noise:
            state[j], value[j] = AT_UPPER, upper[j] if upper[j] < np.inf else max(lower[j], 0.0) + FAR
        elif upper[j] < np.inf and (state[j] == AT_UPPER or lower[j] == -np.inf):
            state[j], value[j] = AT_UPPER, upper[j]
        elif lower[j] > -np.inf:
            state[j], value[j] = AT_LOWER, lower[j]
        else:
            state[j], value[j] = FREE, 0.0


@subroutine
def _recompute(matrix: Matrix, cost: Floats, state: States, variables: _Variables, room: Room) -> bool:
    """Values and reduced costs from the factors. Returns whether those have lost their precision."""
    lower, upper, value, reduced = variables
    width, height, basic, level = len(cost), len(state) - len(cost), room.factors.basic, room.level
    for i in range(height):
        room.rates[i] = room.shifts[basic[i]] + (cost[basic[i]] if basic[i] < width else 0.0)
    btran(matrix, room.factors, height, room.rates)
    for i in range(height):
        reduced[width + i], room.rates[i], level[i] = -room.rates[i], 0.0, 0.0
    noise = ZERO + ROUNDING * _price(matrix, cost, 1.0, reduced, room.sizes)
    for j in range(len(state)):
        reduced[j] += room.shifts[j]
    _seat(state, variables, noise)
    for j in range(len(state)):
        if value[j] != 0.0:
            _shift(matrix, width, j, value[j], level)
    ftran(matrix, room.factors, height, level)
    stale = False
    for i in range(height):
        j = basic[i]
        value[j], room.low[i], room.high[i] = level[i], lower[j], upper[j]
        stale |= not abs(reduced[j]) <= noise
    return stale


@subroutine
def _most_violated(room: Room, height: int, tolerance: float) -> int:
    chosen, best = -1, 0.0
    for i in range(height):
        excess = max(room.low[i] - room.level[i], room.level[i] - room.high[i])
        if excess > tolerance + ROUNDING * abs(room.level[i]) and excess * excess > best * room.weights[i]:
            chosen, best = i, excess * excess / room.weights[i]
    return chosen


@subroutine
def _pivot_row(matrix: Matrix, room: Room, width: int, height: int) -> tuple[int, float]:
    """How the leaving variable moves with each other one: how many are `touched`, and its exact weight."""
    row, touched, count, weight = room.row, room.touched, 0, 0.0
    for i in range(height):
        rate = room.rates[i]
        if abs(rate) > ROUNDING:
            row[width + i], touched[count] = -rate, width + i
            count, weight = count + 1, weight + rate * rate
            for e in range(matrix.row_starts[i], matrix.row_starts[i + 1]):
                j = matrix.row_columns[e]
                before, touched[count] = row[j], j
                count += before == 0.0
                after = before + rate * matrix.row_entries[e]
                row[j] = after if after != 0.0 else 1e-100
    return count, weight


@subroutine
def _list_candidates(state: States, variables: _Variables, room: Room, listed: int, sign: float) -> int:
    """Count the touched variables that can move the leaving one in the direction of the sign."""
    count, row = 0, room.row
    for place in range(listed):
        j = room.touched[place]
        pull = abs(row[j]) if state[j] == FREE else sign * state[j] * row[j]
        room.candidates[count] = j
        count += (pull > ZERO) & (variables.lower[j] < variables.upper[j])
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
        if not excess > (ZERO if passed < count else FEASIBILITY / 2) or passed == flipped:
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
def _proof(matrix: Matrix, cost: Floats, weight: float, variables: _Variables, sizes: Floats) -> float:
    """The bound from the rows' duals, less noise, which would give a reduced cost no true term."""
    lower, upper, _, reduced = variables
    largest = _largest(reduced[len(cost) :])
    for j in range(len(cost), len(reduced)):
        is_unsided = (lower[j] == -np.inf) if reduced[j] > 0 else (upper[j] == np.inf)
        reduced[j] = 0.0 if is_unsided or abs(reduced[j]) <= NOISE * max(largest, weight) else reduced[j]
    _price(matrix, cost, weight, reduced, sizes)
    return _dual_bound(variables, sizes)


@subroutine
def _terms(variables: _Variables, sizes: Floats) -> float:
    """By how much rounding alone may part a solution's cost from its bound."""
    size = 0.0
    for j in range(len(variables.value)):
        size += sizes[j] * abs(variables.value[j])
    return NOISE * size


@subroutine
def _flip(
    matrix: Matrix, width: int, state: States, variables: _Variables, room: Room, flipped: int
) -> float:
    """Send the first candidates to their other bounds. Returns what the objective gains."""
    lower, upper, value, reduced = variables
    gain, height = 0.0, len(state) - width
    for place in range(flipped):
        j = room.candidates[place]
        step = state[j] * (upper[j] - lower[j])
        state[j] = -state[j]
        value[j] = lower[j] if state[j] == AT_LOWER else upper[j]
        gain += reduced[j] * step
        _shift(matrix, width, signed(j), step, room.column)
    ftran(matrix, room.factors, height, room.column)
    for i in range(height):
        room.level[i] += room.column[i]
        room.column[i] = 0.0
    return gain


@subroutine
def _pivot(
    matrix: Matrix, width: int, state: States, place: int, variables: _Variables, room: Room
) -> tuple[float, int]:
    """Returns the objective's gain and the work. The gain is `inf` if `rates` is a ray, NaN if in doubt."""
    lower, upper, value, reduced = variables
    factors, row, level, height = room.factors, room.row, room.level, len(state) - width
    leaving, rises = signed(factors.basic[place]), level[place] < room.low[place]
    sign, goal = (1.0, lower[leaving]) if rises else (-1.0, upper[leaving])
    room.rates[place] = 1.0
    btran(matrix, factors, height, room.rates)
    listed, weight = _pivot_row(matrix, room, width, height)
    count, excess = _list_candidates(state, variables, room, listed, sign), abs(goal - level[place])
    entering, flipped = _ratio_test(state, variables, row, room.candidates, count, excess)
    pivot = row[entering] if entering >= 0 else 1.0
    ratio = reduced[entering] / pivot if entering >= 0 and state[entering] * reduced[entering] > 0 else 0.0
    for at in range(listed):
        j = room.touched[at]
        reduced[j] -= ratio * row[j]
        row[j] = 0.0
    if entering < 0:
        return np.inf, 0
    reduced[leaving], gain = ratio, abs(ratio) * excess
    gain += _flip(matrix, width, state, variables, room, flipped) if flipped else 0.0
    # The basis has the negated columns, so this is the entering one's.
    _shift(matrix, width, entering, -1.0, room.column)
    ftran(matrix, factors, height, room.column)
    ftran(matrix, factors, height, room.rates)
    is_sound = abs(room.column[place] + pivot) <= FEASIBILITY * abs(pivot)
    step, (begin, end) = (goal - level[place]) / pivot, update(factors, height, place, room.column)
    for e in range(begin, end):
        i, share = factors.indices[e], factors.entries[e] / pivot
        level[i] -= step * factors.entries[e]
        room.weights[i] = max(room.weights[i] + share * (share * weight + 2 * room.rates[i]), _LIGHTEST)
    for i in range(height):
        room.rates[i] = 0.0
    level[place], room.low[place], room.high[place] = value[entering] + step, lower[entering], upper[entering]
    room.weights[place], value[leaving] = max(weight / (pivot * pivot), _LIGHTEST), goal
    factors.basic[place], state[entering], state[leaving] = entering, BASIC, AT_LOWER if rises else AT_UPPER
    return gain if is_sound else np.nan, 8 * (listed + height + end - begin)


@subroutine
def _perturb(state: States, variables: _Variables, shifts: Floats, seed: int) -> None:
    """Move each nonbasic cost a little further from a tie, by amounts that differ."""
    for j in range(len(state)):
        if abs(state[j]) == 1 and variables.lower[j] < variables.upper[j]:
            shift = state[j] * FEASIBILITY * (1 + ((j + seed) * 0.6180339887) % 1)
            shifts[j] += shift
            variables.reduced[j] += shift


@subroutine
def _refactorise(matrix: Matrix, state: States, room: Room, height: int, keeps_weights: bool) -> bool:
    """The weights follow their variables to their new places."""
    for i in range(height if keeps_weights else 0):
        room.sizes[room.factors.basic[i]] = room.weights[i]
    if not factorise(matrix, state, room.factors, height):
        return False
    for i in range(height):
        room.weights[i] = max(room.sizes[room.factors.basic[i]], _LIGHTEST) if keeps_weights else 1.0
    return True


@kernel
def solve(
    room: Room,
    matrix: Matrix,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    state: States,
    value: Floats,
    reduced: Floats,
    cutoff: float,
) -> tuple[Verdict, float, int]:
    """Minimise from the basis in `state`, mended if it is none. Returns a verdict, a bound and the work.

    If infeasible, `reduced` holds a Farkas ray, and the bound is by how much it is violated. Rows are met
    within half the tolerance, and those that may be met within all of it are in doubt.
    """
    width, height, variables = len(cost), len(state) - len(cost), _Variables(lower, upper, value, reduced)
    entries = signed(matrix.row_starts[height]) - signed(matrix.row_starts[0])
    work, pivots, idle, tolerance, stale, is_perturbed = 0, 0, 0, ZERO, True, False
    for j in range(len(state)):
        room.shifts[j] = 0.0
    while pivots < 1000 + 4 * len(state):
        fresh = stale
        if fresh and not _refactorise(matrix, state, room, height, work > 0):
            break
        work, pivots = work + (2 + fresh) * (entries + 4 * len(state)), pivots + 1
        stale = _recompute(matrix, cost, state, variables, room)
        if stale and not fresh:
            continue
        objective = 0.0
        for j in range(width):
            objective += cost[j] * value[j]
        place = _most_violated(room, height, tolerance)
        if is_perturbed and (place < 0 or objective > cutoff):
            for j in range(len(state)):
                room.shifts[j] = 0.0
            is_perturbed, stale, idle = False, False, -pivots
            continue
        if place < 0 or objective > cutoff:
            bound = _proof(matrix, cost, 1.0, variables, room.sizes)
            if bound >= cutoff:
                return Verdict.CUT_OFF, bound, work
            if place >= 0:
                cutoff = np.inf
            elif objective - bound <= tolerance * (1 + abs(objective)) + _terms(variables, room.sizes):
                return Verdict.OPTIMAL, bound, work
            elif fresh:
                return Verdict.FEASIBLE, bound, work
            stale = place < 0
            continue
        stale = False
        while place >= 0 and not (stale or objective > cutoff):
            gain, spent = _pivot(matrix, width, state, place, variables, room)
            if gain == np.inf:
                excess = max(room.low[place] - room.level[place], room.level[place] - room.high[place])
                sign = 1.0 if room.level[place] < room.low[place] else -1.0
                for i in range(height):
                    reduced[width + i], room.rates[i] = sign * room.rates[i], 0.0
                if 2 * excess < FEASIBILITY:
                    tolerance, stale = min(2 * excess, FEASIBILITY / 2), True
                    break
                violation = _proof(matrix, cost, 0.0, variables, room.sizes)
                if violation > FEASIBILITY * _largest(reduced[width:]):
                    return Verdict.INFEASIBLE, violation, work
                if room.factors.marks[3] == height:
                    return Verdict.DOUBTFUL, -np.inf, work
                stale = True
                break
            pivots, work = pivots + 1, work + spent
            idle = min(idle, 0) if gain > ROUNDING * (1 + abs(objective)) else idle + 1
            if idle > _STALL:
                _perturb(state, variables, room.shifts, pivots)
                is_perturbed, idle = True, 0
            objective, stale = objective + gain, np.isnan(gain) or is_spent(room.factors, height)
            place = _most_violated(room, height, tolerance)
    return Verdict.DOUBTFUL, -np.inf, work
