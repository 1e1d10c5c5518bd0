"""The monitor accepts only checked solutions, and closes a gap only on a proof."""

import math

import numpy as np
import pytest

from treecrg import Block, Problem, SolverError, continuous, integer
from treecrg.runtime.budget import Budget
from treecrg.runtime.monitor import Monitor


def monitor_of(cost=1.0, make=integer, sense="min", constant=0.0, **options):
    """One variable from 3 to a million."""
    y = make("y", 0, 1e6)
    problem = Problem([Block("A", [y >= 3], cost * y)], sense=sense, constant=constant)
    return Monitor(problem.model, Budget(), **options)


def offer(monitor, value):
    return monitor.offer(np.array([value], dtype=float))


def test_only_feasible_improvements_are_kept():
    monitor = monitor_of()
    offered = [2, math.nan, 5.0000001, 7, 5, 4]
    assert [offer(monitor, value) for value in offered] == [False, False, True, False, False, True]
    assert (monitor.incumbent, monitor.values.tolist()) == (4, [4])


def test_nothing_is_claimed_at_first():
    monitor = monitor_of()
    monitor.record("start")
    (record,) = monitor.history
    assert (record.bound, record.objective, record.gap, record.estimate) == (None,) * 4
    assert (monitor.closed, monitor.cutoff) == (False, math.inf)


def test_the_bound_only_rises():
    monitor = monitor_of(make=continuous)
    for bound in (1.5, 0.5, math.nan, -math.inf):
        monitor.prove(bound)
        assert monitor.bound == 1.5


@pytest.mark.parametrize(
    ("options", "closed"), [({}, True), ({"make": continuous}, False), ({"round_bounds": False}, False)]
)
def test_a_bound_is_rounded_only_where_the_costs_have_a_step(options, closed):
    monitor = monitor_of(**options)
    offer(monitor, 3)
    monitor.prove(2.2)
    assert monitor.closed == monitor.closed_by_rounding == closed


@pytest.mark.parametrize("make", [integer, continuous])
@pytest.mark.parametrize("gap", [0, 1e-6, 1e-4, 0.3])
def test_a_proof_of_the_cutoff_closes_the_gap_and_hides_no_better_solution(make, gap):
    for cost in (1e-9, 0.137, 1, 1e7):
        for value in (4, 1000, 1e6):
            monitor = monitor_of(cost, make, gap=gap)
            offer(monitor, value)
            cutoff = monitor.cutoff
            assert cutoff > cost * (value - max(make is integer, monitor.tolerance * value))
            monitor.prove(cutoff)
            assert monitor.closed


def test_records_are_in_the_models_own_sense():
    monitor = monitor_of(-1.0, continuous, "max", constant=10)
    offer(monitor, 6)
    monitor.prove(2)
    monitor.record("step", estimate=3)
    (record,) = monitor.history
    assert (record.objective, record.bound, record.estimate, record.gap) == (4, 8, 7, 1)


@pytest.mark.parametrize("bound_first", [True, False])
def test_a_contradicted_bound_is_an_error_and_closes_nothing(bound_first):
    monitor = monitor_of()
    steps = [lambda: offer(monitor, 4), lambda: monitor.prove(9)]
    steps.pop(bound_first)()
    with pytest.raises(SolverError, match="contradicts"):
        steps.pop()()
    assert (monitor.incumbent, monitor.bound, monitor.closed) == (4, -math.inf, False)


def test_a_finished_run_no_longer_changes():
    monitor = monitor_of()
    offer(monitor, 9)
    monitor.budget.close(wait=False)
    offer(monitor, 3)
    monitor.prove(3)
    assert (monitor.incumbent, monitor.bound) == (9, -math.inf)
