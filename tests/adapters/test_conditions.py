"""Special ordered sets, indicators and semi-continuous variables mean what they do to each library."""

import numpy as np
import pytest

from tests.adapters.library_models import dot, gurobi_model, highs_model, pulp_variable, scip_model
from treecrg import solve, solve_pyomo, solve_pyomo_scenarios

SEEDS = range(8)


def draws(seed):
    """Gains for eight variables, and weights that put four in another order."""
    random = np.random.default_rng(seed)
    return random.integers(-3, 10, 8).tolist(), (random.permutation(4) + 1).tolist()


@pytest.mark.parametrize("seed", SEEDS)
def test_gurobi(seed):
    gains, weights = draws(seed)
    model = gurobi_model()
    x = [model.addVar(-1, 4) for _ in range(5)]
    x += [model.addVar(vtype="B"), model.addVar(2.5, 5.5, vtype="S"), model.addVar(2.5, 5.5, vtype="N")]
    model.addSOS(1 + seed % 2, x[:4], weights)
    model.addConstr((x[5] == seed // 4) >> (x[4] + 2 * x[6] + 1 <= 4))
    model.addConstr((x[5] == 1) >> (x[0] - x[7] == 0.5))
    model.addConstr(sum(x) <= 14)
    model.setObjective(dot(gains, x), -1)
    result = solve(model)
    model.optimize()
    assert result.objective == pytest.approx(model.ObjVal)


@pytest.mark.parametrize("seed", SEEDS)
def test_scip(seed):
    gains, weights = draws(seed)
    model = scip_model()
    x = [model.addVar(lb=-1, ub=4) for _ in range(6)] + [model.addVar(vtype="B") for _ in range(2)]
    (model.addConsSOS2 if seed % 2 else model.addConsSOS1)(x[:4], weights)
    model.addConsIndicator(x[4] + 2 * x[5] <= 3, x[6], activeone=seed < 4)
    model.addConsIndicator(x[0] - x[5] >= 0.5, x[7])
    model.addCons(sum(x) <= 14)
    model.setObjective(dot(gains, x), "maximize")
    result = solve(model)
    model.optimize()
    assert result.objective == pytest.approx(model.getObjVal()) == solve(model).objective


@pytest.mark.parametrize("room", [1.5, 2.7, 4.6, 6.2])
def test_highs(room):
    kinds, model = pytest.importorskip("highspy").HighsVarType, highs_model()
    x, n = (model.addVariable(2, 4, type=kind) for kind in (kinds.kSemiContinuous, kinds.kSemiInteger))
    model.addConstr(x + n <= room)
    model.maximize(2 * x + 3 * n)
    assert solve(model).objective == pytest.approx(model.getObjectiveValue())


def best_run(gains, weights, length):
    """Of neighbours in the weights' order, each from 0 to 1."""
    ordered = np.maximum(0, np.array(gains[:4])[np.argsort(weights)])
    return np.convolve(ordered, np.ones(length), "valid").max()


@pytest.mark.parametrize("seed", SEEDS)
def test_pulp(seed):
    (gains, weights), pulp = draws(seed), pytest.importorskip("pulp")
    model = pulp.LpProblem("sets", pulp.LpMaximize)
    x = [pulp_variable(model, f"x{k}", 0, 1) for k in range(4)]
    model += dot(gains[:4], x)
    (model.sos2 if seed % 2 else model.sos1)[0] = dict(zip(x, weights, strict=True))
    assert solve(model).objective == best_run(gains, weights, 1 + seed % 2) == model.objective.value()


def test_pyomos_piecewise_functions_in_scenarios():
    """The curve is not convex, so without its set each scenario would pay less. `pick` is a shared set."""
    pyo = pytest.importorskip("pyomo.environ")

    def scenario(need):
        model = pyo.ConcreteModel()
        model.plan, model.x, model.y = pyo.Var([1, 2], bounds=(0, 1)), pyo.Var(bounds=(0, 9)), pyo.Var()
        model.pick = pyo.SOSConstraint(var=model.plan, sos=1)
        model.curve = pyo.Piecewise(
            model.y, model.x, pw_pts=[0, 2, 5, 9], f_rule=[0, 8, 11, 12], pw_constr_type="EQ"
        )
        model.cover = pyo.Constraint(expr=model.x + model.plan[1] + 2 * model.plan[2] >= need)
        model.cost = pyo.Objective(expr=model.y)
        return model

    assert solve_pyomo(scenario(3)).objective == pytest.approx(4)
    result = solve_pyomo_scenarios([scenario(3), scenario(6)], first_stage="plan")
    assert result.objective == pytest.approx((4 + 10) / 2)
    assert result.first_stage["plan[2]"] == 1
