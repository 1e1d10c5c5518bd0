"""A Lagrangian bound on the covers below many nodes of a search at once, one node in each lane.

Each row has a multiplier. A product of zeros that costs is a row that may be left uncovered at that price. A
product that rewards is shared out among its literals, most to the least likely. Any other product counts once
a single literal decides it. The bound holds whatever the multipliers and the shares, so a few primal-dual
steps (Chambolle and Pock 2011) in 16-bit integers move them from the parent's. Only the bound itself is then
worked out with care for rounding.
"""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import subroutine
from treecrg.jit.lanes import (
    WHOLE,
    Lanes,
    Table,
    below,
    floats,
    gather,
    larger,
    load,
    shorts,
    smaller,
    store,
    where,
)
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import ZERO
from treecrg.subproblems.pricing.parameters import TUNED

GROUP = 4
# What 1 is as a short: for a variable's relaxed value, a cost, and a count of rows.
VALUE_UNIT, COST_UNIT, ROW_UNIT = 2**11, 2**10, 2**5
_LARGE = 2**14
"""A whole share of a product; and the count of free variables that marks a row as covered."""
DEAREST = 24.0
"""Costs beyond this are cut short in the steps, though not in the bound."""
_BOOST = 4
"""A reduced cost is shifted up by so many bits, because a short can multiply only by less than a half."""


class Lists(NamedTuple):
    """Lists of indices, each padded to one or more groups of `GROUP`.

    The padding is the index after the last, where tables hold 0. `order` has the short lists first, so that
    the processor can predict their loops.
    """

    starts: Indices
    items: Indices
    order: Indices


class Relaxation(NamedTuple):
    """A pricing problem, with costs near 1. A literal is twice its variable, plus the value that it asks for.

    Attributes:
        prices: Of leaving each row uncovered; `inf` for the block's own.
        caps: The prices as shorts, rounded down.
        as_rows: Whether each product is among the rows.
        understated: The linear costs, each positive one less all the error that it can cause in a bound.
        margin: The most by which single precision can overstate a bound through the other costs.
        multiplier_margin: The same, as a share of the multipliers' sum.
    """

    linear: Floats
    rows: Lists
    columns: Lists
    prices: Floats
    caps: Indices
    product_starts: Indices
    literals: Indices
    coefficients: Floats
    as_rows: Flags
    understated: Floats
    margin: float
    multiplier_margin: float


class Batch(NamedTuple):
    """The nodes at hand. Their frame has a row of shorts for each variable's relaxed value, then for each
    row's multiplier, then one of padding, then one for each share of a product.

    Attributes:
        places: For each lane, where its parent lies among the frames.
        holds: For each literal, the lanes that have fixed it as true.
        num_free: With `num_open`, the length of `free_variables` and `open_rows`, which are so in some lane.
        last_chances: For each open row, the lanes in which it must be covered by its one free variable.
        demand: For each variable, how many uncovered rows it has; a cheap product counts as part of one.
        rewards: For each variable, the sum of its undecided ones.
    """

    places: Indices
    holds: Indices
    free_variables: Indices
    open_rows: Indices
    num_free: Indices
    num_open: Indices
    last_chances: Indices
    demand: Table
    primal_steps: Table
    dual_steps: Table
    short_costs: Table
    forecast: Table
    averages: Table
    appeal: Table
    literal_costs: Table
    shares: Table
    rewards: Table
    multipliers: Table
    reduced: Table


@subroutine
def free_lanes(holds: Indices, variable: int) -> int:
    return ~(holds[2 * variable] | holds[2 * variable + 1])


@subroutine
def _total(lists: Lists, index: int, table: Table, start: Lanes) -> Lanes:
    items, at, end = lists.items, np.uint64(lists.starts[index]), np.uint64(lists.starts[index + 1])
    while True:
        first = load(table, items[at]) + load(table, items[at + np.uint64(1)])
        start += first + (load(table, items[at + np.uint64(2)]) + load(table, items[at + np.uint64(3)]))
        at += np.uint64(GROUP)
        if at == end:
            return start


