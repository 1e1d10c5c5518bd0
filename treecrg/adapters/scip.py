"""PySCIPOpt's models, read through their own methods. The original problem counts, not the presolved one."""

from typing import Any

from treecrg.adapters.flat import Rows, named_problem, refuse
from treecrg.adapters.translation import Check, Translation, unlimited
from treecrg.errors import InputError

_LINEAR = {"linear", "knapsack", "logicor", "setppc", "varbound"}
_PLUGINS = {"constraints": "constraint handler", "pricers": "pricer", "benders": "Benders decomposition"}


def from_model(model: Any, check: Check = unlimited) -> Translation:
    if model.getStageName() == "INIT":
        raise InputError("the SCIP model holds no problem")
    _require_no_plugin(model)
    # SCIP lists them by type.
    variables = sorted(model.getVars(transformed=False), key=lambda variable: variable.getIndex())
    columns = _Columns(model, variables)
    constraints, rows = model.getConss(transformed=False), Rows()
    for constraint in constraints:
        check()
        if (kind := constraint.getConshdlrName()) not in _LINEAR:
            refuse(f"constraint {constraint.name!r} is of the kind {kind!r}")
        columns.add_terms(constraint, kind, rows)
        rows.close(model.getLhs(constraint), model.getRhs(constraint))
    problem = named_problem(
        variables=columns.names,
        rows=[constraint.name for constraint in constraints],
        cost=[variable.getObj() for variable in variables],
        lower=[variable.getLbOriginal() for variable in variables],
        upper=[variable.getUbOriginal() for variable in variables],
        integer=[variable.vtype() != "CONTINUOUS" for variable in variables],
        matrix=rows.matrix(len(variables)),
        row_lower=rows.lower,
        row_upper=rows.upper,
        sense="max" if model.getObjectiveSense() == "maximize" else "min",
        constant=model.getObjoffset(original=True),
        name=model.getProbName(),
    )
    names = problem.model.variables
    return Translation(
        problem, variables, lambda item: None if (at := columns.find(item)) is None else names[at]
    )


class _Columns:
    """It holds the model, so that no other comes to have its variables' addresses."""

    def __init__(self, model: Any, variables: list[Any]) -> None:
        self._model = model
        self.names = [variable.name for variable in variables]
        self._by_address = {variable.ptr(): column for column, variable in enumerate(variables)}
        self._by_name = {name: column for column, name in enumerate(self.names)}

    def find(self, item: Any) -> int | None:
        return self._by_address.get(item.ptr()) if hasattr(item, "vtype") and hasattr(item, "ptr") else None

    def add_terms(self, constraint: Any, kind: str, rows: Rows) -> None:
        model = self._model
        if kind == "linear" and len(self._by_name) == len(self.names):
            terms = model.getValsLinear(constraint)
            # This is the fast way, but of two terms on one variable it keeps only the last.
            if len(terms) == model.getConsNVars(constraint) and terms.keys() <= self._by_name.keys():
                rows.columns.extend(map(self._by_name.__getitem__, terms))
                rows.values.extend(terms.values())
                return
        for variable in model.getConsVars(constraint):
            if (column := self.find(variable)) is None:
                raise InputError(
                    f"constraint {constraint.name!r} uses {variable.name!r}, which is negated or not the "
                    "model's own; write it on the model's variables"
                )
            rows.columns.append(column)
        rows.values.extend(model.getConsVals(constraint))


def _require_no_plugin(model: Any) -> None:
    """These change the problem, and need no constraint to do so. Each brings parameters under its name."""
    plain = next(kind for kind in type(model).__mro__ if kind.__module__.startswith("pyscipopt"))
    for parameter in sorted(model.getParams().keys() - plain().getParams().keys()):
        group, *path = parameter.split("/")
        if group in _PLUGINS and len(path) > 1:
            raise InputError(f"the model has the {_PLUGINS[group]} {path[0]!r}, which only SCIP can run")
