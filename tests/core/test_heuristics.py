"""Rounding and large-neighbourhood search work on the user's blocks, whatever those share."""

import math

import numpy as np
import pytest

import treecrg
from tests.instances import reference_optimum
from treecrg.backends import load
from treecrg.core.crg.primal.incumbents import Rins
from treecrg.core.heuristics.neighbourhoods import search
from treecrg.core.heuristics.parts import Parts
from treecrg.core.heuristics.rounding import relax, round_and_repair
from treecrg.problems import facility_location, lot_sizing, network_design, temporal_knapsack, unit_commitment
from treecrg.runtime.budget import Budget
from treecrg.runtime.monitor import Monitor
from treecrg.structure import Trees

PROBLEMS = {
    "a row on the first stage": lambda: facility_location(facilities=6, customers=8, scenarios=4),
    "a budget": lambda: network_design(nodes=5, arcs=12, commodities=3, scenarios=4),
    "integer recourse": lambda: unit_commitment(slow_units=3, fast_units=2, periods=5, scenarios=3),
    "continuous stock": lambda: lot_sizing(stages=3, branching=3, products=3),
}


def parts_of(problem, backend_name):
    monitor = Monitor(problem.model, Budget())
    return Parts(Trees(problem.model, problem.partition).given, load(backend_name), monitor, 0), monitor


@pytest.mark.parametrize("kind", PROBLEMS)
def test_rounding_gives_a_solution_and_the_relaxation_a_bound(backend_name, kind):
    problem = PROBLEMS[kind]()
    parts, monitor = parts_of(problem, backend_name)
    round_and_repair(parts, relax(parts))
    assert problem.model.program.is_feasible(monitor.values)
    optimum = reference_optimum(problem)
    assert -math.inf < monitor.reported(monitor.bound) <= optimum + 1e-6 * optimum
    assert monitor.reported(monitor.incumbent) >= optimum - 1e-6 * optimum


def test_neighbourhoods_move_stock_between_blocks_and_prove_nothing(backend_name):
    """From a plan that sets up everything everywhere, as only stock that is handed on can save a setup."""
    problem = PROBLEMS["continuous stock"]()
    model = problem.model
    everywhere = {
        name: 1 for name, whole in zip(model.variables, model.program.integer, strict=True) if whole
    }
    wasteful = treecrg.solve(problem, fix=everywhere)
    parts, monitor = parts_of(problem, backend_name)
    assert monitor.offer(wasteful.value(list(model.variables)))
    search(parts)
    optimum = reference_optimum(problem)
    assert monitor.reported(monitor.incumbent) - optimum < 0.1 * (wasteful.objective - optimum)
    assert monitor.bound == -math.inf


def test_rins_frees_only_what_the_means_doubt_and_repeats_no_fruitless_sweep(backend_name):
    problem = temporal_knapsack(periods=24, overlap=6, block_rows=4)
    parts, monitor = parts_of(problem, backend_name)
    means = np.zeros(parts.tree.program.num_columns)
    assert parts.offer(means, "start")
    rins = Rins(parts)
    assert rins.next_work(means) == 0 and not rins.run(means) and rins.next_work(means) == math.inf
    doubted = np.arange(len(means)) % 2 == 0
    means = 0.5 * doubted
    assert rins.next_work(means) == 0
    (better,) = rins.run(means)
    assert not better[~doubted].any() and parts.offer(better, "window") and monitor.incumbent < 0
    assert rins.next_work(means) == 0
