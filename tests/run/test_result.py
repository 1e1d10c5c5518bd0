"""What a result says of variables, arrays and scenarios."""

import json
import pickle
from pathlib import Path

import attrs
import numpy as np
import pytest

import treecrg
from treecrg import Block, InputError, Problem, Scenario, binary, continuous

DEPOTS = Path(__file__).parents[2] / "examples" / "data" / "depots.cor"
x, y, z = continuous("x", 1, 1), continuous("y", shape=2), continuous("z")


def three_stages(sense="min", chance=0.25):
    """Every variable is pinned. The nodes below the root have their own costs for its `x`, and constants."""
    leaves = [
        Scenario(Block("up", [z == y.sum()], z + 100), chance),
        Scenario(Block("down", [z == 0], 1000 * x), 1 - chance),
    ]
    middle = [
        Scenario(Block(name, y == [k, 2 * k], y[0] + k * x), 0.5, leaves) for name, k in [("a", 1), ("b", 2)]
    ]
    return Scenario(Block("root", objective=10 * x), children=middle).to_problem(sense=sense)


@pytest.fixture(scope="module")
def plain():
    return treecrg.solve(Problem([Block("b", y == [2, 3], x)]))


def test_a_result_gives_the_value_of_anything_in_the_model(plain):
    assert (plain.value(x), plain.value("y[1]"), plain.value(2 * y[0] - x), plain.value(y.sum())) == (
        1,
        3,
        3,
        5,
    )
    assert plain.value(y[:, None] + x).tolist() == [[3], [4]]
    assert plain.value([x, y[1]]).tolist() == [1, 3]


def test_the_solution_is_a_dictionary_that_also_takes_variables(plain):
    solution, by_name = plain.solution, {"y[0]": 2, "y[1]": 3, "x": 1}
    assert (solution[x], solution[x + 1], solution[y].tolist()) == (1, 2, [2, 3])
    assert (solution.get(x), solution.get(z, 9), x in solution, z in solution) == (1, 9, True, False)
    assert solution == by_name == json.loads(json.dumps(solution)) == pickle.loads(pickle.dumps(solution))
    assert type(plain.to_dict()["solution"]) is dict and plain.scenarios == ()
    for absent in (z, "z"):
        with pytest.raises(KeyError, match="z"):
            solution[absent]


def test_a_scenario_sees_its_own_variables_and_those_above_it():
    result = treecrg.solve(three_stages())
    assert result.value(y + 10 * z + 100 * x, scenario="b/up").tolist() == [162, 164]
    assert result.value(y, scenario="a").tolist() == [1, 2]
    assert result.first_stage[x] == 1
    with pytest.raises(
        InputError, match="no variable 'z'; it belongs to a scenario, as with scenario='a/up'"
    ):
        result.value(z)
    with pytest.raises(InputError, match="no scenario is named 'up'; the names are like 'a/up'"):
        result.value(z, scenario="up")


def test_a_value_that_does_not_exist_is_refused(plain):
    with pytest.raises(InputError, match=r"no variable 'z'$"):
        plain.value(z)
    with pytest.raises(InputError, match="has no scenarios"):
        plain.value(x, scenario="a")
    with pytest.raises(InputError, match="ended as infeasible, without a solution"):
        treecrg.solve(Problem([Block("b", [x >= 2])])).value(x)


@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_scenario_costs_what_the_nodes_on_the_way_to_it_do(sense):
    assert treecrg.solve(three_stages(sense)).to_dict()["scenarios"] == [
        {"name": "a/up", "probability": 0.125, "cost": 115},
        {"name": "a/down", "probability": 0.375, "cost": 1012},
        {"name": "b/up", "probability": 0.125, "cost": 120},
        {"name": "b/down", "probability": 0.375, "cost": 1014},
    ]


def test_a_scenario_has_no_cost_at_probability_zero_or_without_a_solution():
    assert [s.cost for s in treecrg.solve(three_stages(chance=0)).scenarios] == [None, 1012, None, 1014]
    impossible = Scenario(Block("now"), children=[Scenario(Block("only", [binary("b") >= 2]))]).to_problem()
    assert treecrg.solve(impossible).to_dict()["scenarios"] == [
        {"name": "only", "probability": 1, "cost": None}
    ]


def test_the_scenarios_of_smps_have_the_names_that_their_variables_end_in():
    result = treecrg.solve(DEPOTS)
    assert {s.name for s in result.scenarios} == {
        name.split("@")[1] for name in result.solution if "@" in name
    }
    chances, costs = np.array([(s.probability, s.cost) for s in result.scenarios]).T
    assert (chances.sum(), chances @ costs) == pytest.approx((1, result.objective))


def test_scenario_models_of_pyomo_have_costs_and_values_too():
    pyo = pytest.importorskip("pyomo.environ")
    models = {name: pyo.ConcreteModel() for name in ("low", "high")}
    for model, demand in zip(models.values(), (1, 5), strict=True):
        model.x, model.y = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 10))
        model.need = pyo.Constraint(expr=model.y + 4 * model.x >= demand)
        model.cost = pyo.Objective(expr=3 * model.x + 2 * model.y + demand)
    result = treecrg.solve_pyomo_scenarios(models, first_stage=["x"], probabilities=[0.25, 0.75])
    assert [attrs.astuple(s) for s in result.scenarios] == [("low", 0.25, 4), ("high", 0.75, 10)]
    assert result.value(models["high"].y) == result.value("y", scenario="high") == 1
    with pytest.raises(InputError, match="not a variable that the solved model uses"):
        result.value(x)
