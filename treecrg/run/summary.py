"""From the state in which a run ended to its `Result`."""

import math

import attrs
import numpy as np

from treecrg.backends.protocol import Backends
from treecrg.model.conditions import own_variables
from treecrg.model.expressions.values import Solution
from treecrg.model.names import Picked
from treecrg.model.outcomes import Lineage, node_costs
from treecrg.model.outline import Outline
from treecrg.model.problem import Problem
from treecrg.numerics.arrays import Floats
from treecrg.run.config import as_used
from treecrg.run.deferred import NamedValues, Table
from treecrg.run.planning import Plan
from treecrg.run.result import BlockSummary, Result, ScenarioSummary
from treecrg.run.settings import Settings
from treecrg.runtime.budget import Budget
from treecrg.runtime.monitor import Monitor
from treecrg.runtime.progress import Status
from treecrg.runtime.version import VERSION


def begin_result(
    status: Status, reason: str, method: str, settings: Settings, backends: Backends, budget: Budget
) -> Result:
    """What can be said without the model."""
    used = attrs.astuple(backends, recurse=False)
    return Result(
        status=status,
        seconds=budget.elapsed,
        method=method,
        reason=reason,
        versions={"treecrg": VERSION} | {backend.name: backend.version for backend in used},
        settings=as_used(settings),
    )


def summarise(result: Result, problem: Problem, monitor: Monitor, plan: Plan | None) -> Result:
    """The result, with what the monitor holds. Its model may have more variables than the user's problem."""
    model, partition, history = problem.model, problem.partition, tuple(monitor.history)
    bounded = result.status not in (Status.INFEASIBLE, Status.UNBOUNDED)
    solution = first_stage = None
    lineage, names = Lineage.of(model, partition), own_variables(model)
    values = monitor.solution[: len(model.variables)]
    if bounded and monitor.has_solution:
        solution = NamedValues(names, values[: len(names)])
        if partition and partition.source == "scenarios" and partition.column_block is not None:
            first = np.flatnonzero(partition.column_block[: len(names)] == 0).tolist()
            first_stage = Solution((names[at], float(values[at])) for at in first)
    rows_by_edge = monitor.rows_by_edge.get(plan.blocks) if plan and monitor.rows_by_edge else None
    return attrs.evolve(
        result,
        objective=monitor.reported(monitor.incumbent) if bounded else None,
        bound=monitor.reported(monitor.bound) if bounded else None,
        gap=monitor.gap if bounded and math.isfinite(monitor.gap) else None,
        solution=solution,
        first_stage=first_stage,
        scenarios=scenario_summaries(problem, lineage, None if solution is None else values),
        iterations=len(history),
        columns=history[-1].columns if history else 0,
        rows=history[-1].rows if history else 0,
        phases=dict(monitor.phases),
        notes=tuple(monitor.notes),
        model=model.name,
        sense=model.sense,
        blocks=_block_summaries(plan.outline, rows_by_edge) if plan else (),
        history=history,
        lineage=lineage,
    )


def scenario_summaries(
    problem: Problem, lineage: Lineage | None, values: Floats | None
) -> tuple[()] | Table[ScenarioSummary]:
    partition = problem.partition
    if lineage is None or partition is None or partition.probabilities is None:
        return ()
    costs = np.full(len(lineage.labels), np.nan)
    if values is not None:
        costs = lineage.accumulated(node_costs(partition, values))
    leaves = lineage.leaves
    columns = {
        "name": Picked(lineage.labels, leaves),
        "probability": partition.probabilities[leaves],
        "cost": np.ma.masked_invalid(costs[leaves] + 0.0),
    }
    return Table(ScenarioSummary, columns)


def _block_summaries(blocks: Outline, rows_by_edge: list[int] | None) -> Table[BlockSummary]:
    columns = {
        "name": blocks.names,
        "parent": np.ma.masked_less(blocks.parents, 0),
        "variables": blocks.variables,
        "rows": blocks.rows,
        "boundary": blocks.boundaries,
        "generated_rows": [None, *rows_by_edge] if rows_by_edge else [None] * len(blocks.names),
    }
    return Table(BlockSummary, columns)
