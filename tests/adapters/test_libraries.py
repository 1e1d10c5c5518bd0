"""Models of PuLP, gurobipy, PySCIPOpt and highspy, in memory."""

import json
import pickle

import numpy as np
import pytest

from tests.adapters.library_models import BUILDERS, data, gurobi_model, highs_model, pulp_variable, scip_model
from treecrg import InputError, solve


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("library", BUILDERS)
def test_the_optimum_is_that_of_the_librarys_own_solver(library, seed):
    """Before the library has solved the model, and after."""
    given = data(seed)
    model, _, optimum = BUILDERS[library](given)
    before = solve(model)
    assert before.objective == pytest.approx(optimum(), abs=1e-5) == solve(model).objective
    assert np.dot(given.cost, [before.solution[f"v{k}"] for k in range(9)]) + 2.5 == pytest.approx(
        before.objective
    )


@pytest.mark.parametrize("library", BUILDERS)
def test_the_solution_answers_to_the_models_own_variables(library):
    """Another model's are no keys, and the result can still be stored."""
    (model, own, _), (_other, foreign, _) = (BUILDERS[library](data(0)) for _ in range(2))
    result = solve(model)
    solution, values = result.solution, [result.solution[f"v{k}"] for k in range(9)]
    assert [solution[variable] for variable in own] == solution[own].tolist() == values
    assert solution[dict(enumerate(own))] == dict(enumerate(values))
    assert result.value(own).tolist() == values
    with pytest.raises(InputError, match="not a variable that the solved model uses"):
        result.value(foreign[0])
    assert own[0] in solution
    for stranger in (foreign[0], own[0] + 1, "x", 0):
        assert stranger not in solution
        assert solution.get(stranger) is None
    assert pickle.loads(pickle.dumps(result)).solution == json.loads(json.dumps(result.to_dict()))["solution"]


@pytest.mark.parametrize(
    ("make", "array", "add"),
    [
        (gurobi_model, lambda m: m.addMVar((2, 3)), "addConstr"),
        (scip_model, lambda m: m.addMatrixVar((2, 3)), "addMatrixCons"),
        (highs_model, lambda m: m.addVariables(2, 3, out_array=True), "addConstrs"),
    ],
)
def test_an_array_of_variables_gives_values_in_its_shape(make, array, add):
    model, wanted = make(), np.arange(6.0).reshape(2, 3)
    x = array(model)
    getattr(model, add)(x.reshape(6) == wanted.ravel())
    solution = solve(model).solution
    assert (solution[x].tolist(), solution[x[:, 1]].tolist(), solution[x[1, 2]]) == (
        wanted.tolist(),
        [1, 4],
        5,
    )


@pytest.mark.parametrize("library", BUILDERS)
def test_variables_of_one_name_stay_apart(library):
    """A note tells how the solution calls them."""
    given = data(1)
    expected = solve(BUILDERS[library](given)[0]).objective
    names = ["x", "x", "x#2", "x", "y", "y", "z", "C1", "w"]
    given.variables = [(name, *rest) for name, (_, *rest) in zip(names, given.variables, strict=True)]
    result = solve(BUILDERS[library](given)[0])
    assert (result.objective, len(result.solution)) == (pytest.approx(expected), 9)
    assert any("'x#3'" in note for note in result.notes)


@pytest.mark.parametrize("library", BUILDERS)
def test_no_rows_no_solution_and_no_time(library):
    given = data(0)
    given.variables = [(name, kind, 0, 1) for name, kind, *_ in given.variables]
    given.rows = []
    assert solve(BUILDERS[library](given)[0]).objective == 2.5 + sum(min(cost, 0) for cost in given.cost)
    given.rows = [([1] * 9, ">", 10)]
    assert solve(BUILDERS[library](given)[0]).status == "infeasible"
    assert solve(BUILDERS[library](given)[0], time_limit=0).status == "time_limit"


def test_pulp_gets_the_values_and_the_status():
    pulp = pytest.importorskip("pulp")
    model, x, _ = BUILDERS["pulp"](data(3))
    assert solve(model).objective == pytest.approx(pulp.value(model.objective))
    assert (pulp.LpStatus[model.status], model.valid(1e-6)) == ("Optimal", True)
    model += x[0] >= 10
    solve(model)
    assert pulp.LpStatus[model.status] == "Infeasible"


def test_pulp_without_an_objective_and_with_a_special_ordered_set():
    model = pytest.importorskip("pulp").LpProblem()
    x, y = (pulp_variable(model, name, 0) for name in "xy")
    model += 2 * x == 3
    assert (solve(model).objective, x.value()) == (0, 1.5)
    model.sos1["pick"] = {x: 1, y: 2}
    model += y >= 1
    assert solve(model).status == "infeasible"


def test_gurobis_matrices_ranges_and_pending_changes():
    """A binary's bounds may be wider than its type."""
    model = gurobi_model()
    x, flag = model.addMVar(2, ub=5, vtype="I"), model.addVar(-4, 4, vtype="B")
    model.addRange(sum(x.tolist()), 1, 6.5)
    model.addConstr(np.array([[1, -1]]) @ x <= 1)
    model.setObjective(np.array([3, 1]) @ x + flag, -1)
    result = solve(model)
    model.optimize()
    assert result.objective == model.ObjVal == 13


@pytest.mark.parametrize("weight", [2, -2])
def test_gurobis_other_ways_to_write_a_linear_model(weight):
    """One objective from `setObjectiveN`, and a row from `addQConstr` that has no square."""
    model = gurobi_model()
    x = model.addVar(1, 9, vtype="I")
    model.addQConstr(2 * x + 1 <= 12)
    model.addQConstr(x * x - x * x + x >= 2)
    model.setObjectiveN(3 * x + 1, 0, weight=weight)
    assert solve(model).objective == (7 if weight > 0 else 16)


