"""The search of `covering`: depth first, but taking the top `WIDTH` nodes of its stack at once.

Their relaxations form a frame, from which their children start. Bounds are in single precision, less a margin
for rounding; the value of a cover is in double precision.
"""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import ONE, bit, kernel, lowest_bit, subroutine
from treecrg.jit.lanes import WIDTH, Lanes, Table, below, floats, gather, lane, larger, load, store, where
from treecrg.numerics.arrays import Floats, Indices, Words
from treecrg.numerics.tolerances import ROUNDING
from treecrg.subproblems.pricing.covering import lane_guides as covering_guides
from treecrg.subproblems.pricing.covering.bound import (
    COST_UNIT,
    ROW_UNIT,
    VALUE_UNIT,
    Batch,
    Relaxation,
    bound_of,
    free_lanes,
    move_multipliers,
    open_products,
    open_rows,
)
from treecrg.subproblems.pricing.enumeration.finds import slot_of
from treecrg.subproblems.pricing.enumeration.guides import Guides
from treecrg.subproblems.pricing.parameters import TUNED

FIXED_AT_ONE, FIXED_AT_ZERO = 2 * VALUE_UNIT, -1
"""What a frame holds for its children in place of the relaxed value of a variable that is not free."""


class Tree(NamedTuple):
    """The stack of frames, and the stack of the `waiting` nodes.

    Attributes:
        products: For each frame, a count and a list of the products that some lane has not broken.
        nodes: The frame and the lane of each one's parent, and the literal that it fixes, or -1.
        ends: For each frame, where its lanes' signatures end in the guides' arena.
    """

    frames: Table
    products: Indices
    nodes: Indices
    bounds: Floats
    waiting: Indices
    ends: Indices


class Covers(NamedTuple):
    """The covers found. `slots` is a hash table of their indices plus one, or empty if only the best counts.

    `noise` is the rounding error of a value. The last four have one item for each lane.
    """

    columns: Words
    values: Floats
    found: Indices
    slots: Indices
    telling: Words
    threshold: Floats
    step: float
    noise: float
    points: Words
    sums: Floats
    limits: Floats
    discounts: Floats


@kernel
def explore(
    problem: Relaxation, batch: Batch, tree: Tree, covers: Covers, guides: Guides, batches: int
) -> int:
    """Returns how many of the batches were needed."""
    height, guided = len(tree.frames) // len(tree.products), len(guides.widths) > 0
    for done in range(batches):
        if not tree.waiting[0] or (len(covers.slots) and covers.found[0] + WIDTH > len(covers.values)):
            return done
        left = max(tree.waiting[0] - WIDTH, 0)
        nodes, depth = tree.nodes[left : tree.waiting[0]], tree.nodes[left - 1, 0] + 1 if left else 0
        if guided and not covering_guides.have_room(guides, tree.ends, nodes):
            return done
        tree.waiting[0] = left
        frame, products = tree.frames[depth * height : (depth + 1) * height], tree.products[depth]
        _fix_variables(batch, tree.frames, frame, nodes)
        live = open_rows(problem, batch, tree.frames, frame, (1 << len(nodes)) - 1)
        # Every node taken descends from the lowest frame among their parents.
        constant = open_products(
            problem, batch, tree.frames, frame, live, tree.products[nodes[0, 0]], products
        )
        if guided:
            covering_guides.inherit(guides, tree.ends, nodes, batch.holds, live, covers.discounts)
        live, told = _set_limits(problem, batch, covers, products, live)
        if live:
            move_multipliers(problem, batch, frame)
            bound = bound_of(problem, batch, constant)
            if guided:
                untold = live & ~told & ~below(load(covers.limits, 0), bound)
                covering_guides.weigh(guides, batch, untold, bound, covers.threshold[0], covers.limits)
            limit = load(covers.limits, 0)
            live &= ~below(limit, bound)
            _narrow(problem, batch, covers.telling, limit - bound)
            choice = _choose(batch, frame, guides, limit - covers.threshold[0])
            _branch(tree, batch, frame, depth, choice, bound, live)
            if guided:
                covering_guides.hand_down(guides, tree.ends, depth, live)
    return batches


