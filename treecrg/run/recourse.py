"""Each scenario's best recourse, after a run whose objective all but ignored those outside the tail."""

import attrs
import numpy as np

from treecrg.analysis.stages import Stages
from treecrg.model.expressions.values import Solution
from treecrg.model.granularity import gap_floor
from treecrg.numerics.tolerances import ZERO
from treecrg.run.result import Result
from treecrg.run.settings import Settings
from treecrg.run.summary import scenario_summaries
from treecrg.run.transformed import TransformedModel

SHARE_BEFORE_RECOURSE = 0.9
"""Of a time limit, for finding the decision."""


def needs_recourse(settings: Settings) -> bool:
    """The gap lets a cost outside the tail be `gap / (1 - risk)` too high, and here that is over its root."""
    return bool(settings.risk) and (1 - settings.risk) ** 2 <= settings.gap


def with_recourse(result: Result, other: Result, transformed: TransformedModel) -> Result:
    """Each scenario takes the cheaper of its two solutions, which share their first stage."""
    assert result.solution is not None and other.solution is not None and result.objective is not None
    problem, stages = transformed.given, Stages.of(transformed.given, "risk")
    old, new = (np.zeros(len(stages.column_block)) for _ in range(2))
    for values, solution in ((old, result.solution), (new, other.solution)):
        values[: len(solution)] = list(solution.values())
    best = np.where((stages.costs @ new < stages.costs @ old)[stages.column_block], new, old)
    objective, bound, gap, sign = result.objective, result.bound, result.gap, problem.model.sign
    before, after = (transformed.risk.of(stages.totals(values), stages.chances) for values in (old, best))
    if before - after > ZERO * abs(before):
        objective -= sign * (before - after)
        if bound is not None:
            bound = sign * min(sign * bound, sign * objective)
            gap = abs(objective - bound) / max(abs(objective), gap_floor(problem.model.program))
    return attrs.evolve(
        result,
        objective=objective,
        bound=bound,
        gap=gap,
        solution=Solution(zip(result.solution, best.tolist(), strict=False)),
        scenarios=scenario_summaries(problem, stages.lineage, best),
    )