@pytest.mark.parametrize(
    ("category", "bounds", "optimum"),
    [
        *((category, (0.5, 4), 0.5) for category in ("continuous", "Real", None)),
        ("Integer", (0.5, 4), 1),
        ("Integer", (2.9999999, 2.9999999), 3),
        ("Integer", (3.0000001, 3.0000001), 3),
    ],
)
def test_pulps_categories_and_nearly_whole_bounds(category, bounds, optimum):
    model = pytest.importorskip("pulp").LpProblem()
    model += pulp_variable(model, "x", *bounds, category)
    assert solve(model).objective == optimum


def test_scips_objective_limit_gets_a_note():
    model = scip_model()
    model.setObjective(model.addVar(lb=2))
    assert not any("limit" in note for note in solve(model).notes)
    model.setObjlimit(1)
    assert "SCIP's objective limit of 1 is not applied" in solve(model).notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m, x, y: m.setObjective(x * y), "the objective is quadratic"),
        (lambda m, x, y: m.addConstr(x * y <= 1, "disc"), "'disc' is quadratic"),
        (lambda m, x, y: m.addGenConstrAbs(x, y, "size"), "'size' is a general constraint"),
        (lambda m, x, y: m.setPWLObj(y, [0, 1, 2], [0, 2, 3]), "the cost of 'y' is piecewise"),
        (lambda m, x, y: (m.setObjectiveN(x, 0), m.setObjectiveN(y, 1)), "setObjectiveN"),
        (lambda m, x, y: m.setObjectiveN(x, 0, weight=0), "setObjectiveN"),
        (lambda m, x, y: m.setParam("LazyConstraints", 1), "LazyConstraints is set"),
        (lambda m, x, y: m.setAttr("NumScenarios", 2), "multi-scenario"),
        (lambda m, x, y: m.dispose(), "cannot be read"),
    ],
)
def test_what_gurobi_has_beyond_linear_rows_is_refused_by_name(change, message):
    model = gurobi_model()
    change(model, model.addVar(name="x"), model.addVar(name="y"))
    with pytest.raises(InputError, match=message):
        solve(model)


def test_gurobis_nonlinear_rows_and_objective_are_refused():
    model = gurobi_model()
    if not hasattr(model, "addNLConstr"):
        pytest.skip("they came with version 14")
    x = model.addVar()
    model.setNLObj(x * x * x)
    with pytest.raises(InputError, match="the objective is nonlinear"):
        solve(model)
    model.addNLConstr(x * x * x, "<", 2, "cube")
    with pytest.raises(InputError, match="'cube' is nonlinear"):
        solve(model)


def test_scips_ranges_repeated_terms_and_knapsacks():
    model = scip_model()
    x, a, b = model.addVar("x", "I", None, None), model.addVar("a", "B"), model.addVar("b", "B")
    model.addConsCoeff(model.addCons(-3 <= (x + a <= 9)), x, 2)  # noqa: SIM300
    model.addConsKnapsack([a, b], [3, 4], 5)
    model.setObjective(2 * x + 4 * a + b, "maximize")
    result = solve(model)
    model.optimize()
    assert result.objective == model.getObjVal() == 8


def lazy_rows(model, *_):
    model.includeConshdlr(
        pytest.importorskip("pyscipopt").Conshdlr(), "tours", "no subtours", needscons=False
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m, x, y: m.addCons(x * y <= 1, "disc"), "'disc' is of the kind 'nonlinear'"),
        (lambda m, x, y: m.addConsIndicator(x <= 0, name="off"), "'off' has no binary variable"),
        (lambda m, x, y: m.setObjective(m.getSlackVarIndicator(m.addConsIndicator(x <= 0))), "has a cost"),
        (lazy_rows, "the constraint handler 'tours'"),
        (
            lambda m, x, y: m.includePricer(pytest.importorskip("pyscipopt").Pricer(), "cuts", ""),
            "pricer 'cuts'",
        ),
        (lambda m, x, y: m.freeProb(), "holds no problem"),
    ],
)
def test_what_scip_has_beyond_linear_rows_is_refused_by_name(change, message):
    model = scip_model()
    change(model, model.addVar("x"), model.addVar("y"))
    with pytest.raises(InputError, match=message):
        solve(model)


def test_highs_models_without_a_solver_or_names():
    """Variables without a name are named by their position."""
    model, _, optimum = BUILDERS["highs"](data(2))
    lp = model.getLp()
    lp.col_names_ = []
    result = solve(lp)
    assert result.objective == pytest.approx(optimum()) == solve(model.getModel()).objective
    assert list(result.solution) == [f"C{k}" for k in range(9)]
    lp.a_matrix_.start_ = [0, 1]
    with pytest.raises(InputError, match="a_matrix_"):
        solve(lp)


def second_objective(model, highspy):
    objective = highspy.HighsLinearObjective()
    objective.coefficients, objective.weight = [1.0], 1.0
    model.addLinearObjective(objective)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda m, _: m.passHessian(1, 1, 1, np.array([0, 1]), np.array([0]), np.array([2.0])),
            "is quadratic",
        ),
        (second_objective, "addLinearObjective"),
    ],
)
def test_what_highs_has_beyond_linear_rows_is_refused_by_name(change, message):
    model = highs_model()
    model.addVariable(name="x")
    change(model, pytest.importorskip("highspy"))
    with pytest.raises(InputError, match=message):
        solve(model)
