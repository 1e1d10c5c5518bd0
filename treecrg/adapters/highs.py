"""highspy's `Highs`, `HighsModel` and `HighsLp`, read through their own methods."""

from typing import Any

import numpy as np
from scipy import sparse

from treecrg.adapters.flat import named_problem, refuse
from treecrg.adapters.translation import Check, Translation, unlimited
from treecrg.errors import InputError
from treecrg.model.conditions import SemiContinuous


def from_model(model: Any, check: Check = unlimited) -> Translation:
    lp = _linear_part(model)
    check()
    kinds = np.array([kind.name for kind in lp.integrality_] or ["kContinuous"] * lp.num_col_, dtype=str)
    semi = np.flatnonzero(np.isin(kinds, ["kSemiContinuous", "kSemiInteger"]))
    problem = named_problem(
        variables=lp.col_names_ + [""] * (lp.num_col_ - len(lp.col_names_)),
        rows=lp.row_names_ + [""] * (lp.num_row_ - len(lp.row_names_)),
        cost=lp.col_cost_,
        lower=lp.col_lower_,
        upper=lp.col_upper_,
        integer=~np.isin(kinds, ["kContinuous", "kSemiContinuous"]),
        matrix=_matrix(lp),
        row_lower=lp.row_lower_,
        row_upper=lp.row_upper_,
        conditions=[SemiContinuous(column) for column in semi.tolist()],
        sense="max" if lp.sense_.name == "kMaximize" else "min",
        constant=lp.offset_,
        name=lp.model_name_,
    )
    names, width = problem.model.variables, lp.num_col_

    def name_of(item: Any) -> str | None:
        try:
            # The variable holds a weak proxy of its model, which compares as the model does.
            own = type(item).__name__ == "highs_var" and item.highs == model
        except ReferenceError:
            return None
        return names[item.index] if own and 0 <= item.index < width else None

    return Translation(problem, (), name_of)


def _linear_part(model: Any) -> Any:
    if hasattr(model, "getModel"):
        if model.getNumLinearObjectives():
            raise InputError("the model has objectives from addLinearObjective; give it one, as its costs")
        model = model.getModel()
    if hasattr(model, "hessian_"):
        if np.any(model.hessian_.value_):
            refuse("the objective is quadratic")
        return model.lp_
    return model


def _matrix(lp: Any) -> Any:
    stored, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
    values = np.array(stored.value_, dtype=float)
    if not len(values):
        return sparse.csr_array(shape)
    layout = sparse.csc_array if stored.format_.name == "kColwise" else sparse.csr_array
    try:
        matrix = layout((values, np.array(stored.index_), np.array(stored.start_)), shape=shape)
        matrix.check_format()
    except ValueError as error:
        raise InputError(f"a_matrix_ is not a matrix of {shape[0]} by {shape[1]}: {error}") from None
    return matrix
