"""Nested Benders against the flat model, by its own cuts alone."""

import math
import pickle

import attrs
import numpy as np
import pytest

from tests.core.benders.trees import linear_tree, newsvendors, storage_chain
from tests.instances import assert_solved, reference_optimum
from tests.structure.stage_models import power_system
from treecrg import Block, Scenario, continuous, solve
from treecrg.backends import load
from treecrg.core.benders.nested.loop import NestedBenders
from treecrg.model.problem import flat_problem
from treecrg.problems import facility_location
from treecrg.run.methods import lshaped
from treecrg.run.planning import plan
from treecrg.run.settings import Settings
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Infeasible
from treecrg.runtime.monitor import Monitor
from treecrg.structure.detection.detect import detect, without_tree
from treecrg.subproblems.host import Embedded
from treecrg.subproblems.nodes import batch
from treecrg.subproblems.nodes.levels import levels_of

NESTED = {"method": "lshaped", "pricing": "kernels"}


def by_cuts_alone(problem, backend="highs", host=None):
    """The optimum, or None. No backend takes over."""
    chosen, budget = plan(problem, Settings(**NESTED)), Budget(60)
    monitor = Monitor(chosen.presolved, budget)
    if len(chosen.staging.matrix.parents) == 1:
        return reference_optimum(problem)
    try:
        NestedBenders(chosen.staging, load(backend), host or Embedded(load(backend), budget), monitor).run()
    except Infeasible:
        return None
    assert monitor.closed
    return monitor.reported(monitor.incumbent)


def optimum_of(problem):
    optimum = reference_optimum(problem)
    return None if optimum is None else pytest.approx(optimum, rel=2e-6, abs=2e-6)


@pytest.mark.parametrize("whole_root", [False, True])
def test_random_trees(whole_root, backend_name):
    problems = [linear_tree(seed, whole_root=whole_root) for seed in range(40)]
    found = [by_cuts_alone(problem, backend_name) for problem in problems]
    assert found == [optimum_of(problem) for problem in problems] and 0 < found.count(None) < 20


def test_a_deep_tree_with_whole_investments_keeps_its_blocks():
    problems = [linear_tree(seed, stages=5, whole_root=True) for seed in range(6)]
    assert sum(plan(problem, Settings()).is_nested for problem in problems) >= 3
    for problem in problems:
        assert solve(problem).objective == optimum_of(problem)


def test_a_large_mixed_star_has_a_solution_and_a_bound_before_its_tree(monkeypatch):
    problem, records = facility_location(facilities=6, customers=8, scenarios=40), []
    monkeypatch.setattr(lshaped, "TUNED", attrs.evolve(lshaped.TUNED, opening_entries=0))
    result = solve(problem, progress=records.append, **NESTED)
    assert_solved(problem, result, reference_optimum(problem))
    assert records[0].step == "benders"
    assert records[0].bound <= result.objective + 1e-6 <= records[0].objective + 2e-6


def test_the_backend_takes_whatever_the_kernel_leaves_in_doubt(monkeypatch, backend_name):
    monkeypatch.setattr(batch, "solve_nodes", lambda *given: (len(given[4]), 0))
    for problem in map(linear_tree, range(8)):
        assert by_cuts_alone(problem, backend_name) == optimum_of(problem)


def test_tall_nodes_go_to_the_backend_with_their_bases(monkeypatch, backend_name):
    monkeypatch.setattr(batch, "_TALLEST", -1)
    monkeypatch.setattr(batch, "solve_nodes", None)
    for problem in [*map(linear_tree, range(8, 16)), newsvendors(20)]:
        assert by_cuts_alone(problem, backend_name) == optimum_of(problem)


def test_a_kernel_that_breaks_rows_proves_nothing(monkeypatch):
    genuine = batch.solve_nodes

    def spoilt(*given):
        reached = genuine(*given)
        given[-1].primal[:] *= 1 + (len(given[4]) > 1)
        return reached

    monkeypatch.setattr(batch, "solve_nodes", spoilt)
    result = solve(problem := newsvendors(6), **NESTED)
    assert_solved(problem, result, reference_optimum(problem))
    assert "the backend solves the model as one" in result.notes[-1]


