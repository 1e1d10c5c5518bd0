"""A Lagrangian bound on the covers below sixteen nodes of a search at once, one node in each lane.

Rows get multipliers, which primal-dual steps (Chambolle and Pock) move from those of the parent node. A
product of zeros that costs is a row that may be left uncovered at that price. A product that rewards is
shared out among its literals, most to the least likely. Other products count once one literal decides them.
Whatever the multipliers and shares, the bound holds.
"""

from typing import NamedTuple

import numpy as np

from treecrg.core.arrays import Flags, Floats, Indices
from treecrg.kernels.compiler import subroutine
from treecrg.kernels.lanes import (
    EVERY_LANE,
    Lanes,
    Table,
    below,
    gather,
    larger,
    load,
    smaller,
    spread,
    store,
    where,
)

GROUP = 4
FIXED_AT_ONE, FIXED_AT_ZERO = 2.0, -1.0
"""What a frame holds in place of the relaxed value of a variable that is not free."""

_DUAL_STEP, _PRIMAL_STEP, _MOMENTUM = 0.35, 9.0, 0.4
_SHARING_INTERVAL, _SHARING_RATE, _LEAST_SHARE = 3, 0.65, 0.01
_HUGE = 2.0**40


class Lists(NamedTuple):
    """Lists of indices, padded to groups of `GROUP` with one index past the last, where tables hold 0."""

    starts: Indices
    items: Indices


class Relaxation(NamedTuple):
    """A pricing problem, with costs near 1. A literal is twice its variable, plus the value that it asks for.

    A frame has a table row for each variable, then each row, then the padding, then each product's literals.

    Attributes:
        prices: Of leaving each row uncovered; `inf` for the block's own.
        as_rows: Whether each product is among the rows.
        rounding: The most that single precision can overstate a bound: a constant, and a share of the
            multipliers' sum.
    """

    linear: Floats
    rows: Lists
    columns: Lists
    prices: Floats
    product_starts: Indices
    literals: Indices
    coefficients: Floats
    as_rows: Flags
    rounding: Floats


class Batch(NamedTuple):
    """The nodes at hand. Sets of lanes are integers; `counts` has the lengths of the four lists.

    Attributes:
        places: For each lane, where its parent lies among the frames.
        holds: For each literal, the lanes that have fixed it as true.
        demand: For each variable, about how many uncovered rows it has; huge if one has no other variable.
        literal_costs: With the products that one literal decides.
        shared_costs: With the shares of the rewards too.
    """

    places: Indices
    holds: Indices
    free_variables: Indices
    open_rows: Indices
    open_rewards: Indices
    reward_lanes: Indices
    counts: Indices
    demand: Table
    primal_steps: Table
    dual_steps: Table
    literal_costs: Table
    shared_costs: Table
    appeal: Table
    costs: Table
    reduced: Table
    forecast: Table


@subroutine
def total(lists: Lists, index: int, table: Table) -> Lanes:
    result, items = spread(0), lists.items
    at, end = np.uint64(lists.starts[index]), np.uint64(lists.starts[index + 1])
    while at < end:
        first = load(table, items[at]) + load(table, items[at + np.uint64(1)])
        result += first + (load(table, items[at + np.uint64(2)]) + load(table, items[at + np.uint64(3)]))
        at += np.uint64(GROUP)
    return result


@subroutine
def open_rows(problem: Relaxation, batch: Batch, frames: Table, frame: Table, live: int) -> int:
    """List what is left of the rows and variables, and size their steps. Returns the feasible lanes."""
    count, num_rows, holds = len(problem.linear), len(problem.prices), batch.holds
    multipliers, marks, needs = frame[count:], batch.forecast, batch.reduced
    for variable in range(count):
        store(marks, variable, where(holds[2 * variable + 1], _HUGE, where(holds[2 * variable], 0, 1)))
    listed = 0
    for row in range(num_rows):
        free, price = total(problem.rows, row, marks), problem.prices[row]
        uncovered = below(free, _HUGE) & live
        need = spread(min(2 * price, 1.0))
        if price == np.inf:
            live &= below(0, free)
            need = where(below(free, 2), _HUGE, need)
        store(needs, row, where(uncovered, need, 0))
        if uncovered:
            store(multipliers, row, where(uncovered, gather(frames, batch.places, count + row), 0))
            store(batch.dual_steps, row, where(uncovered, _DUAL_STEP / larger(free, 1e-3), 0))
            batch.open_rows[listed] = row
            listed += 1
        else:
            store(multipliers, row, 0)
    store(multipliers, num_rows, 0)
    store(needs, num_rows, 0)
    batch.counts[1], listed = listed, 0
    for variable in range(count):
        store(batch.forecast, variable, load(frame, variable))
        if live & ~(holds[2 * variable] | holds[2 * variable + 1]):
            demand = total(problem.columns, variable, needs)
            store(batch.demand, variable, demand)
            store(batch.primal_steps, variable, _PRIMAL_STEP / (smaller(demand, num_rows) + 1))
            batch.free_variables[listed] = variable
            listed += 1
    batch.counts[0] = listed
    return live


