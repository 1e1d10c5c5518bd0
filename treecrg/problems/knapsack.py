"""The temporal knapsack problem: tasks that each hold some of a resource for an interval."""

import numpy as np
from scipy import sparse

from treecrg.model.model import build_model
from treecrg.model.partition import Partition
from treecrg.model.problem import Problem, flat_problem
from treecrg.problems.arguments import generator_for, require_size, require_whole

_CAPACITY_PER_TASK = 14
_LARGEST_WEIGHT = 99
_TURNOVER = 0.1
"""The mean share of the active tasks that end with a period."""


def temporal_knapsack(
    *, periods: int = 640, overlap: int = 30, block_rows: int = 32, seed: int = 0
) -> Problem:
    """Choose the most profitable tasks that fit the resource in every period. Profits follow the weights.

    Args:
        overlap: The tasks that are active in each period. After it some end, and as many begin.
        block_rows: The consecutive periods in each block; the blocks lie on a path.
    """
    require_whole("periods", periods, 1, 1_000_000)
    require_whole("overlap", overlap, 1, 10_000)
    require_whole("block_rows", block_rows, 1, 1_000_000)
    require_size(int(periods) * int(overlap))
    rng = generator_for(seed)
    active, tasks = np.tile(np.arange(overlap), (periods, 1)), int(overlap)
    turnovers = 1 + rng.binomial(overlap - 1, max(_TURNOVER - 1 / overlap, 0), periods - 1)
    for period, count in enumerate(turnovers.tolist(), start=1):
        active[period] = active[period - 1]
        active[period, rng.choice(overlap, count, replace=False)] = tasks + np.arange(count)
        tasks += count
    weight = rng.integers(10, _LARGEST_WEIGHT + 1, tasks)
    starts = overlap * np.arange(periods + 1)
    model = build_model(
        variables=[f"task[{task}]" for task in range(tasks)],
        rows=[f"period[{period}]" for period in range(periods)],
        cost=weight + rng.integers(0, 20, tasks),
        lower=0,
        upper=1,
        integer=True,
        matrix=sparse.csr_array((weight[active].ravel(), active.ravel(), starts), (periods, tasks)),
        row_lower=-np.inf,
        row_upper=max(_CAPACITY_PER_TASK * overlap, _LARGEST_WEIGHT),
        sense="max",
        name="temporal-knapsack",
    )
    firsts = range(0, periods, block_rows)
    partition = Partition(
        names=[f"periods {first} to {min(first + block_rows, periods) - 1}" for first in firsts],
        row_block=np.arange(periods) // block_rows,
        parents=np.arange(len(firsts)) - 1,
        source="blocks",
    )
    return flat_problem(model, partition)
