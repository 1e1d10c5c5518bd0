"""The search of `rows`: depth first, with propagation, fixing by reduced cost, and pseudo-costs.

The simplex method only advises. A node is dropped on `safe_bound` alone, and a solution is rounded, checked
against the rows and valued afresh. Where neither settles a node that cannot be split, the search is in doubt.
"""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import ONE, bit, kernel, lowest_bit, vectorised
from treecrg.numerics.arrays import Flags, Floats, Words
from treecrg.subproblems.pricing.enumeration import finds as found
from treecrg.subproblems.pricing.enumeration import guides as guiding
from treecrg.subproblems.pricing.enumeration.finds import Finds
from treecrg.subproblems.pricing.enumeration.guides import Guides
from treecrg.subproblems.pricing.rows import products as terms
from treecrg.subproblems.pricing.rows import tableau
from treecrg.subproblems.pricing.rows.node import (
    BEST,
    BOUND,
    CEILING,
    CONSTANT,
    DEPTH,
    DISTANCE,
    DOUBT,
    MARGIN,
    NOISE,
    SIDE,
    STEP,
    VARIABLE,
    WHOLE,
    WORK,
    Block,
    Stack,
    State,
    branch,
    keep_within,
    narrow,
    propagate,
    views,
)
from treecrg.subproblems.pricing.rows.products import Products
from treecrg.subproblems.pricing.rows.tableau import FEASIBLE, INFEASIBLE, Node, Scratch

_ERROR_URGENCY = 0.25
_CLOSED, _AGAIN, _DOUBTFUL = -1, -2, -3


class _Run(NamedTuple):
    """What the steps of one search share. The last five are scratch space."""

    block: Block
    products: Products
    telling: Flags
    stack: Stack
    finds: Finds
    guides: Guides
    scratch: Scratch
    cost: Floats
    errors: Floats
    point: Floats
    column: Words


@kernel
def explore(
    block: Block, products: Products, telling: Flags, stack: Stack, finds: Finds, guides: Guides, work: float
) -> None:
    """Search until so much work is done, the finds are full, the search is in doubt, or the depth is -1."""
    rows, count = block.matrix.shape
    scratch = Scratch(np.empty(count), np.empty(count), np.empty(count), np.empty(rows), np.empty(count))
    column = np.empty(len(finds.telling), dtype=np.uint64)
    spaces = np.empty(rows + count), np.empty(count), np.empty(count)
    run = _Run(
        block, products, telling, stack, finds, guides, scratch, spaces[0], spaces[1], spaces[2], column
    )
    _explore(run, work)


@vectorised
def _explore(run: _Run, work: float) -> None:
    stack, numbers, finds, guides = run.stack, run.stack.numbers, run.finds, run.guides
    guided = len(guides.widths) > 0
    depth, until = int(numbers[DEPTH]), numbers[WORK] + work
    while depth >= 0 and numbers[WORK] < until and finds.size[0] < len(finds.values) and not numbers[DOUBT]:
        if guided and not guiding.has_room(
            guides, guiding.end_of(guides, depth) + guiding.length_of(guides, depth)
        ):
            break
        variable, split = _visit(run, views(run.block, stack, depth), depth if guided else 0)
        if variable == _CLOSED:
            depth -= 1
        elif variable == _DOUBTFUL or depth + 1 == len(stack.tables):
            numbers[DOUBT] = 1.0
        elif variable >= 0:
            branch(run.block, stack, depth, variable, split)
            if guided:
                guiding.move(guides, depth, depth + 1, guiding.end_of(guides, depth))
            depth += 1
    numbers[DEPTH] = depth