@subroutine
def _fix_variables(batch: Batch, frames: Table, frame: Table, nodes: Indices) -> None:
    """Give each lane its parent's values, with its own literal fixed. A fixed variable's value becomes 0."""
    holds = batch.holds
    for position in range(WIDTH):
        parent = nodes[min(position, len(nodes) - 1)]
        batch.places[position] = parent[0] * frame.size + parent[1]
    for literal in range(len(holds)):
        holds[literal] = 0
    for position in range(len(nodes)):
        if nodes[position, 2] >= 0:
            holds[nodes[position, 2]] |= 1 << position
    for variable in range(len(holds) // 2):
        value = gather(frames, variable, batch.places)
        holds[2 * variable] |= below(value, 0)
        holds[2 * variable + 1] |= below(VALUE_UNIT, value)
        store(frame, variable, where(free_lanes(holds, variable), value, 0))


@subroutine
def _set_limits(
    problem: Relaxation, batch: Batch, covers: Covers, products: Indices, live: int
) -> tuple[int, int]:
    """Set the value that each lane must not exceed, and keep finished covers.

    Once the telling variables are fixed, a cover has to beat the best that shares them, and by a whole step.
    Returns the unfinished lanes, and those whose telling variables are fixed.
    """
    holds, points, sums, slots = batch.holds, covers.points, covers.sums, covers.slots
    told = finished = live
    for variable in batch.free_variables[: batch.num_free[0]]:
        fixed = ~free_lanes(holds, variable)
        finished &= fixed
        told &= fixed if covers.telling[variable >> 6] & bit(variable) else live
    if told:
        _evaluate(problem, holds, products, told, points, sums)
    for position in range(WIDTH):
        limit = covers.threshold[0] + covers.discounts[position]
        if told >> position & 1:
            slot = slot_of(slots, covers.columns, covers.telling, points[position]) if len(slots) else -1
            known = slots[slot] - 1 if slot >= 0 else -1
            limit = covers.values[known] if known >= 0 else limit
            if finished >> position & 1 and sums[position] < limit:
                _keep(covers, position, slot, known)
            if covers.step:
                room = (
                    (limit - sums[position]) * (1 - ROUNDING) - covers.noise - ROUNDING * abs(sums[position])
                )
                limit = sums[position] + covers.step * (np.ceil(room / covers.step) - 1)
        covers.limits[position] = limit
    return live & ~finished, told


@subroutine
def _evaluate(
    problem: Relaxation, holds: Indices, products: Indices, lanes: int, points: Words, sums: Floats
) -> None:
    """In each of the lanes, the variables fixed at 1 and their value, with the products that they meet."""
    for position in range(WIDTH):
        sums[position] = 0.0
        for word in range(points.shape[1]):
            points[position, word] = 0
    for variable in range(len(problem.linear)):
        left = np.uint64(holds[2 * variable + 1] & lanes)
        while left:
            sums[lowest_bit(left)] += problem.linear[variable]
            points[lowest_bit(left), variable >> 6] |= bit(variable)
            left &= left - ONE
    for index in range(1, products[0] + 1):
        product, left = products[index], np.uint64(lanes)
        for at in range(problem.product_starts[product], problem.product_starts[product + 1]):
            left &= np.uint64(holds[problem.literals[at]])
        while left:
            sums[lowest_bit(left)] += problem.coefficients[product]
            left &= left - ONE


@subroutine
def _keep(covers: Covers, position: int, slot: int, index: int) -> None:
    if index < 0:
        index = covers.found[0] % len(covers.values)
        covers.found[0] += 1
    covers.values[index] = covers.sums[position]
    for word in range(len(covers.telling)):
        covers.columns[index, word] = covers.points[position, word]
    if slot < 0:
        covers.threshold[0] = covers.sums[position]
    else:
        covers.slots[slot] = index + 1


@subroutine
def _narrow(problem: Relaxation, batch: Batch, telling: Words, slack: Lanes) -> None:
    """Fix what the reduced costs and the rows decide."""
    holds, rows, count = batch.holds, problem.rows, len(problem.linear)
    for index in range(batch.num_open[0]):
        row, forced = batch.open_rows[index], batch.last_chances[index]
        for variable in rows.items[rows.starts[row] : rows.starts[row + 1] if forced else 0]:
            if variable < count:
                holds[2 * variable + 1] |= forced & ~holds[2 * variable]
    for variable in batch.free_variables[: batch.num_free[0]]:
        reduced, free = load(batch.reduced, variable), free_lanes(holds, variable)
        useless = 0 if telling[variable >> 6] & bit(variable) else below(load(batch.demand, variable), 1)
        to_zero = free & (below(slack, reduced) | useless)
        holds[2 * variable] |= to_zero
        holds[2 * variable + 1] |= free & ~to_zero & below(reduced, 0 - slack)


@subroutine
def _choose(batch: Batch, frame: Table, guides: Guides, discount: Lanes) -> Lanes:
    """The variable to branch on in each lane, or -1.

    A good one is fractional, and in many uncovered rows or undecided rewards, where the bound is weakest; or
    in a guide, whose discount it may then rule out.
    """
    best, choice, guided = floats(-1), floats(-1), TUNED.multiplier_urgency * larger(discount, 0)
    for variable in batch.free_variables[: batch.num_free[0]]:
        value = floats(load(frame, variable)) * (1 / VALUE_UNIT)
        paid = floats(load(batch.short_costs, variable)) * (-1 / COST_UNIT) - load(batch.reduced, variable)
        urgency = floats(load(batch.demand, variable)) * (1 / ROW_UNIT) + TUNED.multiplier_urgency * paid
        urgency = larger(urgency + TUNED.reward_urgency * load(batch.rewards, variable), 0)
        if len(guides.widths) and guides.shares[variable]:
            urgency += guided
        # A variable that is relaxed to 1 or to 0 still weakens the bound, through its shares of rewards.
        doubt = value * (1 - TUNED.near_one_discount * value) + TUNED.least_share
        score = where(free_lanes(batch.holds, variable), doubt * urgency, -1)
        best, choice = larger(score, best), where(below(best, score), variable, choice)
    return choice


@subroutine
def _branch(
    tree: Tree, batch: Batch, frame: Table, depth: int, choice: Lanes, bound: Lanes, live: int
) -> None:
    """Leave the fixed variables in the frame, and put each live lane's children on the stack."""
    for variable in range(len(batch.holds) // 2):
        value = where(batch.holds[2 * variable], FIXED_AT_ZERO, load(frame, variable))
        store(frame, variable, where(batch.holds[2 * variable + 1], FIXED_AT_ONE, value))
    size = tree.waiting[0]
    for position in range(WIDTH):
        if live >> position & 1:
            variable = int(lane(choice, position))
            for literal in range(max(2 * variable, -1), 2 * variable + 2):
                tree.nodes[size, 0], tree.nodes[size, 1], tree.nodes[size, 2] = depth, position, literal
                tree.bounds[size] = lane(bound, position)
                size += 1
    tree.waiting[0] = size
