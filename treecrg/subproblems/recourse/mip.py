"""One subproblem's MIP at an integer first stage."""

import attrs
import numpy as np

from treecrg.backends.protocol import Backend, MipOptions, MipSolution, Outcome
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
    free = np.flatnonzero(whole.lower != whole.upper)
    values = np.where(whole.lower == whole.upper, whole.lower, 0.0)
    program, paid = whole.holding(values, free), float(whole.cost @ values)
    limits, start = budget.limits(nodes=nodes), None if start is None else start[free]
    found = backend.mip(program).solve(MipOptions(limits=limits, cutoff=cutoff - paid, start=start))
    if found.outcome is Outcome.UNBOUNDED:
        raise UnboundedBlock
    if found.outcome is Outcome.LIMIT and (nodes is None or budget.spent()):
        raise Stopped
    if found.solutions:
        values[free] = found.solutions[0]
    return attrs.evolve(found, bound=found.bound + paid, solutions=[values] * bool(found.solutions))