@subroutine
def open_rows(problem: Relaxation, batch: Batch, frames: Table, frame: Table, live: int) -> int:
    """List what is left of the rows and the variables, and size their steps. Returns the feasible lanes."""
    count, holds, marks, needs = len(problem.linear), batch.holds, batch.forecast, batch.averages
    for variable in range(count):
        is_free = where(holds[2 * variable], shorts(0), 1)
        store(marks, variable, where(holds[2 * variable + 1], _LARGE, is_free))
    listed = 0
    for row in problem.rows.order:
        free, price = _total(problem.rows, row, marks, shorts(0)), problem.prices[row]
        uncovered, multiplier = below(free, _LARGE) & live, shorts(0)
        store(needs, row, where(uncovered, shorts(1 + min(2 * price, 1.0) * (ROW_UNIT - 1)), 0))
        if uncovered:
            hopeless = uncovered & below(free, 1)
            multiplier = where(uncovered, gather(frames, count + row, batch.places), 0)
            multiplier = where(hopeless, problem.caps[row], multiplier)
            step = shorts(TUNED.dual_step * WHOLE * COST_UNIT / VALUE_UNIT / floats(larger(free, 1)))
            store(batch.dual_steps, row, where(uncovered, step, 0))
            live &= ~hopeless if price == np.inf else live
            batch.open_rows[listed], batch.last_chances[listed] = row, below(free, 2) * (price == np.inf)
            listed += 1
        else:
            store(batch.multipliers, row, 0)
        store(frame, count + row, multiplier)
    store(frame, count + len(problem.prices), 0)
    batch.num_open[0], listed = listed, 0
    for variable in problem.columns.order:
        store(batch.forecast, variable, load(frame, variable))
        if live & free_lanes(holds, variable):
            demand = _total(problem.columns, variable, needs, shorts(0))
            store(batch.demand, variable, demand)
            longest = TUNED.primal_step * WHOLE * VALUE_UNIT / COST_UNIT / 2**_BOOST
            step = smaller(longest * ROW_UNIT / (floats(demand) + ROW_UNIT), WHOLE // 2 - 1)
            store(batch.primal_steps, variable, where(free_lanes(holds, variable), shorts(step), 0))
            batch.free_variables[listed] = variable
            listed += 1
    batch.num_free[0] = listed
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
    """Set linear costs that understate the products. Returns the cost with every free variable at 0.

    `kept` gets those of the `inherited` products that some lane has not broken. Both start with their count.
    """
    starts, literals = problem.product_starts, problem.literals
    holds, costs = batch.holds, batch.literal_costs
    for variable in range(len(problem.linear)):
        value = floats(load(frame, variable)) * (TUNED.sharing_rate / VALUE_UNIT)
        for literal, factor in (
            (2 * variable, value + (1 - TUNED.sharing_rate)),
            (2 * variable + 1, 1 - value),
        ):
            store(batch.appeal, literal, where(holds[literal], ZERO, (factor * factor) * (factor * factor)))
        store(costs, 2 * variable, 0)
        store(costs, 2 * variable + 1, problem.understated[variable])
        store(batch.rewards, variable, 0)
    constant, unbroken = floats(0), 0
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
        if problem.coefficients[product] < 0 and possible & waiting_twice:
            _share(problem, batch, frames, frame, product, possible, waiting_twice)
        elif possible & ~waiting_twice and not problem.as_rows[product]:
            nearly = where(possible & ~waiting_twice, problem.coefficients[product], 0)
            constant += where(waiting, 0, nearly)
            for at in range(starts[product], starts[product + 1]):
                store(costs, literals[at], load(costs, literals[at]) + where(holds[literals[at]], 0, nearly))
    kept[0] = unbroken
    for variable in range(len(problem.linear)):
        at_zero, at_one = load(costs, 2 * variable), load(costs, 2 * variable + 1)
        constant += where(holds[2 * variable + 1], at_one, at_zero)
        store(batch.reduced, variable, at_one - at_zero)
    return constant


@subroutine
def _share(
    problem: Relaxation, batch: Batch, frames: Table, frame: Table, product: int, possible: int, waiting: int
) -> None:
    """Move the parent's shares of a reward toward the less likely literals, and add them to their costs."""
    literals, shares = problem.literals, batch.shares
    first, last = problem.product_starts[product], problem.product_starts[product + 1]
    offset, whole = len(problem.linear) + len(problem.prices) + 1, floats(0)
    for at in range(first, last):
        before = floats(where(possible & waiting, gather(frames, offset + at, batch.places), 0))
        share = (before + TUNED.least_share * _LARGE) * load(batch.appeal, literals[at])
        store(shares, at - first, share)
        whole += share
    scale, reward = 1 / whole, where(possible, problem.coefficients[product], 0)
    for at in range(first, last):
        literal, share = literals[at], load(shares, at - first) * scale
        store(frame, offset + at, shorts(share * _LARGE))
        store(batch.literal_costs, literal, load(batch.literal_costs, literal) + share * reward)
        store(batch.rewards, literal >> 1, load(batch.rewards, literal >> 1) - where(waiting, reward, 0))


@subroutine
def move_multipliers(problem: Relaxation, batch: Batch, frame: Table) -> None:
    """Leaves a running average of the multipliers, which gives a better bound than the last ones."""
    multipliers, forecast, averages = frame[len(problem.linear) :], batch.forecast, batch.averages
    variables, rows = batch.free_variables[: batch.num_free[0]], batch.open_rows[: batch.num_open[0]]
    for variable in variables:
        cost = smaller(larger(load(batch.reduced, variable), -DEAREST), DEAREST)
        store(batch.short_costs, variable, shorts(cost * -COST_UNIT))
    inertia, reach = int(TUNED.inertia * WHOLE), WHOLE // 2 >> _BOOST
    for step in range(TUNED.primal_dual_steps):
        for row in rows:
            surplus = _total(problem.rows, row, forecast, shorts(-VALUE_UNIT))
            multiplier = load(multipliers, row) - surplus * load(batch.dual_steps, row)
            multiplier = smaller(larger(multiplier, 0), problem.caps[row])
            average = load(averages, row) if step else multiplier
            store(multipliers, row, multiplier)
            store(averages, row, average + (multiplier - average) * inertia)
        for variable in variables:
            gain = _total(problem.columns, variable, multipliers, load(batch.short_costs, variable))
            gain = smaller(larger(gain, -reach), reach - 1) << _BOOST
            before = load(frame, variable)
            after = smaller(larger(before + gain * load(batch.primal_steps, variable), 0), VALUE_UNIT)
            store(frame, variable, after)
            store(forecast, variable, after + (after - before) * inertia)


@subroutine
def bound_of(problem: Relaxation, batch: Batch, constant: Lanes) -> Lanes:
    """`sum(y) + sum(min(0, cost - y @ rows))` in each lane. Leaves the reduced costs in `batch.reduced`."""
    earned = floats(0)
    for row in batch.open_rows[: batch.num_open[0]]:
        average = smaller(larger(load(batch.averages, row), 0), problem.caps[row])
        multiplier = floats(average) * (1 / COST_UNIT)
        store(batch.multipliers, row, multiplier)
        earned += multiplier
    bound = constant + earned * (1 - problem.multiplier_margin) - problem.margin
    for variable in batch.free_variables[: batch.num_free[0]]:
        charged = _total(problem.columns, variable, batch.multipliers, floats(0))
        reduced = load(batch.reduced, variable) - charged
        store(batch.reduced, variable, reduced)
        bound += where(free_lanes(batch.holds, variable), smaller(reduced, 0), 0)
    return bound
