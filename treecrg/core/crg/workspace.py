"""What the steps of the loop share."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from treecrg.core.crg.coupling import Coupling
from treecrg.core.crg.goal import Goal, Witness
from treecrg.core.crg.masters.protocol import Duals, Prices
from treecrg.core.crg.pool import Pool
from treecrg.core.crg.provisional import Refiner
from treecrg.encodings.protocol import Encoding
from treecrg.model.decomposition import Tree
from treecrg.numerics.arrays import Floats, Words
from treecrg.numerics.tolerances import ROUNDING
from treecrg.runtime import work
from treecrg.runtime.endings import Infeasible
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.pricing.parameters import TUNED as PRICING
from treecrg.subproblems.pricing.protocol import Objective, Pricer

Answer = TypeVar("Answer")

DISAGREEMENT = "no solutions of the blocks agree on their shared variables"


class Workspace:
    """The blocks with their pricers and pools, and the rows between them. Values are in the tree's terms."""

    def __init__(
        self,
        tree: Tree,
        pricers: Sequence[Pricer],
        encoding: Encoding[Any],
        monitor: Monitor,
        seed: int,
        goal: Goal | None = None,
        name: str = "crg",
    ) -> None:
        self.tree, self.pricers, self.monitor, self.budget = tree, pricers, monitor, monitor.budget
        self.coupling = Coupling(tree, [pricer.keys for pricer in pricers], encoding)
        self.pools = [Pool(*pair) for pair in zip(pricers, self.coupling.singles, strict=True)]
        self.blocks = range(len(tree.nodes))
        # One stream for each block, so that results do not depend on the order in which threads run.
        self.rng, *self.rngs = np.random.default_rng(seed).spawn(1 + len(tree.nodes))
        self.refiner = Refiner(pricers, self.pools, self.budget)
        self.goal, self.name = goal or Goal(), name
        self.best_columns: list[Words] = []
        self.first_duals = Duals(np.zeros(len(self.coupling)))
        self.work: dict[str, float] = defaultdict(float)

    @property
    def finished(self) -> bool:
        return self.goal.is_reached(self.monitor)

    @property
    def incumbent(self) -> float:
        return self.monitor.incumbent - self.tree.offset

    @property
    def cutoff(self) -> float:
        return self.monitor.cutoff - self.tree.offset

    @property
    def round_work(self) -> float:
        """That of the rounds, by which other work is rationed."""
        return self.work["master"] + self.work["pricing"] + self.work["separation"]

    @property
    def proof_work(self) -> float:
        return self.work["exact pricing"]

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        before = work.done()
        with self.monitor.phase(name):
            yield
        self.work[name] += work.done() - before

    def own_costs(self) -> list[Objective]:
        """The pricing objectives with no multipliers."""
        return self.coupling.objectives(np.zeros(len(self.coupling)))

    def closes(self, bound: float) -> bool:
        return self.monitor.is_closed_by(bound + self.tree.offset)

    def prove(self, bound: float) -> None:
        self.monitor.prove(bound + self.tree.offset)

    def prove_by_pricing(self, prices: Prices, minima: list[float]) -> None:
        """The Lagrangian bound: the sum of the blocks' proved minima and the constant, less a margin.

        Without the blocks' costs every solution has the value 0, so a positive bound leaves none.
        """
        for block, minimum in enumerate(minima):
            self.require_solution(block, minimum)
        bound = math.fsum(minima) + prices.constant - ROUNDING * math.fsum(map(abs, minima))
        if prices.phase_one and bound > 0:
            raise Infeasible(DISAGREEMENT)
        if not prices.phase_one and bound > -math.inf:
            self.prove(bound)
            rows, bound = self.coupling.rows, bound + self.tree.offset
            self.goal.hear(Witness(self.tree, bound, minima, rows, prices.duals.multipliers))

    def require_solution(self, block: int, bound: float) -> None:
        if bound == math.inf:
            raise Infeasible(f"block {self.tree.nodes[block].name!r} has no solution")

    def each_block(self, task: Callable[[int], Answer]) -> list[Answer]:
        return self.budget.map(task, self.blocks)

    def offer(self, values: Floats) -> None:
        """Offer a solution of the tree's program, and put its columns in the pools."""
        columns = self.adopt(values)
        if self.monitor.offer(self.tree.recover(values)):
            self.best_columns = columns

    def adopt(self, values: Floats) -> list[Words]:
        """Put the columns of a solution of the tree's program in the pools, and return them."""
        columns = [self.pricers[b].adopt(values[node.columns]) for b, node in enumerate(self.tree.nodes)]
        for pool, column in zip(self.pools, columns, strict=True):
            pool.add(column[None])
        return columns

    def settle(self, columns: Sequence[Words], allowance: float = math.inf) -> None:
        """Offer the solution of matching columns, unless their costs rise by the allowance."""
        for parts in self.refiner.solutions(columns, allowance):
            if all(part is not None for part in parts):
                values = np.zeros(self.tree.program.num_columns)
                for node, part in zip(self.tree.nodes, parts, strict=True):
                    values[node.columns] = part
                self.offer(values)

    def typical_costs(self) -> Floats:
        """For each block, about what it costs to flip one of the variables that its columns record.

        A cost far above the median, and above that of every block's best column, is a penalty and left out.
        """
        least = np.abs([pool.costs.min(initial=math.inf) for pool in self.pools])
        least[np.isinf(least)] = 0.0
        levels = np.setdiff1d(np.abs(self.tree.program.cost), 0.0)
        if not len(levels):
            return np.ones(len(least))
        ordinary = max(PRICING.outlier * levels[(len(levels) - 1) // 2], least.max())
        sizes = np.zeros(len(least))
        for block, (node, pricer) in enumerate(zip(self.tree.nodes, self.pricers, strict=True)):
            costs = np.abs(node.program.cost)
            costs[costs > ordinary] = 0.0
            direct = costs[pricer.keys].sum()
            sizes[block] = max(direct, least[block]) / max(1, len(pricer.keys))
            if costs.any() and not direct:
                sizes[block] = max(sizes[block], np.median(costs[costs > 0]))
        return np.maximum(sizes, sizes.mean() / PRICING.outlier)

    def record(self, step: str, estimate: float = math.inf) -> None:
        columns = sum(map(len, self.pools))
        edges = self.coupling.row_edges[self.coupling.num_linear :]
        self.monitor.rows_by_edge[self.tree] = np.bincount(edges, minlength=len(self.tree.edges)).tolist()
        self.monitor.record(step, estimate + self.tree.offset, columns, len(edges))
