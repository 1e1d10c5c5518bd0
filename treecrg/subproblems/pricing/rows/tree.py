"""The search of `rows`: depth first, with propagation, fixing by reduced cost, and pseudo-costs.

The simplex method only advises. A node is dropped on `safe_bound` alone, and a solution is rounded, checked
against the rows and valued afresh. Where neither settles a node that cannot be split, the search is in doubt.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import ONE, bit, kernel, lowest_bit, vectorised
from treecrg.numerics.arrays import Flags, Floats, Words
from treecrg.numerics.tolerances import FEASIBILITY, ROUNDING, ZERO
from treecrg.subproblems.pricing.enumeration import finds as found
from treecrg.subproblems.pricing.enumeration import guides as guiding
from treecrg.subproblems.pricing.enumeration.finds import Finds
from treecrg.subproblems.pricing.enumeration.guides import Guides
from treecrg.subproblems.pricing.rows import products as terms
from treecrg.subproblems.pricing.rows import tableau
from treecrg.subproblems.pricing.rows.node import (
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
from treecrg.subproblems.pricing.rows.tableau import Ending, Node, Scratch


class Aim(NamedTuple):
    """What a search is after, and how far it has come. Each of the last three has one item.

    Attributes:
        margin: How far the threshold stays above the best value.
        rounding: The error of a value, relative to its own size plus `size`.
        best: The solution of least value.
    """

    telling: Flags
    step: float
    margin: float
    typical_cost: float
    rounding: float
    size: float
    best: Floats
    least: Floats
    threshold: Floats
    work: Floats


class _Verdict(Enum):
    CLOSED = auto()
    AGAIN = auto()
    SPLIT = auto()
    DOUBTFUL = auto()


class _Run(NamedTuple):
    """What the steps of one search share. The last five are scratch space."""

    block: Block
    products: Products
    aim: Aim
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
    block: Block,
    products: Products,
    aim: Aim,
    stack: Stack,
    finds: Finds,
    guides: Guides,
    depth: int,
    work: float,
) -> tuple[int, bool]:
    """Search for so much work, or until the finds are full. Returns the depth, and whether it is in doubt."""
    (rows, count), flat = block.matrix.shape, ROUNDING * aim.typical_cost
    scratch = Scratch(
        flat, np.empty(count), np.empty(count), np.empty(count), np.empty(rows), np.empty(count)
    )
    cost, errors, point = np.empty(rows + count), np.empty(count), np.empty(count)
    column = np.empty(len(finds.telling), dtype=np.uint64)
    run = _Run(block, products, aim, stack, finds, guides, scratch, cost, errors, point, column)
    return _explore(run, depth, aim.work[0] + work)


@vectorised
def _explore(run: _Run, depth: int, until: float) -> tuple[int, bool]:
    stack, finds, guides = run.stack, run.finds, run.guides
    guided = len(guides.widths) > 0
    while depth >= 0 and run.aim.work[0] < until and finds.size[0] < len(finds.values):
        top = guiding.end_of(guides, depth) if guided else 0
        if guided and not guiding.has_room(guides, top + guiding.length_of(guides, depth)):
            break
        verdict, variable, split = _visit(run, depth, depth if guided else 0)
        if verdict == _Verdict.CLOSED:
            depth -= 1
        elif verdict == _Verdict.DOUBTFUL or depth + 1 == len(stack.tables):
            return depth, True
        elif verdict == _Verdict.SPLIT:
            branch(run.block, stack, depth, variable, split)
            if guided:
                guiding.move(guides, depth, depth + 1, guiding.end_of(guides, depth))
            depth += 1
    return depth, False


@vectorised
def _visit(run: _Run, depth: int, slot: int) -> tuple[_Verdict, int, float]:
    """What to do with a node; the variable to split, and the value above which its upper part begins."""
    block, products, aim, stack, _, guides, scratch, cost, errors, _, _ = run
    state = views(block, stack, depth)
    node, bound, limit, feasible, discount = state.node, np.inf, aim.threshold[0], False, 0.0
    if propagate(block, state):
        stack.constants[depth] += terms.fold(products, node, state.undecided, state.cost)
        _read(guides, slot, node.lower, node.upper)
        discount = guiding.sift(guides, slot, slot, guides.spans[slot, 0])
        limit = _limit(run, state, stack.constants[depth], discount)
        for variable in range(len(cost)):
            cost[variable] = state.cost[variable]
        constant = stack.constants[depth] + terms.underestimate(products, node, state.undecided, cost)
        bound, feasible = _relax(block, node, cost, limit - constant, aim, scratch)
        bound += constant
    _learn_gain(block, stack, depth, min(bound, limit))
    if discount > 0 and bound < limit:
        discount = guiding.weigh(guides, slot, scratch.reduced, bound - aim.threshold[0])
        limit = min(limit, aim.threshold[0] + discount) if discount >= 0 else -np.inf
    if bound >= limit:
        return _Verdict.CLOSED, 0, 0.0
    stack.bounds[depth] = max(stack.bounds[depth], bound)
    for variable in range(len(errors)):
        errors[variable] = 0.0
    terms.learn(products, node, state.undecided, errors)
    choice, whole = _choose(block, node, errors, ZERO * aim.typical_cost)
    if whole or not feasible:
        if _offer(run, state, stack.constants[depth], slot):
            limit = _limit(run, state, stack.constants[depth], discount)
        if bound >= limit:
            return _Verdict.CLOSED, 0, 0.0
        choice = choice if choice >= 0 else _any_free(block, aim.telling, node, scratch.reduced)
        if choice < 0:
            return _Verdict.DOUBTFUL if _has_free_variable(node) else _Verdict.CLOSED, 0, 0.0
    for variable in range(len(errors)):
        keep_within(block, state, variable, scratch.reduced[variable], limit - bound)
    followed = discount > 0 and _follow(block, state, guides)
    if followed or node.lower[choice] == node.upper[choice]:
        return _Verdict.AGAIN, 0, 0.0
    split = np.floor(node.values[choice] + FEASIBILITY)
    return _Verdict.SPLIT, choice, min(max(split, node.lower[choice]), node.upper[choice] - 1)


@vectorised
def _noise(aim: Aim, value: float) -> float:
    """A penalty counts only in a value that pays it."""
    return aim.rounding * (aim.size + (abs(value) if abs(value) < np.inf else 0.0))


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
            variable = guides.variables[guide, place]
            value = 1.0 if guides.to_one[guide] & bit(place) else 0.0
            if state.node.lower[variable] < state.node.upper[variable]:
                narrow(block, state, variable, value, value)
                followed = True
            left &= left - ONE
    return followed


@vectorised
def _relax(
    block: Block, node: Node, cost: Floats, threshold: float, aim: Aim, scratch: Scratch
) -> tuple[float, bool]:
    """A safe bound, and whether the node's point is feasible. A tableau that has drifted is built again."""
    for attempt in range(2):
        total = tableau.reprice(node, cost, scratch)
        ending, pivots, total = tableau.solve(node, scratch, total, threshold + _noise(aim, threshold))
        aim.work[0] += 40 + 2 * len(cost) + (pivots + 2) * (len(node.basic) + 4) * node.width[0] / 8
        weight = 0.0 if ending == Ending.INFEASIBLE else 1.0
        bound = tableau.safe_bound(block.matrix, block.reaches, node, cost, weight, scratch)
        if ending == Ending.INFEASIBLE:
            if bound > 0:
                return np.inf, False
            for row in range(len(node.basic)):
                scratch.duals[row] = 0.0
            bound, total = tableau.safe_bound(block.matrix, block.reaches, node, cost, 1.0, scratch), np.inf
        if attempt or bound >= min(threshold, total - _noise(aim, total)):
            break
        tableau.reset(block.matrix, node)
    return bound, ending == Ending.FEASIBLE


