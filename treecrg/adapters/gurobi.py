"""gurobipy's models, read through their own methods."""

from typing import Any

import numpy as np

from treecrg.adapters.flat import by_identity, named_problem, refuse
from treecrg.adapters.translation import Check, Translation, unlimited
from treecrg.errors import InputError


def from_model(model: Any, check: Check = unlimited) -> Translation:
    try:
        model.update()
    except Exception as error:
        raise InputError(f"the Gurobi model cannot be read: {error}") from None
    variables, constraints = model.getVars(), model.getConstrs()
    _require_linear(model, variables)

    def read(attribute: str, items: list[Any]) -> Any:
        check()
        return model.getAttr(attribute, items) if items else []

    names, kinds = read("VarName", variables), np.array(read("VType", variables), dtype=str)
    for column in np.flatnonzero(np.isin(kinds, ["S", "N"])):
        refuse(f"variable {names[column]!r} is semi-continuous or semi-integer")
    lower, upper = np.array(read("LB", variables)), np.array(read("UB", variables))
    senses, sides = np.array(read("Sense", constraints), dtype=str), read("RHS", constraints)
    lazy = model.Params.LazyConstraints
    problem = named_problem(
        variables=names,
        rows=read("ConstrName", constraints),
        cost=read("Obj", variables),
        lower=np.where(kinds == "B", np.maximum(lower, 0), lower),
        upper=np.where(kinds == "B", np.minimum(upper, 1), upper),
        integer=kinds != "C",
        matrix=model.getA(),
        row_lower=np.where(senses == "<", -np.inf, sides),
        row_upper=np.where(senses == ">", np.inf, sides),
        sense="min" if model.ModelSense == 1 else "max",
        constant=model.ObjCon,
        name=model.ModelName,
        notes=["LazyConstraints is set, but rows that a callback would add are left out"] if lazy else [],
    )
    return Translation(problem, variables, by_identity(variables, problem.model.variables))


def _require_linear(model: Any, variables: list[Any]) -> None:
    if model.IsMultiObj:
        raise InputError("the model has objectives from setObjectiveN; give it one, with setObjective")
    if model.NumScenarios:
        raise InputError("the model is a multi-scenario one; solve each singleScenarioModel() instead")
    if model.NumQNZs:
        refuse("the objective is quadratic")
    for constraint in model.getQConstrs():
        refuse(f"constraint {constraint.QCName!r} is quadratic")
    for constraint in model.getGenConstrs():
        refuse(f"constraint {constraint.GenConstrName!r} is a general constraint")
    if model.NumSOS:
        refuse(f"variable {model.getSOS(model.getSOSs()[0])[1][0].VarName!r} is in a special ordered set")
    if model.NumPWLObjVars:
        name = next(variable.VarName for variable in variables if model.getPWLObj(variable))
        refuse(f"the cost of {name!r} is piecewise linear")
    if hasattr(model, "getNLConstrs"):  # From version 14.
        for constraint in model.getNLConstrs():
            refuse(f"constraint {constraint.NLCName!r} is nonlinear")
        if model.IsNLP:
            refuse("the objective is nonlinear")
