"""One subproblem's MIP at an integer first stage."""

import numpy as np

from treecrg.backends.protocol import Backend, MipOptions, MipSolution, Outcome
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped, UnboundedBlock
from treecrg.subproblems.recourse.form import SecondStage


def solve_mip(
    point: Floats,
    cutoff: float,
    nodes: int | None,
    start: Floats | None,
    second: SecondStage,
    backend: Backend,
    budget: Budget,
) -> MipSolution:
    """The columns that the point fixes are left out."""
    whole = second.at(point)
    free = whole.lower != whole.upper
    values = np.where(free, 0.0, whole.lower)
    used, paid = whole.matrix @ values, float(whole.cost @ values)
    program = Program(
        cost=whole.cost[free],
        lower=whole.lower[free],
        upper=whole.upper[free],
        integer=whole.integer[free],
        matrix=whole.matrix[:, np.flatnonzero(free)],
        row_lower=whole.row_lower - used,
        row_upper=whole.row_upper - used,
    )
    limits, start = budget.limits(nodes=nodes), None if start is None else start[free]
    found = backend.mip(program).solve(MipOptions(limits=limits, cutoff=cutoff - paid, start=start))
    if found.outcome is Outcome.UNBOUNDED:
        raise UnboundedBlock
    if found.outcome is Outcome.LIMIT and (nodes is None or budget.spent()):
        raise Stopped
    if found.solutions:
        values[free] = found.solutions[0]
    return MipSolution(
        outcome=found.outcome, bound=found.bound + paid, solutions=[values] * bool(found.solutions)
    )