@vectorised
def _visit(run: _Run, state: State, slot: int) -> tuple[int, float]:
    """The variable to split, and the value above which its upper part begins; or what else to do."""
    block, products, telling, stack, finds, guides, scratch, cost, errors, _, column = run
    node, numbers = state.node, stack.numbers
    bound, limit, feasible, discount = np.inf, numbers[CEILING], False, 0.0
    if propagate(block, state):
        state.notes[CONSTANT] += terms.fold(products, node, state.undecided, state.cost)
        _read(guides, slot, node.lower, node.upper)
        discount = guiding.sift(guides, slot, slot, guides.spans[slot, 0])
        limit = _limit(block, telling, numbers, finds, state, column, discount)
        for variable in range(len(cost)):
            cost[variable] = state.cost[variable]
        constant = state.notes[CONSTANT] + terms.underestimate(products, node, state.undecided, cost)
        bound, feasible = _relax(block, node, cost, limit - constant, numbers, scratch)
        bound += constant
    _learn_gain(block, state.notes, min(bound, limit))
    if discount > 0 and bound < limit:
        discount = guiding.weigh(guides, slot, scratch.reduced, bound - numbers[CEILING])
        limit = min(limit, numbers[CEILING] + discount) if discount >= 0 else -np.inf
    if bound >= limit:
        return _CLOSED, 0.0
    state.notes[BOUND] = max(state.notes[BOUND], bound)
    for variable in range(len(errors)):
        errors[variable] = 0.0
    terms.learn(products, node, state.undecided, errors)
    choice, whole = _choose(block, node, errors)
    if whole or not feasible:
        if _offer(run, state, slot):
            limit = _limit(block, telling, numbers, finds, state, column, discount)
        if bound >= limit:
            return _CLOSED, 0.0
        choice = choice if choice >= 0 else _any_free(block, telling, node, scratch.reduced)
        if choice < 0:
            return _DOUBTFUL if _has_free_variable(node) else _CLOSED, 0.0
    for variable in range(len(errors)):
        keep_within(block, state, variable, scratch.reduced[variable], limit - bound)
    followed = discount > 0 and _follow(block, state, guides)
    if followed or node.lower[choice] == node.upper[choice]:
        return _AGAIN, 0.0
    return choice, min(max(np.floor(node.values[choice] + WHOLE), node.lower[choice]), node.upper[choice] - 1)


@vectorised
def _read(guides: Guides, slot: int, lower: Floats, upper: Floats) -> None:
    for guide in range(len(guides.widths)):
        zeros = ones = np.uint64(0)
        for place in range(guiding.open_width(guides, slot, guide)):
            variable = np.uint64(guides.variables[guide, place])
            zeros |= np.uint64(upper[variable] < 0.5) << np.uint64(place)
            ones |= np.uint64(lower[variable] > 0.5) << np.uint64(place)
        guides.known[guide], guides.ones[guide] = zeros | ones, ones


@vectorised
def _follow(block: Block, state: State, guides: Guides) -> bool:
    """Fix the free variables that the guides have decided. Whether there were any."""
    followed = False
    for guide in range(len(guides.widths)):
        left = guides.to_zero[guide] | guides.to_one[guide]
        while left:
            place = lowest_bit(left)
            variable, value = (
                guides.variables[guide, place],
                1.0 if guides.to_one[guide] & bit(place) else 0.0,
            )
            if state.node.lower[variable] < state.node.upper[variable]:
                narrow(block, state, variable, value, value)
                followed = True
            left &= left - ONE
    return followed


@vectorised
def _relax(
    block: Block, node: Node, cost: Floats, ceiling: float, numbers: Floats, scratch: Scratch
) -> tuple[float, bool]:
    """A safe bound, and whether the node's point is feasible. A tableau that has drifted is built again."""
    for attempt in range(2):
        total = tableau.reprice(node, cost, scratch)
        ending, pivots, total = tableau.solve(node, scratch, total, ceiling + numbers[NOISE])
        numbers[WORK] += 40 + 2 * len(cost) + (pivots + 2) * (len(node.basic) + 4) * node.width[0] / 8
        weight = 0.0 if ending == INFEASIBLE else 1.0
        bound = tableau.safe_bound(block.matrix, block.reaches, node, cost, weight, scratch)
        if ending == INFEASIBLE:
            if bound > 0:
                return np.inf, False
            for row in range(len(node.basic)):
                scratch.duals[row] = 0.0
            bound, total = tableau.safe_bound(block.matrix, block.reaches, node, cost, 1.0, scratch), np.inf
        if attempt or bound >= min(ceiling, total - numbers[NOISE]):
            break
        tableau.reset(block.matrix, node)
    return bound, ending == FEASIBLE


