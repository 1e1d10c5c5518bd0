"""The linear program that is left of a problem once a solution's discrete choices are made."""

import attrs
import numpy as np

from treecrg.model.conditions import Indicator, Linearised, SemiContinuous
from treecrg.model.model import Model
from treecrg.model.problem import Problem, flat_problem
from treecrg.numerics.arrays import Floats


def integers_held(problem: Problem, values: Floats, fixed: Floats) -> tuple[Problem, Floats]:
    """The problem in the user's own variables and rows, and the values to hold: `fixed` and the integers'."""
    if isinstance(problem.model, Linearised):
        problem = _decided(problem, problem.model, values)
    return problem, np.where(problem.model.program.integer, values, fixed[: len(values)])


def _decided(problem: Problem, model: Linearised, values: Floats) -> Problem:
    """Each condition keeps its case. Its big-M rows go, as they could take the price of a user's row."""
    stated, height, width = model.stated, model.stated.num_rows, len(values)
    lower, upper = model.program.lower[:width].copy(), model.program.upper[:width].copy()
    row_lower, row_upper = stated.row_lower.copy(), stated.row_upper.copy()
    for condition in model.conditions:
        columns = np.array(condition.columns, dtype=int)
        if isinstance(condition, Indicator):
            if values[condition.column] != condition.value:
                row_lower[condition.row], row_upper[condition.row] = -np.inf, np.inf
            continue
        sizes = np.abs(values[columns])
        if isinstance(condition, SemiContinuous):
            assert condition.span is not None
            least, most = np.clip(condition.span, lower[columns], upper[columns])
            is_on = np.abs(np.clip(values[columns], *condition.span) - values[columns]) <= sizes
            lower[columns[is_on]], upper[columns[is_on]] = least, most
        else:
            weights = np.convolve(sizes, np.ones(condition.kind))
            is_on = np.isin(weights.argmax() - np.arange(len(columns)), range(condition.kind))
        lower[columns[~is_on]] = upper[columns[~is_on]] = 0.0
    program = attrs.evolve(stated, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    own = Model(
        name=model.name,
        sense=model.sense,
        constant=model.constant,
        program=program,
        variables=model.variables[:width],
        rows=model.rows[:height],
    )
    if blocks := problem.partition:
        homes, costs = blocks.column_block, blocks.objectives
        blocks = attrs.evolve(
            blocks,
            row_block=blocks.row_block[:height],
            column_block=None if homes is None else homes[:width],
            objectives=None if costs is None else costs[:, np.append(np.arange(width), -1)],
        )
    return flat_problem(own, blocks)
