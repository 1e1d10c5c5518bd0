"""The step that every solution's cost is a multiple of, where there is one."""

import math
from fractions import Fraction

import numpy as np

from treecrg.model.program import Program

_LARGEST_DENOMINATOR = 10**6
_FLOAT_NOISE = 1e-13


def objective_step(program: Program) -> float:
    """The largest step that divides every cost, or 0 if there is none or a continuous variable has a cost."""
    costed = program.cost != 0
    if not costed.any() or not program.integer[costed].all():
        return 0.0
    costs = np.unique(np.abs(program.cost[costed]))
    denominator = 1
    for ratio in (costs / costs[0]).tolist():
        fraction = Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR)
        denominator = math.lcm(denominator, fraction.denominator)
        if denominator > _LARGEST_DENOMINATOR or abs(fraction - ratio) > _FLOAT_NOISE * ratio:
            return 0.0
    return float(costs[0]) / denominator


def rounding_margin(value: float, step: float) -> float:
    """How far a bound may lie above a multiple of the step and still be blamed on solver noise."""
    return 1e-4 * step + 1e-7 * abs(value)


def round_up(bound: float, step: float) -> float:
    """The bound raised to the next multiple of the step, leaning to the safe side."""
    if not step or not math.isfinite(bound):
        return bound
    return max(bound, step * math.ceil((bound - rounding_margin(bound, step)) / step))
