"""The dual simplex method on a dense tableau, for the nodes of `rows`, and a bound that does not trust it.

Variables `0..n-1` are the block's, and `n + i` is the activity of row `i`. All are boxed, so moving the
outer (nonbasic) ones to the right bound restores dual feasibility after any change of cost.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import vectorised
from treecrg.numerics.arrays import Floats, Places
from treecrg.numerics.tolerances import ROUNDING, ZERO

_EPSILON = np.finfo(float).eps


class Ending(Enum):
    FEASIBLE = auto()
    INFEASIBLE = auto()
    UNFINISHED = auto()


class Node(NamedTuple):
    """`values[basic] = table @ values[outer]`, up to the terms of fixed variables, which leave the table.

    `width[0]` counts the outer variables that are left.
    """

    table: Floats
    basic: Places
    outer: Places
    width: Places
    lower: Floats
    upper: Floats
    values: Floats


class Scratch(NamedTuple):
    """`slopes` are the reduced costs of the outer variables, and `reduced` those that `safe_bound` found.

    A slope of up to `flat` is rounding error.
    """

    flat: float
    slopes: Floats
    ratios: Floats
    ways: Floats
    duals: Floats
    reduced: Floats


@vectorised
def reset(matrix: Floats, node: Node) -> None:
    """Make every row's activity basic, which also sheds all rounding error."""
    rows, count = matrix.shape
    node.width[0] = count
    for variable in range(count):
        node.outer[variable], node.values[variable] = variable, node.lower[variable]
    for row in range(rows):
        activity = 0.0
        for variable in range(count):
            node.table[row, variable] = matrix[row, variable]
            activity += matrix[row, variable] * node.lower[variable]
        node.basic[row], node.values[count + row] = count + row, activity


@vectorised
def reprice(node: Node, cost: Floats, scratch: Scratch) -> float:
    """Take up new costs and bounds. Returns the cost of the point, which rises as it becomes feasible."""
    table, basic, outer, values, slopes = node.table, node.basic, node.outer, node.values, scratch.slopes
    rows, count, width = len(basic), len(outer), np.int64(node.width[0])
    for place in range(width):
        slopes[place] = cost[outer[place]]
    for row in range(rows):
        weight = cost[basic[row]]
        if weight != 0:
            for place in range(width):
                slopes[place] += weight * table[row, place]
    for place in range(width - 1, -1, -1):
        variable = outer[place]
        low, high = node.lower[variable], node.upper[variable]
        tied = abs(slopes[place]) <= scratch.flat
        at_top = values[variable] >= high if tied else slopes[place] < 0
        target = high if at_top else low
        if target != values[variable]:
            _move(node, place, target)
        scratch.ways[place] = 0.0 if low == high else -1.0 if at_top else 1.0
        if low == high and variable < count:  # A row's activity stays, as its slope is the row's dual.
            width -= 1
            outer[place], slopes[place] = outer[width], slopes[width]
            scratch.ways[place] = scratch.ways[width]
            for row in range(rows):
                table[row, place] = table[row, width]
    node.width[0], total = width, 0.0
    for variable in range(count):
        total += cost[variable] * values[variable]
    return total


@vectorised
def solve(node: Node, scratch: Scratch, total: float, threshold: float) -> tuple[Ending, int, float]:
    """Pivot until the point is feasible or costs the threshold. Returns the ending, the pivots and the cost.

    `scratch.duals` gets the rows' multipliers; with `INFEASIBLE`, those of a sum of rows that cannot hold.
    """
    rows, count, slopes = len(node.basic), len(node.outer), scratch.slopes
    ending, pivots, source, sign = Ending.UNFINISHED, 0, slopes, 1.0
    leaving, way = np.uint32(0), 0.0
    while pivots < 50 + 4 * rows and total < threshold:
        row = _leaving(node)
        if row < 0:
            ending = Ending.FEASIBLE
            break
        leaving = node.basic[row]
        way = 1.0 if node.values[leaving] < node.lower[leaving] else -1.0
        goal = node.lower[leaving] if way > 0 else node.upper[leaving]
        place, gain = _entering(node, scratch, row, goal, way)
        if place < 0:
            ending, source, sign = Ending.INFEASIBLE, node.table[row], -way
            break
        total, pivots = total + gain, pivots + 1
        node.values[leaving] = goal
        _pivot(node, slopes, row, place)
        scratch.ways[place] = 0.0 if node.lower[leaving] == node.upper[leaving] else way
    for index in range(rows):
        scratch.duals[index] = 0.0
    for place in range(node.width[0]):
        if node.outer[place] >= count:
            scratch.duals[node.outer[place] - count] = sign * source[place]
    if ending == Ending.INFEASIBLE and leaving >= count:
        scratch.duals[leaving - count] = way
    return ending, pivots, total


