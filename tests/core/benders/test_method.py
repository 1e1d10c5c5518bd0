"""The tree over the first stage, against the extensive form."""

import attrs
import pytest
from scipy.optimize import Bounds, milp

from tests.instances import as_constraint, assert_solved, reference_optimum
from tests.stars import (
    branching_star,
    flow_star,
    form_of,
    interdiction_star,
    random_star,
    solve_as_given,
    switched_star,
)
from treecrg import Block, Problem, Scenario, binary, continuous, solve, total
from treecrg.subproblems.recourse.form import obstacle

KINDS = {
    "binary, LP recourse": (["binary"], ["continuous"]),
    "binary, integer recourse": (["binary"], ["binary", "integer", "continuous"]),
    "integer, LP recourse": (["integer", "binary"], ["continuous"]),
    "integer, integer recourse": (["integer"], ["integer", "continuous"]),
    "continuous, LP recourse": (["continuous"], ["continuous"]),
    "mixed, LP recourse": (["continuous", "integer", "binary"], ["continuous"]),
    "mixed, integer recourse": (["continuous", "binary"], ["integer", "continuous"]),
}


SEEDS = [6, 7]


def way(seed):
    return {"method": "lshaped", "pricing": ["kernels", "mip"][seed % 2], "workers": 1}


@pytest.mark.parametrize("kinds", KINDS)
def test_random_stars_agree_with_the_extensive_form(backend_name, kinds):
    for seed in range(10):
        problem = random_star(seed, *KINDS[kinds])
        assert_solved(problem, solve(problem, backend=backend_name, **way(seed)), reference_optimum(problem))


@pytest.mark.parametrize("make", [switched_star, flow_star, interdiction_star])
def test_stars_that_are_rewritten_agree_with_the_extensive_form(backend_name, make):
    for seed in range(10):
        problem = make(seed)
        assert_solved(problem, solve(problem, backend=backend_name, **way(seed)), reference_optimum(problem))


def status_of(program):
    def status(program):
        rows = as_constraint(program)
        bounds, options = Bounds(program.lower, program.upper), {"presolve": False}
        return milp(
            program.cost, constraints=rows, integrality=program.integer, bounds=bounds, options=options
        ).status

    if status(attrs.evolve(program, cost=0 * program.cost)):
        return "infeasible"
    return "unbounded" if status(program.relaxed()) else "optimal"


def test_variables_without_bounds_in_either_stage(backend_name):
    """The master may be unbounded where the model is not."""
    met = set()
    for seed in range(24):
        problem = random_star(seed, ["free", "positive", "binary"], ["positive", "continuous", "continuous"])
        result, status = solve(problem, backend=backend_name, **way(seed)), status_of(problem.model.program)
        assert result.status == status
        if status == "optimal":
            assert_solved(problem, result, reference_optimum(problem))
        met.add(status)
    assert met == {"optimal", "infeasible", "unbounded"}


def test_the_obstacles_are_named():
    x, size = [binary(f"x{i}") for i in range(3)], continuous("size", 0, 9)
    path = Problem(
        [Block(f"B{i}", [total(x[max(i - 1, 0) : i + 1]) + binary(f"y{i}") >= 1]) for i in range(4)]
    )
    leaves = [Block(f"S{i}", [size + 2 * binary(f"y{i}") >= 1.5]) for i in range(9)]
    assert "deeper tree" in obstacle(form_of(path)[0])
    assert "continuous" in obstacle(form_of(Problem(leaves))[0])
    assert obstacle(form_of(random_star(0, ["continuous"], ["continuous"]))[0]) is None


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_repeats_on_one_worker_and_on_two(seed):
    """With this start, nothing runs beside the method on a slow machine."""
    problem, optimum = branching_star(seed)
    results = [solve(problem, method="lshaped", start="monolithic", workers=workers) for workers in (1, 2, 2)]
    rounds = [[attrs.evolve(record, seconds=0.0) for record in result.history] for result in results]
    assert rounds[0] == rounds[1] == rounds[2] and len(rounds[0]) > 4
    assert results[0].solution == results[1].solution == results[2].solution
    assert_solved(problem, results[0], optimum)


def test_a_few_integers_in_the_scenarios_join_a_continuous_first_stage():
    size, rent, short = continuous("size", 0, 9), binary("rent"), continuous("short")
    seasons = [
        Scenario(Block(f"s{k}", [size + short + 4 * rents >= 3 + k], 5 * short + 6 * rents), 0.2)
        for k, rents in enumerate([0, 0, 0, rent, rent])
    ]
    problem = Scenario(Block("now", [], 2 * size), children=seasons).to_problem()
    assert obstacle(form_of(problem)[0]) is None
    assert solve_as_given(problem) == ("optimal", pytest.approx(reference_optimum(problem)))
