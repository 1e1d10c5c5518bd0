"""PySCIPOpt's models, read through their own methods. The original problem counts, not the presolved one."""

from typing import Any

import numpy as np

from treecrg.adapters.flat import Rows, named_problem, refuse
from treecrg.adapters.translation import Check, Translation, unlimited
from treecrg.errors import InputError
from treecrg.model.conditions import Indicator, Sos

_LINEAR = {"linear", "knapsack", "logicor", "setppc", "varbound"}
_PLUGINS = {"constraints": "constraint handler", "pricers": "pricer", "benders": "Benders decomposition"}


def from_model(model: Any, check: Check = unlimited) -> Translation:
    if model.getStageName() == "INIT":
        raise InputError("the SCIP model holds no problem")
    _require_no_plugin(model)
    by_kind = _constraints(model, check)
    # An indicator is a linear row with a slack, which is 0 where the binary is 1. The slacks go last, and
    # are then cut off. The others get the order of their making, as SCIP lists them by type.
    slacks = {model.getSlackVarIndicator(indicator).ptr() for indicator in by_kind["indicator"]}
    listed = sorted(model.getVars(transformed=False), key=lambda v: (v.ptr() in slacks, v.getIndex()))
    variables = listed[: len(listed) - len(slacks)]
    columns, constraints, rows = _Columns(model, listed), by_kind["linear"], Rows()
    for constraint in constraints:
        check()
        columns.add_terms(constraint, rows)
        rows.close(model.getLhs(constraint), model.getRhs(constraint))
    matrix = rows.matrix(len(listed))
    sets = [Sos(s.name, kind, columns.of(s)) for kind in (1, 2) for s in by_kind[f"SOS{kind}"]]
    _require_plain_slacks(model, listed, len(variables), [matrix.indices, *(sos.columns for sos in sets)])
    row_names = [constraint.name for constraint in constraints]
    row_of = {constraint: row for row, constraint in enumerate(constraints)} if slacks else {}
    indicators = []
    for indicator in by_kind["indicator"]:
        row = row_of[model.getLinearConsIndicator(indicator)]
        row_names[row] = indicator.name
        indicators.append(Indicator(row, *columns.switch(indicator)))
    limit = model.getObjlimit()
    problem = named_problem(
        variables=columns.names[: len(variables)],
        rows=row_names,
        cost=[variable.getObj() for variable in variables],
        lower=[variable.getLbOriginal() for variable in variables],
        upper=[variable.getUbOriginal() for variable in variables],
        integer=[variable.vtype() != "CONTINUOUS" for variable in variables],
        matrix=matrix[:, : len(variables)],
        row_lower=rows.lower,
        row_upper=rows.upper,
        conditions=[*sets, *indicators],
        sense="max" if model.getObjectiveSense() == "maximize" else "min",
        constant=model.getObjoffset(original=True),
        name=model.getProbName(),
        notes=[] if model.isInfinity(abs(limit)) else [f"SCIP's objective limit of {limit:g} is not applied"],
    )
    names = dict[int | None, str](enumerate(problem.model.variables[: len(variables)]))
    return Translation(problem, variables, lambda item: names.get(columns.find(item)))


class _Columns:
    """It holds the model, so that no other comes to have its variables' addresses."""

    def __init__(self, model: Any, variables: list[Any]) -> None:
        self._model = model
        self.names = [variable.name for variable in variables]
        self._by_address = {variable.ptr(): column for column, variable in enumerate(variables)}
        self._by_name = {name: column for column, name in enumerate(self.names)}
        self._has_distinct_names = len(self._by_name) == len(self.names)

    def find(self, item: Any) -> int | None:
        return self._by_address.get(item.ptr()) if hasattr(item, "vtype") and hasattr(item, "ptr") else None

    def of(self, constraint: Any) -> list[int]:
        """Those of a constraint's variables, in its own order."""
        columns = []
        for variable in self._model.getConsVars(constraint) or ():
            if (column := self.find(variable)) is None:
                raise InputError(
                    f"constraint {constraint.name!r} uses {variable.name!r}, which is negated or not the "
                    "model's own; write it on the model's variables"
                )
            columns.append(column)
        return columns

    def add_terms(self, constraint: Any, rows: Rows) -> None:
        model = self._model
        if self._has_distinct_names and constraint.isLinear():
            terms = model.getValsLinear(constraint)
            # This is the fast way, but of two terms on one variable it keeps only the last.
            if len(terms) == model.getConsNVars(constraint) and terms.keys() <= self._by_name.keys():
                rows.columns.extend(map(self._by_name.__getitem__, terms))
                rows.values.extend(terms.values())
                return
        rows.columns.extend(self.of(constraint))
        rows.values.extend(model.getConsVals(constraint))

    def switch(self, indicator: Any) -> tuple[int, bool]:
        """The binary and its value. For 0, SCIP holds its negation, which only the name leads back from."""
        binary = self._model.getConsVars(indicator)[0]
        if binary.vtype() == "CONTINUOUS":
            raise InputError(f"indicator {indicator.name!r} has no binary variable")
        if (column := self.find(binary)) is not None:
            return column, True
        column = self._by_name.get(binary.name.removesuffix("_neg"))
        if column is None or not self._has_distinct_names:
            raise InputError(f"indicator {indicator.name!r} is on 0, so the variables need distinct names")
        return column, False


def _constraints(model: Any, check: Check) -> dict[str, list[Any]]:
    by_kind: dict[str, list[Any]] = {kind: [] for kind in ("linear", "SOS1", "SOS2", "indicator")}
    for constraint in model.getConss(transformed=False):
        check()
        kind = constraint.getConshdlrName()
        if kind not in _LINEAR and kind not in by_kind:
            refuse(f"constraint {constraint.name!r} is of the kind {kind!r}")
        by_kind["linear" if kind in _LINEAR else kind].append(constraint)
    return by_kind


def _require_plain_slacks(model: Any, variables: list[Any], first: int, used: list[Any]) -> None:
    uses = np.bincount(np.hstack(used).astype(int), minlength=len(variables))
    for slack, count in zip(variables[first:], uses[first:], strict=True):
        bounded = slack.getLbOriginal() or not model.isInfinity(slack.getUbOriginal())
        if count != 1 or slack.getObj() or bounded:
            raise InputError(f"the indicator's slack {slack.name!r} has a cost, a bound or a use of its own")


def _require_no_plugin(model: Any) -> None:
    """These change the problem, and need no constraint to do so. Each brings parameters under its name."""
    plain = next(kind for kind in type(model).__mro__ if kind.__module__.startswith("pyscipopt"))
    for parameter in sorted(model.getParams().keys() - plain().getParams().keys()):
        group, *path = parameter.split("/")
        if group in _PLUGINS and len(path) > 1:
            raise InputError(f"the model has the {_PLUGINS[group]} {path[0]!r}, which only SCIP can run")
