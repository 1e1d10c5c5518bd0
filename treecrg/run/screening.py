"""What can be told about a model at a glance: its plainest bound, why it has no solution, or no limit."""

import time

import attrs
import numpy as np

from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.core.monolithic import solve_whole
from treecrg.errors import SolverError
from treecrg.model.conditions import row_name
from treecrg.model.problem import Problem
from treecrg.numerics.tolerances import FEASIBILITY, ZERO
from treecrg.presolve.scaling import Scaling
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Infeasible, Stopped
from treecrg.runtime.monitor import Monitor


class Evident(Infeasible):
    """The message already names the user's own variable or row."""


def screen(monitor: Monitor) -> None:
    """Name a variable or row that cannot hold on its own, and prove the bound that variables' bounds give."""
    model = monitor.model
    program = model.program
    crossed = np.flatnonzero(program.lower > program.upper)
    for column in crossed[program.lower[crossed] > program.upper[crossed] + FEASIBILITY]:
        raise Evident(f"no value lies within the bounds of variable {model.variables[int(column)]!r}")
    least, most = program.least_activity(), -program.least_activity(-1.0)
    low, high = np.maximum(least, program.row_lower, out=least), np.minimum(most, program.row_upper, out=most)
    rows = np.flatnonzero(low > high)
    for row in rows[low[rows] > high[rows] + FEASIBILITY + ZERO * np.abs(high[rows])]:
        raise Evident(f"row {row_name(model, int(row))!r} cannot hold within the bounds of its variables")
    monitor.prove(program.least_cost)
    if not program.num_columns:
        monitor.offer(program.cost)


def explain(proof: Infeasible, problem: Problem, backend: Backend, budget: Budget, seconds: float) -> str:
    """Why a model that is proved infeasible has no solution, in the user's terms.

    A method's blocks hold copies of their neighbours' rows, so the one where it fails need not be at fault.
    """
    program, partition = problem.model.program, problem.partition
    if isinstance(proof, Evident):
        return str(proof)
    if partition is None or not program.can_expand:
        return "the model has no solution"
    deadline = time.monotonic() + seconds
    for block, name in enumerate(partition.names):
        if budget.spent() or time.monotonic() > deadline:
            break
        rows = np.flatnonzero(partition.row_block == block)
        own = program.restricted(rows, np.unique(program.matrix[rows].indices))
        mip = backend.mip(Scaling.of(attrs.evolve(own, cost=np.zeros(own.num_columns))).program)
        limits = budget.limits(deadline - time.monotonic())
        if mip.solve(MipOptions(limits=limits)).outcome is Outcome.INFEASIBLE:
            return f"block {name!r} has no solution"
    return "no solution suits all the blocks at once"


def require_unbounded(monitor: Monitor, backend: Backend, seed: int) -> None:
    """A method has met a cost that falls without end. The verdict needs a checked ray, and a solution."""
    model, budget = monitor.model, monitor.budget
    outcome = backend.lp(model.program).solve(budget.limits()).outcome
    if outcome is Outcome.LIMIT:
        raise Stopped
    if outcome is Outcome.INFEASIBLE:
        raise Infeasible("the linear relaxation has no solution")
    if outcome is Outcome.OPTIMAL:
        raise SolverError("a part of the model seemed unbounded, yet the whole is not; try another backend")
    if not monitor.has_solution:
        free = attrs.evolve(model.program, cost=np.zeros(model.program.num_columns))
        probe = Monitor(attrs.evolve(model, program=free), budget)
        solve_whole(probe, backend, seed)
        if not probe.has_solution:
            raise Stopped