@vectorised
def _limit(run: _Run, state: State, constant: float, discount: float) -> float:
    """The bound that closes a node. With its signature settled, it has to beat that one's best by a step."""
    node, aim, limit, base = state.node, run.aim, run.aim.threshold[0] + discount, constant
    for variable in range(run.block.keys):
        if aim.telling[variable]:
            if node.lower[variable] < node.upper[variable]:
                return limit - _noise(aim, limit)
            base += state.cost[variable] * node.lower[variable]
    _pack(node.lower, run.block.keys, run.column)
    limit = min(limit, found.known_value(run.finds, run.column))
    noise = _noise(aim, limit)
    if aim.step and abs(limit) < np.inf:
        steps = np.ceil((limit - noise - base) / aim.step) - 1
        return min(limit - noise, base + aim.step * steps + 10 * noise)
    return limit - noise


@vectorised
def _pack(point: Floats, keys: int, column: Words) -> None:
    for word in range(len(column)):
        column[word] = 0
    for variable in range(keys):
        column[variable >> 6] |= bit(variable) if point[variable] > 0.5 else np.uint64(0)


@vectorised
def _offer(run: _Run, state: State, constant: float, slot: int) -> bool:
    """Keep the node's point, rounded, if it is a solution below the threshold."""
    block, products, aim, _, finds, guides, _, _, _, point, column = run
    (rows, count), node, value, own = block.matrix.shape, state.node, constant, 0.0
    for variable in range(count):
        inside = min(max(node.values[variable], node.lower[variable]), node.upper[variable])
        point[variable] = np.rint(inside) if block.integer[variable] else inside
        value += state.cost[variable] * point[variable]
        own += block.cost[variable] * point[variable]
    value += terms.value_at(products, state.undecided, point)
    _read(guides, slot, point, point)
    if not value < aim.threshold[0] + guiding.discount_of_ones(guides, slot):
        return False
    for row in range(rows):
        activity = 0.0
        for variable in range(count):
            activity += block.matrix[row, variable] * point[variable]
        if not max(block.sides[0, row] - activity, activity - block.sides[1, row]) <= block.sides[2, row]:
            return False
    _pack(point, block.keys, column)
    found.keep(finds, column, value, own)
    if value < aim.least[0]:
        aim.least[0], aim.threshold[0] = value, min(aim.threshold[0], value + aim.margin)
        for variable in range(count):
            aim.best[variable] = point[variable]
    return True


