"""From the state in which a run ended to its `Result`."""

import math
from itertools import compress

import attrs
import numpy as np

from treecrg.backends.protocol import Backends
from treecrg.model.conditions import own_variables
from treecrg.model.decomposition import Decomposition
from treecrg.model.expressions.values import Solution
from treecrg.model.outcomes import Lineage, node_costs
from treecrg.model.problem import Problem
from treecrg.numerics.arrays import Floats
from treecrg.run.config import as_used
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


def summarise(result: Result, problem: Problem, monitor: Monitor, tree: Decomposition | None) -> Result:
    """The result, with what the monitor holds. Its model may have more variables than the user's problem."""
    model, partition, history = problem.model, problem.partition, tuple(monitor.history)
    bounded = result.status not in (Status.INFEASIBLE, Status.UNBOUNDED)
    solution = first_stage = None
    lineage, values = Lineage.of(model, partition), monitor.solution[: len(model.variables)]
    if bounded and monitor.has_solution:
        solution = Solution(zip(own_variables(model), values.tolist(), strict=False))
        if partition and partition.source == "scenarios" and partition.column_block is not None:
            names = compress(solution, partition.column_block == 0)
            first_stage = Solution((name, solution[name]) for name in names)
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
        blocks=_block_summaries(tree, monitor.rows_by_edge.get(tree)) if tree else (),
        history=history,
        lineage=lineage,
    )


def scenario_summaries(
    problem: Problem, lineage: Lineage | None, values: Floats | None
) -> tuple[ScenarioSummary, ...]:
    partition = problem.partition
    if lineage is None or partition is None or partition.probabilities is None:
        return ()
    costs = np.full(len(lineage.labels), np.nan)
    if values is not None:
        costs = lineage.accumulated(node_costs(partition, values))
    return tuple(
        ScenarioSummary(
            name=lineage.labels[leaf],
            probability=float(partition.probabilities[leaf]),
            cost=float(costs[leaf]) + 0.0 if math.isfinite(costs[leaf]) else None,
        )
        for leaf in lineage.leaves.tolist()
    )


def _block_summaries(tree: Decomposition, rows_by_edge: list[int] | None) -> tuple[BlockSummary, ...]:
    return tuple(
        BlockSummary(
            name=node.name,
            parent=edge.parent if edge else None,
            variables=node.program.num_columns,
            rows=node.program.num_rows,
            boundary=edge.width if edge else 0,
            generated_rows=rows_by_edge[edge.child - 1] if edge and rows_by_edge else None,
        )
        for node, edge in zip(tree.nodes, (None, *tree.edges), strict=True)
    )
