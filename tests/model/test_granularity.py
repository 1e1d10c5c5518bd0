"""The step of an objective is detected, never assumed, and rounding to it never passes a solution."""

import math

import numpy as np
import pytest

from tests.backends.programs import program
from treecrg.model.granularity import objective_step, round_up


@pytest.mark.parametrize(
    ("cost", "step"),
    [
        ([4, -6, 0], 2),
        ([6, 10, 15], 1),
        ([0.1, 0.1 + 0.2, 0.25], 0.05),
        ([1 / 3, 1 / 7], 1 / 21),
        ([3e-9, 2e-9], 1e-9),
        ([1, 1e12], 1),
        ([math.pi, 2 * math.pi], math.pi),
        ([1, math.pi], 0),
        ([1, 1 + 1e-9], 0),
        ([0, 0], 0),
    ],
)
def test_the_step_of_integer_variables(cost, step):
    assert objective_step(program(cost, integer=True)) == pytest.approx(step, rel=1e-12, abs=0)


def test_only_a_continuous_variable_with_a_cost_spoils_the_step():
    assert objective_step(program([2, 0], integer=[True, False])) == 2
    assert objective_step(program([2, 2], integer=[True, False])) == 0


@pytest.mark.parametrize(
    ("bound", "step", "rounded"),
    [
        (2.1, 1, 3),
        (-2.9, 1, -2),
        (2.1, 0.25, 2.25),
        (2 + 1e-6, 1, 2 + 1e-6),
        (2.1, 0, 2.1),
        (-math.inf, 1, -math.inf),
    ],
)
def test_rounding_leans_to_the_safe_side(bound, step, rounded):
    assert round_up(bound, step) == rounded


def test_a_noisy_bound_is_never_rounded_past_a_solution():
    rng = np.random.default_rng(0)
    for _ in range(300):
        cost = rng.integers(1, 50, 4) / rng.integers(1, 12, 4) * 10.0 ** rng.integers(-9, 9)
        step, value = objective_step(program(cost, integer=True)), cost @ rng.integers(-1000, 1000, 4)
        noisy = value + 1e-8 * abs(value)
        assert step > 0 and round_up(noisy, step) == noisy
        assert round_up(value - step / 2, step) <= noisy + 1e-9 * step