@vectorised
def _choose(block: Block, node: Node, errors: Floats, least: float) -> tuple[int, bool]:
    """The variable that most holds the bound down, or -1; and whether every integer variable is whole."""
    choice, best, whole, gains = -1, 0.0, True, block.gains
    for variable in range(block.keys):
        score = errors[variable] * errors[variable]
        if score > best and errors[variable] > least and node.lower[variable] < node.upper[variable]:
            choice, best = variable, score
    for row in range(len(node.basic)):
        variable = int(np.int64(node.basic[row]))
        if variable < len(errors) and block.integer[variable] and node.lower[variable] < node.upper[variable]:
            part = node.values[variable] - np.floor(node.values[variable])
            if FEASIBILITY < part < 1 - FEASIBILITY:
                down = max(gains[0, variable] / gains[2, variable] * part, least)
                up = max(gains[1, variable] / gains[3, variable] * (1 - part), least)
                score = down * up + errors[variable] * errors[variable]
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
def _learn_gain(block: Block, stack: Stack, depth: int, bound: float) -> None:
    if stack.distances[depth] and bound < np.inf:
        variable, side = stack.branches[depth] >> 1, stack.branches[depth] & 1
        block.gains[side, variable] += max(bound - stack.bounds[depth], 0.0) / stack.distances[depth]
        block.gains[2 + side, variable] += 1
    stack.distances[depth] = 0.0
