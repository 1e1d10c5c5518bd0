"""What can be told about a model at a glance, before any method runs."""

import numpy as np

from treecrg.core.arrays import Floats
from treecrg.core.endings import Infeasible
from treecrg.core.monitor import Monitor
from treecrg.core.program import FEASIBILITY_TOLERANCE, Program


def screen(monitor: Monitor) -> None:
    """Name a variable or row that cannot hold on its own, and prove the bound that variables' bounds give."""
    model = monitor.model
    program = model.program
    for column in np.flatnonzero(program.lower > program.upper + FEASIBILITY_TOLERANCE):
        raise Infeasible(f"no value lies within the bounds of variable {model.variables[column]!r}")
    least, most = _least_activity(program, 1.0), -_least_activity(program, -1.0)
    low, high = np.maximum(least, program.row_lower), np.minimum(most, program.row_upper)
    for row in np.flatnonzero(low > high + FEASIBILITY_TOLERANCE + 1e-9 * np.abs(high)):
        raise Infeasible(f"row {model.rows[row]!r} cannot hold within the bounds of its variables")
    costed = program.cost != 0
    cheapest = np.where(program.cost > 0, program.lower, program.upper)
    monitor.prove(float(program.cost[costed] @ cheapest[costed]))


def _least_activity(program: Program, sign: float) -> Floats:
    matrix = program.matrix
    entries = sign * matrix.data
    extremes = np.where(entries > 0, program.lower[matrix.indices], program.upper[matrix.indices])
    rows = np.repeat(np.arange(program.num_rows), np.diff(matrix.indptr))
    return np.bincount(rows, entries * extremes, program.num_rows).astype(float)