@vectorised
def safe_bound(
    matrix: Floats, reaches: Floats, node: Node, cost: Floats, weight: float, scratch: Scratch
) -> float:
    """The Lagrangian bound of `weight * cost` under `scratch.duals`, less what rounding the rows could add.

    It holds for any multipliers, so no error in the tableau can make it false (Neumaier and Shcherbina 2004).
    `reaches` bounds each row's sum of absolute terms.
    """
    (rows, count), reduced = matrix.shape, scratch.reduced
    bound, size = 0.0, 0.0
    for variable in range(count):
        reduced[variable] = weight * cost[variable]
    for row in range(rows):
        dual = scratch.duals[row]
        if dual != 0:
            bound += dual * (node.lower[count + row] if dual > 0 else node.upper[count + row])
            size += abs(dual) * reaches[row]
            for variable in range(count):
                reduced[variable] -= dual * matrix[row, variable]
    for variable in range(count):
        slope = reduced[variable]
        bound += slope * (node.lower[variable] if slope > 0 else node.upper[variable])
    return bound - _EPSILON * (rows + count + 4) * size


@vectorised
def _move(node: Node, place: int, target: float) -> None:
    variable = node.outer[place]
    step, node.values[variable] = target - node.values[variable], target
    for row in range(len(node.basic)):
        node.values[node.basic[row]] += node.table[row, place] * step


@vectorised
def _leaving(node: Node) -> int:
    """The row of the steepest edge, or -1 if the point is feasible."""
    best, steepest = -1, 0.0
    for row in range(len(node.basic)):
        variable = node.basic[row]
        miss = max(node.lower[variable] - node.values[variable], node.values[variable] - node.upper[variable])
        if miss > ZERO and miss * miss > steepest:
            length = 1.0
            for place in range(np.int64(node.width[0])):
                length += node.table[row, place] * node.table[row, place]
            if miss * miss > steepest * length:
                best, steepest = row, miss * miss / length
    return best


@vectorised
def _entering(node: Node, scratch: Scratch, row: int, goal: float, way: float) -> tuple[int, float]:
    """Move outer variables, the cheapest first, until the row's variable is at its goal.

    Returns the place of the one that stops between its bounds, or -1 if all fall short; and the cost.
    """
    ratios, slopes, ways, width = scratch.ratios, scratch.slopes, scratch.ways, np.int64(node.width[0])
    for place in range(width):
        pull = way * node.table[row, place] * ways[place]
        ratios[place] = (abs(slopes[place]) + scratch.flat) / pull if pull > ZERO else np.inf
    gain = 0.0
    while True:
        best, least = -1, np.inf
        for place in range(width):
            if ratios[place] < least:
                best, least = place, ratios[place]
        if best < 0:
            return best, gain
        variable = node.outer[best]
        step = (goal - node.values[node.basic[row]]) / node.table[row, best]
        span = node.upper[variable] - node.lower[variable]
        if abs(step) <= span + ZERO:
            _move(node, best, node.values[variable] + step)
            return best, gain + slopes[best] * step
        _move(node, best, node.upper[variable] if step > 0 else node.lower[variable])
        gain += slopes[best] * ways[best] * span
        ratios[best], ways[best] = np.inf, -ways[best]


@vectorised
def _pivot(node: Node, slopes: Floats, row: int, place: int) -> None:
    table, width = node.table, np.int64(node.width[0])
    scale, pivotal = -1 / table[row, place], table[row]
    pivotal[place] = -1.0
    for column in range(width):
        pivotal[column] *= scale
    for other in range(len(node.basic) + 1):
        line = table[other] if other < len(node.basic) else slopes
        factor = line[place]
        if other != row and abs(factor) > ROUNDING:
            line[place] = 0.0
            for column in range(width):
                line[column] += factor * pivotal[column]
    node.basic[row], node.outer[place] = node.outer[place], node.basic[row]