@subroutine
def open_products(
    problem: Relaxation,
    batch: Batch,
    frames: Table,
    frame: Table,
    live: int,
    inherited: Indices,
    kept: Indices,
) -> Lanes:
    """Fold in the products that wait for one literal, and list the other rewards. Returns the decided cost.

    `kept` gets those of the `inherited` products that some lane has not broken. Both start with their count.
    """
    starts, literals, holds, costs = (
        problem.product_starts,
        problem.literals,
        batch.holds,
        batch.literal_costs,
    )
    first_share = len(problem.linear) + len(problem.prices) + 1
    for variable in range(len(problem.linear)):
        store(costs, 2 * variable, 0)
        store(costs, 2 * variable + 1, problem.linear[variable])
    decided, unbroken, rewards = spread(0), 0, 0
    for index in range(1, inherited[0] + 1):
        product = inherited[index]
        possible, waiting, waiting_twice = live, 0, 0
        for at in range(starts[product], starts[product + 1]):
            possible &= ~holds[literals[at] ^ 1]
            waiting_twice |= waiting & ~holds[literals[at]]
            waiting |= ~holds[literals[at]]
        if not possible:
            continue
        unbroken += 1
        kept[unbroken] = product
        coefficient = problem.coefficients[product]
        if possible & ~waiting_twice and not problem.as_rows[product]:
            nearly = where(possible & ~waiting_twice, coefficient, 0)
            decided += where(waiting, 0, nearly)
            for at in range(starts[product], starts[product + 1]):
                store(costs, literals[at], load(costs, literals[at]) + where(holds[literals[at]], 0, nearly))
        if possible & waiting_twice and coefficient < 0:
            batch.open_rewards[rewards], batch.reward_lanes[rewards] = product, possible & waiting_twice
            rewards += 1
            for at in range(first_share + starts[product], first_share + starts[product + 1]):
                store(frame, at, where(possible & waiting_twice, gather(frames, batch.places, at), 1))
    kept[0], batch.counts[2] = unbroken, rewards
    return decided


@subroutine
def raise_bound(
    problem: Relaxation, batch: Batch, frame: Table, limit: Lanes, live: int, steps: int
) -> tuple[Lanes, int]:
    """The last bound, to which `batch.reduced` belongs, and the lanes in which none passed the limit."""
    multipliers, forecast = frame[len(problem.linear) :], batch.forecast
    bound = constant = spread(0)
    for step in range(steps):
        if step == 0 or (step % _SHARING_INTERVAL == 0 and batch.counts[2]):
            constant = _share_rewards(problem, batch, frame) - problem.rounding[0]
        earned = spread(0)
        for index in range(batch.counts[1]):
            row = batch.open_rows[index]
            move = load(batch.dual_steps, row) * (1 - total(problem.rows, row, forecast))
            multiplier = smaller(larger(load(multipliers, row) + move, 0), problem.prices[row])
            store(multipliers, row, multiplier)
            earned += multiplier
        bound = constant + earned * (1 - problem.rounding[1])
        for index in range(batch.counts[0]):
            variable = batch.free_variables[index]
            reduced = load(batch.costs, variable) - total(problem.columns, variable, multipliers)
            before = load(frame, variable)
            after = smaller(larger(before - load(batch.primal_steps, variable) * reduced, 0), 1)
            store(batch.reduced, variable, reduced)
            store(frame, variable, after)
            store(forecast, variable, after + (after - before) * _MOMENTUM)
            bound += smaller(reduced, 0)
        live &= ~below(limit, bound)
        if not live:
            break
    return bound, live


@subroutine
def _share_rewards(problem: Relaxation, batch: Batch, frame: Table) -> Lanes:
    """Move the shares, and set the cost of each free variable. Returns the cost with all of those at 0."""
    starts, literals, holds = problem.product_starts, problem.literals, batch.holds
    appeal, costs = batch.appeal, batch.shared_costs
    shares = frame[len(problem.linear) + len(problem.prices) + 1 :]
    for variable in range(len(problem.linear)):
        value = load(frame, variable)
        for literal, likelihood in ((2 * variable, 1 - value), (2 * variable + 1, value)):
            factor = 1 - _SHARING_RATE * likelihood
            factor *= factor
            store(appeal, literal, where(holds[literal], 1e-9, factor * factor))
            store(costs, literal, load(batch.literal_costs, literal))
    for index in range(batch.counts[2]):
        product, whole = batch.open_rewards[index], spread(0)
        for at in range(starts[product], starts[product + 1]):
            share = (load(shares, at) + _LEAST_SHARE) * load(appeal, literals[at])
            store(shares, at, share)
            whole += share
        scale, reward = 1 / whole, where(batch.reward_lanes[index], problem.coefficients[product], 0)
        for at in range(starts[product], starts[product + 1]):
            share = load(shares, at) * scale
            store(shares, at, share)
            store(costs, literals[at], load(costs, literals[at]) + share * reward)
    constant = spread(0)
    for variable in range(len(problem.linear)):
        at_zero, at_one = load(costs, 2 * variable), load(costs, 2 * variable + 1)
        constant += where(holds[2 * variable + 1], at_one, at_zero)
        free = EVERY_LANE & ~(holds[2 * variable] | holds[2 * variable + 1])
        store(batch.costs, variable, where(free, at_one - at_zero, _HUGE))
    return constant
