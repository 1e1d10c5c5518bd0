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
    further = Rows()
    for name, terms, sense, side, switch in _further_rows(model):
        check()
        if switch:
            conditions.append(Indicator(len(row_names), *switch))
        further.columns.extend(terms.getVar(term).index for term in range(terms.size()))
        further.values.extend(terms.getCoeff(term) for term in range(terms.size()))
        further.close(side, side)
        row_names.append(name)
        senses.append(sense)
        sides.append(side - terms.getConstant())
    problem = named_problem(
        variables=read("VarName", variables),
        rows=row_names,
        cost=read("Obj", variables),
        lower=np.where(kinds == "B", np.maximum(lower, 0), lower),
        upper=np.where(kinds == "B", np.minimum(upper, 1), upper),
        integer=~np.isin(kinds, ["C", "S"]),
        matrix=sparse.vstack([model.getA(), further.matrix(len(variables))], format="csr"),
        row_lower=np.where(np.array(senses, dtype=str) == "<", -np.inf, sides),
        row_upper=np.where(np.array(senses, dtype=str) == ">", np.inf, sides),
        conditions=conditions,
        sense="min" if model.ModelSense * (model.ObjNWeight if model.IsMultiObj else 1) > 0 else "max",
        constant=model.ObjCon,
        name=model.ModelName,
    )
    return Translation(problem, variables, by_identity(variables, problem.model.variables))


def _ordered_sets(model: Any) -> Iterator[Sos]:
    """They have no names, so each is called after its first variable."""
    for kind, variables, weights in map(model.getSOS, model.getSOSs()):
        if variables:
            members = [(variable.index, weight) for variable, weight in zip(variables, weights, strict=True)]
            yield Sos.weighted(f"on {variables[0].VarName}", kind, members)


def _further_rows(model: Any) -> Iterator[tuple[str, Any, str, float, tuple[int, bool] | None]]:
    """Those that `getA` lacks: the name, terms, sense and side, and an indicator's binary and its value."""
    for row in model.getQConstrs():
        terms = model.getQCRow(row)
        if any(terms.getCoeff(term) for term in range(terms.size())):
            refuse(f"constraint {row.QCName!r} is quadratic")
        yield row.QCName, terms.getLinExpr(), row.QCSense, row.QCRHS, None
    for row in model.getGenConstrs():
        # The types' codes differ between versions. gurobipy is loaded, as the model is one of its own.
        if row.GenConstrType != sys.modules["gurobipy"].GRB.GENCONSTR_INDICATOR:
            refuse(f"constraint {row.GenConstrName!r} is a general constraint, and no indicator")
        switch, value, terms, sense, side = model.getGenConstrIndicator(row)
        yield row.GenConstrName, terms, sense, side, (switch.index, bool(value))


def _require_linear(model: Any, variables: list[Any]) -> None:
    if model.Params.LazyConstraints:
        raise InputError(
            "LazyConstraints is set, so a callback has rows that the model lacks; add them, and set it to 0"
        )
    if model.IsMultiObj and (model.NumObj > 1 or model.Params.ObjNumber or not model.ObjNWeight):
        raise InputError("setObjectiveN is supported only for one objective, of number 0, that has a weight")
    if model.NumScenarios:
        raise InputError("the model is a multi-scenario one; solve each singleScenarioModel() instead")
    if model.NumQNZs:
        refuse("the objective is quadratic")
    if model.NumPWLObjVars:
        name = next(variable.VarName for variable in variables if model.getPWLObj(variable))
        refuse(f"the cost of {name!r} is piecewise linear")
    if hasattr(model, "getNLConstrs"):  # From version 14.
        for constraint in model.getNLConstrs():
            refuse(f"constraint {constraint.NLCName!r} is nonlinear")
        if model.IsNLP and type(model.getObjective()).__name__ == "NLExpr":
            refuse("the objective is nonlinear")
