"""gurobipy's models, read through their own methods."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from treecrg.adapters.flat import Rows, by_identity, named_problem, refuse
from treecrg.adapters.translation import Check, Translation, unlimited
from treecrg.errors import InputError
from treecrg.model.conditions import Condition, Indicator, SemiContinuous, Sos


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

    kinds = np.array(read("VType", variables), dtype=str)
    lower, upper = np.array(read("LB", variables)), np.array(read("UB", variables))
    row_names, senses, sides = (read(attribute, constraints) for attribute in ("ConstrName", "Sense", "RHS"))
    semi = np.flatnonzero(np.isin(kinds, ["S", "N"])).tolist()
    conditions: list[Condition] = [*map(SemiContinuous, semi), *_ordered_sets(model)]
    conditional = Rows()
    for constraint in model.getGenConstrs():
        check()
        switch, value, terms, sense, side = _indicator(model, constraint)
        conditions.append(Indicator(len(row_names), switch.index, bool(value)))
        conditional.columns.extend(terms.getVar(term).index for term in range(terms.size()))
        conditional.values.extend(terms.getCoeff(term) for term in range(terms.size()))
        conditional.close(side, side)
        row_names.append(constraint.GenConstrName)
        senses.append(sense)
        sides.append(side - terms.getConstant())
    lazy = model.Params.LazyConstraints
    problem = named_problem(
        variables=read("VarName", variables),
        rows=row_names,
        cost=read("Obj", variables),
        lower=np.where(kinds == "B", np.maximum(lower, 0), lower),
        upper=np.where(kinds == "B", np.minimum(upper, 1), upper),
        integer=~np.isin(kinds, ["C", "S"]),
        matrix=sparse.vstack([model.getA(), conditional.matrix(len(variables))], format="csr"),
        row_lower=np.where(np.array(senses, dtype=str) == "<", -np.inf, sides),
        row_upper=np.where(np.array(senses, dtype=str) == ">", np.inf, sides),
        conditions=conditions,
        sense="min" if model.ModelSense == 1 else "max",
        constant=model.ObjCon,
        name=model.ModelName,
        notes=["LazyConstraints is set, but rows that a callback would add are left out"] if lazy else [],
    )
    return Translation(problem, variables, by_identity(variables, problem.model.variables))


def _ordered_sets(model: Any) -> Iterator[Sos]:
    """They have no names, so each is called after its first variable."""
    for kind, variables, weights in map(model.getSOS, model.getSOSs()):
        if variables:
            members = [(variable.index, weight) for variable, weight in zip(variables, weights, strict=True)]
            yield Sos.weighted(f"on {variables[0].VarName}", kind, members)


def _indicator(model: Any, constraint: Any) -> Any:
    # The codes of the types differ between versions, and gurobipy is loaded, as the model is one of its own.
    if constraint.GenConstrType != sys.modules["gurobipy"].GRB.GENCONSTR_INDICATOR:
        refuse(f"constraint {constraint.GenConstrName!r} is a general constraint, and no indicator")
    return model.getGenConstrIndicator(constraint)


def _require_linear(model: Any, variables: list[Any]) -> None:
    if model.IsMultiObj:
        raise InputError("the model has objectives from setObjectiveN; give it one, with setObjective")
    if model.NumScenarios:
        raise InputError("the model is a multi-scenario one; solve each singleScenarioModel() instead")
    if model.NumQNZs:
        refuse("the objective is quadratic")
    for constraint in model.getQConstrs():
        refuse(f"constraint {constraint.QCName!r} is quadratic")
    if model.NumPWLObjVars:
        name = next(variable.VarName for variable in variables if model.getPWLObj(variable))
        refuse(f"the cost of {name!r} is piecewise linear")
    if hasattr(model, "getNLConstrs"):  # From version 14.
        for constraint in model.getNLConstrs():
            refuse(f"constraint {constraint.NLCName!r} is nonlinear")
        if model.IsNLP:
            refuse("the objective is nonlinear")
