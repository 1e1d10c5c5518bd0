"""The presolve gives one form to a model however it was written, and leads back to values and duals."""

import attrs
import numpy as np
import pytest

from tests.units import changes
from tests.units.changes import Written, changed
from tests.units.models import KINDS
from tests.units.trials import first_model
from treecrg import Block, Problem, binary, continuous, integer, solve
from treecrg.backends import load
from treecrg.model.problem import flat_problem
from treecrg.numerics.safe_bounds import dual_bound
from treecrg.presolve.presolved import Level, Presolved
from treecrg.presolve.scaling import MILD, Scaling

x, y, bill, z = continuous("x"), continuous("y", 0, 5), continuous("bill"), binary("z")


def presolved(rows, objective, **options):
    return Presolved.of(Problem([Block("all", rows, objective)], **options))


def arrays(program):
    return [program.cost, program.lower, program.upper, program.matrix.toarray(), program.row_upper]


@pytest.mark.parametrize("kind", ["stable_set", "dominating_set", "facility_location", "lot_sizing"])
def test_an_ordinary_model_is_left_as_it_is(kind):
    problem = KINDS[kind](0)
    assert Presolved.of(problem).problem is problem


@pytest.mark.parametrize(
    "change", [changes.shift, changes.complement, changes.add_idle, changes.objective_into_rows]
)
@pytest.mark.parametrize("kind", ["stable_set", "dominating_set"])
def test_a_model_of_binaries_comes_back_to_one_form(kind, change):
    problem = KINDS[kind](1)
    again = Presolved.of(change(Written.of(problem), np.random.default_rng(1)).problem()).model.program
    for first, second in zip(arrays(problem.model.program), arrays(again), strict=True):
        assert np.array_equal(first, second)


@pytest.mark.parametrize("seed", range(5))
def test_rows_of_integers_come_back_to_their_whole_numbers(seed):
    problem = KINDS["temporal_knapsack"](seed)
    written = changes.scale_rows(Written.of(problem), np.random.default_rng(seed))
    first, again = (abs(Presolved.of(one).model.program.matrix) for one in (problem, written.problem()))
    assert np.array_equal(first.toarray(), again.toarray())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["network_design", "unit_commitment", "lot_sizing", "interdiction_star"])
def test_scaling_brings_any_units_near_one_and_loses_no_digit(kind, seed):
    rng, written = np.random.default_rng(seed), Written.of(KINDS[kind](seed))
    written = written.with_rows(
        np.arange(len(written.row_lower)), 10.0 ** rng.uniform(-6, 6, len(written.row_lower))
    )
    given = changes.scale_columns(written, rng).problem().model.program
    scaling = Scaling.of(given)
    assert np.abs(np.log2(np.abs(scaling.program.matrix[~given.whole_rows].data))).max() <= MILD + 2
    restored = scaling.program.matrix.toarray() * scaling.rows[:, None] / scaling.columns
    assert np.array_equal(restored, given.matrix.toarray())


def test_a_big_m_or_a_huge_bound_does_not_set_the_unit():
    flows, opened = continuous("flow", 0, 1e9, shape=40), binary("open", shape=40)
    rows = [flows <= 1e9 * opened, flows[:-1] == flows[1:], flows[0] >= 5]
    assert Scaling.of(presolved(rows, opened.sum()).given.model.program).columns.max() <= 1


def test_a_long_chain_of_losses_keeps_one_unit():
    stock, bought = continuous("stock", 0, 8e8, shape=3000), continuous("bought", 0, 2e8, shape=2999)
    rows = [stock[1:] == 0.9 * stock[:-1] + bought, stock[0] == 5e8]
    units = Scaling.of(presolved(rows, bought.sum()).given.model.program).columns
    assert 2**19 <= units.min() <= units.max() <= 2**25


def test_a_small_demand_among_huge_ones_is_met():
    ship, opened = continuous("ship", shape=4), binary("open", shape=4)
    rows = [ship >= np.array([3e7, 4e7, 5e7, 0.5]), ship <= np.array([6e7, 6e7, 6e7, 9]) * opened]
    assert solve(Problem([Block("all", rows, opened.sum())])).objective == 4


@pytest.mark.parametrize(
    ("rows", "objective", "left"),
    [
        ([bill == 2 * y + z], bill, ["y", "z"]),
        ([bill >= 2 * y + z], 3 * bill, ["y", "z"]),
        ([bill == x + z, x == 2 * y], bill, ["y", "z"]),
        ([bill == 2 * y + z], y, ["y", "z"]),
        ([bill >= y - 2 * z], bill + y, ["bill", "y", "z"]),
        ([bill >= 2 * y + z], -bill, ["bill", "y", "z"]),
    ],
)
def test_only_what_a_row_defines_is_substituted(rows, objective, left):
    assert sorted(presolved([*rows, y + 3 * z >= 1, y - z <= 4], objective).model.variables) == left


def test_a_bill_that_may_not_fall_below_zero_keeps_its_row():
    problem = Problem([Block("all", [bill == y - 4 * z, y + z >= 1], bill)])
    assert "bill" not in Presolved.of(problem).model.variables and solve(problem).objective == 0


def test_a_model_that_the_presolve_empties_is_solved():
    result = solve(Problem([Block("all", [], 2 * y - 3 * z + integer("n", 2, 2))], constant=1))
    assert (result.status, result.objective, result.solution) == ("optimal", 0, {"y": 0, "z": 1, "n": 2})


def test_the_paper_preset_keeps_every_variable_and_row():
    problem = Problem([Block("all", [2 * z + 2 * integer("n", 1, 2) <= 5, bill == y], bill + x)])
    assert Presolved.of(problem, Level.SCALING).problem is problem


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["capacities", "packing"])
def test_the_duals_are_those_of_the_users_rows(kind, seed):
    first, _, optimum = first_model(kind, 1 + seed % 4)
    written = changed(first, np.random.default_rng(seed))[0]
    reduced, given = Presolved.of(problem := written.problem()), problem.model
    solution = load("highs").lp(reduced.model.program).solve()
    proved = dual_bound(given.program, reduced.duals(solution.duals)).bound
    assert given.in_own_sense(proved) / written.factor == pytest.approx(optimum, rel=1e-7)
    values = reduced.values(solution.primal)
    assert reduced.is_feasible(values)
    assert reduced.presolved_values(values) == pytest.approx(solution.primal, abs=1e-7)


def test_a_solution_that_only_the_presolved_rows_allow_is_refused(monkeypatch):
    """The presolve is spoilt, so that it forgets a row."""
    problem = Problem([Block("all", [z + y >= 1, y - z <= 4], z + y)])
    program = problem.model.program
    loose = flat_problem(
        attrs.evolve(problem.model, program=attrs.evolve(program, row_lower=np.full(2, -9.0)))
    )
    monkeypatch.setattr(Presolved, "problem", loose)
    result = solve(problem)
    assert result.status != "optimal" and (result.objective is None or result.objective >= 1)
