"""One seeded mixed-integer program in each library, with its optimum by that library's own solver."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest


def data(seed):
    """Variables of every type and kind of bound, rows of every sense, and a constant. `point` is feasible."""
    random = np.random.default_rng(seed)
    kinds = random.permutation(list("BBBIIICCC"))
    lower = np.where(kinds == "B", 0, random.choice([-np.inf, -3, 0, 1], 9))
    upper = np.where(kinds == "B", 1, random.choice([np.inf, 2, 6], 9))
    point = np.where(kinds == "B", random.integers(0, 2, 9), 1)
    rows = []
    for sense in "<<<>>>=":
        terms = random.integers(-4, 5, 9) * (random.random(9) < 0.6) + np.eye(9)[len(rows)] / 2
        rows.append((terms.tolist(), sense, float(terms @ point) + {"<": 2.5, ">": -1.5, "=": 0}[sense]))
    rows += [(terms.tolist(), sense, side) for terms in np.eye(9) for sense, side in (("<", 9), (">", -7))]
    variables = list(
        zip([f"v{k}" for k in range(9)], kinds.tolist(), lower.tolist(), upper.tolist(), strict=True)
    )
    return SimpleNamespace(
        variables=variables, rows=rows, cost=random.integers(-9, 10, 9).tolist(), maximise=seed % 2
    )


def dot(factors, variables):
    return sum(factor * variable for factor, variable in zip(factors, variables, strict=True) if factor)


def rows_of(given, variables):
    for terms, sense, side in given.rows:
        left = dot(terms, variables)
        yield left <= side if sense == "<" else left >= side if sense == ">" else left == side


def finite(bound):
    return bound if np.isfinite(bound) else None


def pulp_variable(model, *arguments):
    return getattr(model, "add_variable", pytest.importorskip("pulp").LpVariable)(*arguments)


def in_pulp(given):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("mixed", pulp.LpMaximize if given.maximise else pulp.LpMinimize)
    kinds = {"B": pulp.LpBinary, "I": pulp.LpInteger, "C": pulp.LpContinuous}
    x = [pulp_variable(model, n, finite(low), finite(high), kinds[k]) for n, k, low, high in given.variables]
    for row in rows_of(given, x):
        model += row
    model += dot(given.cost, x) + 2.5

    def optimum():
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            assert model.solve(pulp.HiGHS(msg=False, gapRel=0)) == pulp.LpStatusOptimal
        return model.objective.value()

    return model, x, optimum


def gurobi_model():
    gurobipy = pytest.importorskip("gurobipy")
    return gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}))


def in_gurobi(given):
    model = gurobi_model()
    x = [model.addVar(low, high, vtype=kind, name=name) for name, kind, low, high in given.variables]
    for row in rows_of(given, x):
        model.addConstr(row)
    model.setObjective(dot(given.cost, x) + 2.5, -1 if given.maximise else 1)
    return model, x, lambda: model.optimize() or model.ObjVal


def scip_model():
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    return model


def in_scip(given):
    model = scip_model()
    x = [model.addVar(name, kind, finite(low), finite(high)) for name, kind, low, high in given.variables]
    for row in rows_of(given, x):
        model.addCons(row)
    model.setObjective(dot(given.cost, x) + 2.5, "maximize" if given.maximise else "minimize")
    return model, x, lambda: model.optimize() or model.getObjVal()


def highs_model():
    model = pytest.importorskip("highspy").Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0.0)
    return model


def in_highs(given):
    highspy, model = pytest.importorskip("highspy"), highs_model()
    kinds = {"C": highspy.HighsVarType.kContinuous} | dict.fromkeys("BI", highspy.HighsVarType.kInteger)
    x = [
        model.addVariable(low, high, type=kinds[kind], name=name) for name, kind, low, high in given.variables
    ]
    for row in rows_of(given, x):
        model.addConstr(row)
    sense = highspy.ObjSense.kMaximize if given.maximise else highspy.ObjSense.kMinimize
    model.setObjective(dot(given.cost, x) + 2.5, sense)

    def optimum():
        model.run()
        return model.getObjectiveValue()

    return model, x, optimum


BUILDERS = {"pulp": in_pulp, "gurobi": in_gurobi, "scip": in_scip, "highs": in_highs}
