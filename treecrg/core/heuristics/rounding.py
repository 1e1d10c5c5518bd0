"""The whole model's LP bound, and solutions that round its point from the root outward, a block at a time."""

import attrs
import numpy as np

from treecrg.backends.protocol import LpSolution, Outcome
from treecrg.core.heuristics.parts import TUNED, Parts
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import ceil, floor
from treecrg.runtime.budget import BRIEF_NODES


def relax(parts: Parts) -> LpSolution | None:
    found = parts.backend.lp(parts.tree.program).solve(parts.budget.limits())
    if found.outcome is not Outcome.OPTIMAL:
        return None
    parts.monitor.prove(found.bound + parts.tree.offset)
    parts.monitor.record("relaxation")
    return found


def round_and_repair(parts: Parts, relaxed: LpSolution) -> None:
    """Until some threshold gives a solution."""
    for threshold in TUNED.thresholds:
        if (values := _rounded(parts, relaxed, threshold)) is not None:
            parts.offer(values, "rounding")
            if not parts.tree.program.integer[parts.tree.shared].all():
                parts.offer(parts.polished(values), "rounding")
            return


def _rounded(parts: Parts, relaxed: LpSolution, threshold: float) -> Floats | None:
    """Each block keeps its own rows, given the blocks above it. What it hands down stays near the LP's."""
    tree, values = parts.tree, relaxed.primal.copy()
    decided = np.zeros(len(values), dtype=bool)
    for block, node in enumerate(tree.nodes):
        own = ~decided[node.columns]
        columns = node.columns[own]
        part = node.program.holding(values[node.columns], np.flatnonzero(own))
        handed_down = tree.shared[columns]
        if steered := handed_down.any():
            prices = _prices(parts, relaxed, block, columns)
            part = _steered(part, handed_down, prices, values[columns], threshold)
        gap = 0.0 if steered else TUNED.gap * abs(float(part.cost @ values[columns]))
        found = parts.solve(part, BRIEF_NODES, gap)
        if not found.solutions:
            return None
        values[columns], decided[node.columns] = found.solutions[0], True
    return values


def _prices(parts: Parts, relaxed: LpSolution, block: int, columns: Indices) -> Floats:
    """The variables' costs, with what the LP's duals say that they are worth to the other blocks."""
    elsewhere = relaxed.duals * (parts.tree.row_block != block)
    return parts.tree.program.cost[columns] - elsewhere @ parts.by_column[:, columns]


def _steered(part: Program, handed_down: Flags, prices: Floats, point: Floats, threshold: float) -> Program:
    """An integer variable that is handed down is pulled to its rounded value, harder than any cost pulls."""
    pulled = handed_down & part.integer
    leaning = threshold - np.where(part.binary, point, point - floor(point))
    pull = 100 * (np.abs(prices).max() or 1.0)
    general = pulled & ~part.binary
    return attrs.evolve(
        part,
        cost=np.where(pulled, pull * leaning, prices),
        lower=np.where(general, np.maximum(part.lower, floor(point)), part.lower),
        upper=np.where(general, np.minimum(part.upper, ceil(point)), part.upper),
    )
