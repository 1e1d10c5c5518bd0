"""What can be told about a model at a glance: its plainest bound, and why it has no solution."""

import time

import attrs
import numpy as np

from treecrg.analysis.conflict import row_name
from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.model.problem import Problem
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Infeasible
from treecrg.runtime.monitor import Monitor

_BLAME_SECONDS = 1.0


class Evident(Infeasible):
    """The message already names the user's own variable or row."""


def screen(monitor: Monitor) -> None:
    """Name a variable or row that cannot hold on its own, and prove the bound that variables' bounds give."""
    model = monitor.model
    program = model.program
    for column in np.flatnonzero(program.lower > program.upper + FEASIBILITY):
        raise Evident(f"no value lies within the bounds of variable {model.variables[int(column)]!r}")
    least, most = program.least_activity(), -program.least_activity(-1.0)
    low, high = np.maximum(least, program.row_lower), np.minimum(most, program.row_upper)
    for row in np.flatnonzero(low > high + FEASIBILITY + 1e-9 * np.abs(high)):
        raise Evident(f"row {row_name(model, int(row))!r} cannot hold within the bounds of its variables")
    monitor.prove(program.least_cost)


def explain(proof: Infeasible, problem: Problem, backend: Backend, budget: Budget) -> str:
    """Why a model that is proved infeasible has no solution, in the user's terms.

    A method's blocks hold copies of their neighbours' rows, so the one where it fails need not be at fault.
    """
    program, partition = problem.model.program, problem.partition
    if isinstance(proof, Evident):
        return str(proof)
    if partition is None:
        return "the model has no solution"
    deadline = time.monotonic() + _BLAME_SECONDS
    for block, name in enumerate(partition.names):
        if budget.spent() or time.monotonic() > deadline:
            break
        rows = np.flatnonzero(partition.row_block == block)
        own = program.restricted(rows, np.unique(program.matrix[rows].indices))
        mip = backend.mip(attrs.evolve(own, cost=np.zeros(own.num_columns)))
        limits = budget.limits(deadline - time.monotonic())
        if mip.solve(MipOptions(limits=limits)).outcome is Outcome.INFEASIBLE:
            return f"block {name!r} has no solution"
    return "no solution suits all the blocks at once"