def test_many_scenarios_start_on_samples_and_repeat_on_any_number_of_workers():
    problem = newsvendors(900)
    one, two = (solve(problem, workers=workers, **NESTED) for workers in (1, 2))
    assert_solved(problem, one, reference_optimum(problem))
    assert (one.solution, one.iterations, one.notes) == (two.solution, two.iterations, ())


def test_a_chain_with_storage_under_an_investment():
    problem = storage_chain(500)
    assert 3 <= len(plan(problem, Settings()).staging.matrix.parents) <= 501
    assert by_cuts_alone(problem) == optimum_of(problem)


def test_a_ring_from_a_dec_file_is_a_star_whose_root_limits_the_states():
    model = power_system(1800, 1)
    problem = flat_problem(model, without_tree(detect(model)))
    assert plan(problem, Settings()).staging.matrix.parents.max() == 0
    result = solve(problem, **NESTED)
    assert_solved(problem, result, reference_optimum(problem))
    assert not result.notes


def test_only_equal_subtrees_share_their_cuts():
    x, y, z = map(continuous, "xyz")

    def subtree(name, share, need, price=1.0):
        leaves = [
            Scenario(Block(f"end{k}", [y + z >= need + k, z <= 9], price**k * z), 0.5) for k in range(2)
        ]
        return Scenario(Block(name, [y <= x + len(name), y <= 7], y / 3), share, leaves)

    children = [
        subtree("a", 0.1, 4),
        subtree("bb", 0.3, 4),
        subtree("c", 0.2, 5),
        subtree("d", 0.4, 4, 1 + 1e-9),
    ]
    staging = plan(Scenario(Block("now", [], x), children=children).to_problem(), Settings(**NESTED)).staging
    level = levels_of(staging.program, staging.matrix, 9, 9)[1]
    a, b, c, d = level.future[np.argsort(level.nodes)]
    assert a == b and len({a, c, d}) == 3


def test_workers_get_only_their_own_nodes_and_send_values_only_when_asked():
    sizes, asked = [], []

    class Elsewhere:
        def place(self, build):
            sizes.append(len(message := pickle.dumps(build)))
            self.solver = solver = pickle.loads(message)(load("highs"), Budget())
            genuine = solver.solve
            solver.solve = lambda request: asked.append(request.with_primal) or genuine(request)
            return solver

    problem = newsvendors(2000, seed=1)
    assert by_cuts_alone(problem, host=Elsewhere()) == optimum_of(problem)
    assert len(sizes) > 3 and max(sizes) < 1.5 * sum(sizes) / len(sizes) and 0 < sum(asked) < len(asked) / 2


@pytest.mark.parametrize("is_feasible", [True, False])
def test_a_leaf_whose_cost_falls_without_end(is_feasible):
    x, y, z = continuous("x", 0, 4), continuous("y"), continuous("z")
    need = 3 if is_feasible else 5
    outcomes = [
        Block("wild", [y - z <= x, y - 2 * z <= 1], -y),
        Block("strict", [x - y >= need, x + y <= 9], y),
    ]
    problem = Scenario(
        Block("now", [], x), children=[Scenario(block, 0.5) for block in outcomes]
    ).to_problem()
    assert solve(problem, **NESTED).status == ("unbounded" if is_feasible else "infeasible")


def test_a_first_stage_whose_cost_falls_without_end():
    x, y = continuous("x"), continuous("y", shape=2)
    outcomes = [Scenario(Block(f"s{k}", [y.sum() <= k * x, y[0] <= 2 * y[1]], -y.sum()), 0.5) for k in (1, 2)]
    assert (
        solve(Scenario(Block("now", [], x), children=outcomes).to_problem(), **NESTED).status == "unbounded"
    )


def test_a_resumed_run_keeps_its_cuts(tmp_path):
    problem, settings = linear_tree(2, stages=4), NESTED | {"checkpoint": tmp_path / "c"}
    stopped = solve(problem, progress=lambda record: record.iteration >= 2, **settings)
    resumed = solve(problem, **settings)
    assert stopped.status == "interrupted" and resumed.history[0].rows >= stopped.history[-1].rows > 0
    assert math.isclose(resumed.objective, reference_optimum(problem), rel_tol=2e-6)
    assert np.all([record.bound is not None for record in resumed.history])
