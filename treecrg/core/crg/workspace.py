"""What the steps of the loop share."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from treecrg.core.crg.coupling import Coupling
from treecrg.core.crg.goal import Goal, Witness
from treecrg.core.crg.masters.protocol import Duals
from treecrg.core.crg.pool import Pool
from treecrg.core.crg.provisional import Refiner
from treecrg.encodings.protocol import Encoding
from treecrg.model.decomposition import Tree
from treecrg.numerics.arrays import Floats, Words
from treecrg.runtime import work
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.pricing.protocol import Objective, Pricer

Answer = TypeVar("Answer")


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

    def prove(self, bound: float) -> None:
        self.monitor.prove(bound + self.tree.offset)

    def prove_by_pricing(self, duals: Duals, minima: list[float]) -> None:
        """Accept the blocks' proved minima under multipliers for the present rows."""
        bound, multipliers = sum(minima) + self.coupling.constant(duals.multipliers), duals.multipliers
        if bound > -math.inf:
            self.prove(bound)
            rows, bound = self.coupling.rows, bound + self.tree.offset
            self.goal.hear(
                Witness(tree=self.tree, bound=bound, minima=minima, rows=rows, multipliers=multipliers)
            )

    def each_block(self, task: Callable[[int], Answer]) -> list[Answer]:
        return self.budget.map(task, self.blocks)

    def offer(self, values: Floats) -> None:
        """Offer a solution of the tree's program, and put its columns in the pools."""
        columns = self.adopt(values)
        if self.monitor.offer(self.tree.recover(values)):
            self.best_columns = columns

    def adopt(self, values: Floats) -> list[Words]:
        """Put the columns of a solution of the tree's program in the pools, and return them."""
        columns = [
            pricer.adopt(values[node.columns])
            for pricer, node in zip(self.pricers, self.tree.nodes, strict=True)
        ]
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
        """For each block, about what it costs to flip one of the variables that its columns record."""
        sizes = np.zeros(len(self.blocks))
        for block, (node, pool) in enumerate(zip(self.tree.nodes, self.pools, strict=True)):
            direct = np.abs(node.program.cost[self.pricers[block].keys])
            finite = pool.costs[np.isfinite(pool.costs)]
            sizes[block] = max(direct.sum(), abs(finite.min()) if len(finite) else 0.0) / max(1, len(direct))
            if not direct.any() and (others := np.abs(node.program.cost[node.program.cost != 0])).size:
                sizes[block] = max(sizes[block], np.median(others))
        return np.maximum(sizes, 0.01 * sizes.mean()) if sizes.any() else np.ones(len(sizes))

    def record(self, step: str, estimate: float = math.inf) -> None:
        columns = sum(map(len, self.pools))
        edges = self.coupling.row_edges[self.coupling.num_linear :]
        self.monitor.rows_by_edge[self.tree] = np.bincount(edges, minlength=len(self.tree.edges)).tolist()
        self.monitor.record(step, estimate + self.tree.offset, columns, self.coupling.num_encoded)