@vectorised
def _limit(
    block: Block, telling: Flags, numbers: Floats, finds: Finds, state: State, column: Words, discount: float
) -> float:
    """The bound that closes a node. With its signature settled, it has to beat that one's best by a step."""
    node, limit, base = state.node, numbers[CEILING] + discount, state.notes[CONSTANT]
    for variable in range(block.keys):
        if telling[variable]:
            if node.lower[variable] < node.upper[variable]:
                return limit - numbers[NOISE]
            base += state.cost[variable] * node.lower[variable]
    _pack(node.lower, block.keys, column)
    limit, step = min(limit, found.known_value(finds, column)) - numbers[NOISE], numbers[STEP]
    if step > 100 * numbers[NOISE] and abs(limit) < np.inf:
        return min(limit, base + step * (np.ceil((limit - base) / step) - 1) + 10 * numbers[NOISE])
    return limit


@vectorised
def _pack(point: Floats, keys: int, column: Words) -> None:
    for word in range(len(column)):
        column[word] = 0
    for variable in range(keys):
        column[variable >> 6] |= bit(variable) if point[variable] > 0.5 else np.uint64(0)


@vectorised
def _offer(run: _Run, state: State, slot: int) -> bool:
    """Keep the node's point, rounded, if it is a solution below the ceiling."""
    block, products, _, stack, finds, guides, _, _, _, point, column = run
    (rows, count), node, numbers = block.matrix.shape, state.node, stack.numbers
    value, own = state.notes[CONSTANT], 0.0
    for variable in range(count):
        inside = min(max(node.values[variable], node.lower[variable]), node.upper[variable])
        point[variable] = np.rint(inside) if block.integer[variable] else inside
        value += state.cost[variable] * point[variable]
        own += block.cost[variable] * point[variable]
    value += terms.value_at(products, state.undecided, point)
    _read(guides, slot, point, point)
    if not value < numbers[CEILING] + guiding.discount_of_ones(guides, slot):
        return False
    for row in range(rows):
        activity = 0.0
        for variable in range(count):
            activity += block.matrix[row, variable] * point[variable]
        if not max(block.sides[0, row] - activity, activity - block.sides[1, row]) <= block.sides[2, row]:
            return False
    _pack(point, block.keys, column)
    found.keep(finds, column, value, own)
    if value < numbers[BEST]:
        numbers[BEST], numbers[CEILING] = value, min(numbers[CEILING], value + numbers[MARGIN])
        for variable in range(count):
            stack.best[variable] = point[variable]
    return True


@vectorised
def _choose(block: Block, node: Node, errors: Floats) -> tuple[int, bool]:
    """The variable that most holds the bound down, or -1; and whether every integer variable is whole."""
    choice, best, whole, gains = -1, 0.0, True, block.gains
    for variable in range(block.keys):
        score = _ERROR_URGENCY * errors[variable] * errors[variable]
        if score > best and errors[variable] > 1e-9 and node.lower[variable] < node.upper[variable]:
            choice, best = variable, score
    for row in range(len(node.basic)):
        variable = int(np.int64(node.basic[row]))
        if variable < len(errors) and block.integer[variable] and node.lower[variable] < node.upper[variable]:
            part = node.values[variable] - np.floor(node.values[variable])
            if WHOLE < part < 1 - WHOLE:
                down = max(gains[0, variable] / gains[2, variable] * part, 1e-9)
                up = max(gains[1, variable] / gains[3, variable] * (1 - part), 1e-9)
                score = down * up + _ERROR_URGENCY * errors[variable] * errors[variable]
                whole = False
                if score > best:
                    choice, best = variable, score
    return choice, whole


@vectorised
def _any_free(block: Block, telling: Flags, node: Node, reduced: Floats) -> int:
    """A telling variable if one is free, the dearest to flip first; else the integer that is least whole."""
    choice, best = -1, -np.inf
    for variable in range(len(reduced)):
        if block.integer[variable] and node.lower[variable] < node.upper[variable]:
            value = node.values[variable]
            score = 1 + abs(reduced[variable]) if telling[variable] else abs(value - np.rint(value))
            if not score <= best:
                choice, best = variable, score
    return choice


@vectorised
def _has_free_variable(node: Node) -> bool:
    free = False
    for variable in range(len(node.outer)):
        free |= node.lower[variable] < node.upper[variable]
    return free


@vectorised
def _learn_gain(block: Block, notes: Floats, bound: float) -> None:
    if notes[DISTANCE] > WHOLE and bound < np.inf:
        side, variable = int(notes[SIDE]), int(notes[VARIABLE])
        block.gains[side, variable] += max(bound - notes[BOUND], 0.0) / max(notes[DISTANCE], 0.01)
        block.gains[2 + side, variable] += 1
    notes[DISTANCE] = 0.0
