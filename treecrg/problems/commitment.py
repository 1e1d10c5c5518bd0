"""Two-stage unit commitment: slow units are scheduled ahead, and fast ones once the load is known."""

import numpy as np
from scipy import sparse

from treecrg.model.expressions.variables import binary, continuous
from treecrg.model.problem import Block, Problem
from treecrg.numerics.arrays import Floats, Indices
from treecrg.problems.arguments import generator_for, require_size, require_whole, two_stage

_SHED_PRICE = 1000.0
_LEAST_OUTPUT = 0.4
_RAMP = 0.5
"""Both are shares of a unit's capacity. With a ramp below the least output, no unit could start."""


class _Fleet:
    """Units of one kind, all off before the first period. Arrays are by unit and then by period."""

    def __init__(self, kind: str, capacity: Indices, fuel_prices: Floats, periods: int, up_time: int) -> None:
        shape = len(capacity), periods
        on, output = binary(f"{kind}_on", shape=shape), continuous(f"{kind}_output", shape=shape)
        start = continuous(f"{kind}_start", 0, 1, shape=shape)
        before = on @ sparse.eye_array(periods, k=1)
        recent = sum(sparse.eye_array(periods, k=lag) for lag in range(min(up_time, periods)))
        least = np.round(_LEAST_OUTPUT * capacity)
        self.capacity, self.output = capacity, output
        self.schedule = {f"{kind}_starts": start >= on - before, f"{kind}_stays": start @ recent <= on}
        self.schedule_cost = (capacity * (3 * on + 12 * start)).sum()
        self.dispatch = {f"{kind}_most": output <= capacity * on, f"{kind}_least": output >= least * on}
        self.dispatch_cost = (np.round(fuel_prices, 1) * output).sum()


def unit_commitment(
    *, slow_units: int = 14, fast_units: int = 6, periods: int = 24, scenarios: int = 30, seed: int = 0
) -> Problem:
    """Commit the slow units hour by hour; then, in each scenario, commit the fast ones and dispatch all.

    Units have a least and a greatest output, and costs to start, to run and to produce. A slow unit stays on
    for four periods, and ramps by at most half its capacity. Load that is not met is shed at a price.
    """
    require_whole("slow_units", slow_units, 1, 10_000)
    require_whole("fast_units", fast_units, 0, 10_000)
    require_whole("periods", periods, 1, 10_000)
    require_whole("scenarios", scenarios, 1)
    require_size(int(scenarios) * int(periods) * int(slow_units + 3 * fast_units + 1))
    rng = generator_for(seed)
    slows, fasts = (slow_units, 1), (fast_units, 1)
    slow = _Fleet("slow", rng.integers(200, 400, slows), rng.uniform(15, 28, slows), periods, up_time=4)
    fast = _Fleet("fast", rng.integers(80, 210, fasts), rng.uniform(30, 42, fasts), periods, up_time=1)
    shed = continuous("shed", shape=periods)
    rise, ramp = slow.output[:, 1:] - slow.output[:, :-1], _RAMP * slow.capacity
    ramps = {"ramp_up": rise <= ramp, "ramp_down": rise >= -ramp}
    rows = slow.dispatch | ramps | fast.schedule | fast.dispatch
    cost = slow.dispatch_cost + fast.schedule_cost + fast.dispatch_cost + _SHED_PRICE * shed.sum()
    supply = slow.output.sum(axis=0) + fast.output.sum(axis=0) + shed
    daily = 0.55 - 0.2 * np.cos(2 * np.pi * (np.arange(periods) - 3) / 24)
    usual = daily * (slow.capacity.sum() + fast.capacity.sum())

    def recourse(name: str) -> Block:
        load = np.round(usual * rng.uniform(0.85, 1.15) * rng.uniform(0.85, 1.15, periods))
        return Block(name, {"load": supply >= load} | rows, cost)

    first = Block("schedule", slow.schedule, slow.schedule_cost)
    return two_stage("unit-commitment", first, recourse, scenarios)
