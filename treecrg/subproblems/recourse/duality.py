"""Bounds from a backend's duals, by Lagrangian duality, so that they hold however inexact the duals are."""

import attrs
import numpy as np

from treecrg.backends.protocol import Lp, LpSolution, Outcome
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped

_NOISE = 1e-13
WORK_A_CALL, WORK_AN_ENTRY = 300_000, 200
"""The backend reports no work, so its LPs count as so much. A unit is about one step of an inner loop."""


@attrs.frozen(eq=False)
class Dual:
    """`bound` is the least of `reduced @ x + duals @ activities` within the bounds of both."""

    bound: float
    reduced: Floats
    duals: Floats


def dual_of(program: Program, solution: LpSolution) -> Dual:
    """A variable with no bound on the side that its reduced cost points to is trusted to be in its place."""
    sides = np.where(solution.duals > 0, program.row_lower, program.row_upper)
    duals = np.where(np.isfinite(sides), solution.duals, 0.0)
    transposed = program.matrix.T
    reduced = program.cost - transposed @ duals
    ends = np.where(reduced > 0, program.lower, program.upper)
    noise = np.isinf(ends) | (np.abs(reduced) <= _NOISE * (abs(transposed) @ np.abs(duals)))
    bound = reduced @ np.where(noise, solution.primal, ends) + duals @ np.where(duals != 0, sides, 0.0)
    return Dual(float(bound), np.where(noise, 0.0, reduced), duals)


def finished(lp: Lp, budget: Budget) -> LpSolution:
    solution = lp.solve(budget.limits())
    if solution.outcome is Outcome.LIMIT:
        raise Stopped
    return solution
