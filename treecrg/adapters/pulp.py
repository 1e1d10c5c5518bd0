"""PuLP's problems."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pulp

from treecrg.adapters.flat import Rows, by_identity, interval, named_problem
from treecrg.adapters.translation import Check, Translation, unlimited
from treecrg.model.conditions import Sos

_PROOFS = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
}


def from_model(model: Any, check: Check = unlimited) -> Translation:
    sets = [(kind, name, own) for kind in (1, 2) for name, own in getattr(model, f"sos{kind}").items()]
    listed = chain(model.variables(), *(members for *_, members in sets))
    variables = list({id(variable): variable for variable in listed}.values())
    # By identity, as comparing two variables makes a constraint.
    column = {id(variable): index for index, variable in enumerate(variables)}
    constraints, rows = _constraints(model), Rows()
    for _, constraint in constraints:
        check()
        for variable, value in constraint.items():
            rows.columns.append(column[id(variable)])
            rows.values.append(value)
        rows.close(*interval(constraint.getLb(), constraint.getUb()))
    objective, cost = pulp.LpAffineExpression(model.objective), np.zeros(len(variables))
    cost[[column[id(variable)] for variable in objective]] = list(objective.values())
    lower, upper = np.reshape([_bounds(variable) for variable in variables], (-1, 2)).T
    problem = named_problem(
        variables=[variable.name for variable in variables],
        rows=[name for name, _ in constraints],
        cost=cost,
        lower=lower,
        upper=upper,
        integer=[variable.cat in (pulp.LpInteger, pulp.LpBinary) for variable in variables],
        matrix=rows.matrix(len(variables)),
        row_lower=rows.lower,
        row_upper=rows.upper,
        conditions=[
            Sos.weighted(str(name), kind, [(column[id(v)], weight) for v, weight in members.items()])
            for kind, name, members in sets
        ],
        sense="max" if model.sense == pulp.LpMaximize else "min",
        constant=objective.constant,
        name="" if model.name == "NoName" else model.name,
    )
    names = problem.model.variables

    def load(status: str, solution: Mapping[str, float] | None) -> None:
        if solution is not None:
            for variable, name in zip(variables, names, strict=False):
                variable.varValue = solution[name]
        found = pulp.LpSolutionNoSolutionFound if solution is None else pulp.LpSolutionIntegerFeasible
        model.assignStatus(*_PROOFS.get(status, (pulp.LpStatusNotSolved, found)))

    def price(duals: Mapping[str, float] | None, reduced: Mapping[str, float] | None) -> None:
        for (_, constraint), name in zip(constraints, problem.model.rows, strict=False):
            constraint.pi = None if duals is None else duals[name]
        for variable, name in zip(variables, names, strict=False):
            variable.dj = None if reduced is None else reduced[name]

    return Translation(problem, variables, by_identity(variables, names), load, price)


def _constraints(model: Any) -> list[tuple[str | None, Any]]:
    """Late versions of PuLP list them, and warn if they are read as the dictionary that they once were."""
    if callable(model.constraints):
        return [(row.name or f"_C{place}", row) for place, row in enumerate(model.constraints(), 1)]
    return list(model.constraints.items())


def _bounds(variable: Any) -> tuple[float, float]:
    lower, upper = interval(variable.lowBound, variable.upBound)
    return (max(lower, 0), min(upper, 1)) if variable.cat == pulp.LpBinary else (lower, upper)
