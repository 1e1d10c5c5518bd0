"""What the steps of the loop share."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from treecrg.core.crg.coupling import Coupling
from treecrg.core.crg.master import Duals
from treecrg.core.crg.pool import Pool
from treecrg.core.encoding import Encoding
from treecrg.core.monitor import Monitor
from treecrg.core.pricer import Attempting, Objective, Pricer
from treecrg.core.witness import Witness
from treecrg.model.arrays import Floats, Words
from treecrg.model.tree import Tree

Answer = TypeVar("Answer")


class Workspace:
    """The blocks with their pricers and pools, and the rows between them. Values are in the tree's terms."""

    def __init__(
        self, tree: Tree, pricers: Sequence[Pricer], encoding: Encoding[Any], monitor: Monitor, seed: int
    ) -> None:
        self.tree, self.pricers, self.monitor, self.budget = tree, pricers, monitor, monitor.budget
        self.coupling = Coupling(tree, [pricer.keys for pricer in pricers], encoding)
        self.pools = [Pool(*pair) for pair in zip(pricers, self.coupling.singles, strict=True)]
        self.blocks = range(len(tree.nodes))
        # One stream for each block, so that results do not depend on the order in which threads run.
        self.rng, *self.rngs = np.random.default_rng(seed).spawn(1 + len(tree.nodes))
        self.provisional = any(pricer.provisional for pricer in pricers)
        self.best_columns: list[Words] = []
        self.first_duals = Duals(np.zeros(len(self.coupling)))

    @property
    def incumbent(self) -> float:
        return self.monitor.incumbent - self.tree.offset

    @property
    def cutoff(self) -> float:
        return self.monitor.cutoff - self.tree.offset

    @property
    def round_seconds(self) -> float:
        """The time spent on rounds, by which other work is rationed."""
        return sum(self.monitor.phases.get(name, 0.0) for name in ("master", "pricing", "separation"))

    @property
    def proof_seconds(self) -> float:
        return self.monitor.phases.get("exact pricing", 0.0)

    def own_costs(self) -> list[Objective]:
        """The pricing objectives with no multipliers."""
        return self.coupling.objectives(np.zeros(len(self.coupling)))

    def prove(self, bound: float) -> None:
        self.monitor.prove(bound + self.tree.offset)

    def prove_by_pricing(self, duals: Duals, minima: list[float]) -> None:
        """Accept the blocks' proved minima under multipliers for the present rows."""
        self.prove(sum(minima))
        if witnesses := self.monitor.witnesses:
            bound, rows = sum(minima) + self.tree.offset, self.coupling.rows
            witnesses.offer(Witness(bound=bound, minima=minima, rows=rows, multipliers=duals.multipliers))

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

    def tighten(self, columns: Sequence[Words], most: int = 1) -> bool:
        """Improve the provisional costs of up to `most` columns of each block. Whether any needed it."""
        if not self.provisional:
            return False
        refined = any(self.each_block(lambda block: self.pricers[block].tighten(columns[block], most)))
        if refined:
            self._refresh()
        return refined

    def settle(self, columns: Sequence[Words], allowance: float = math.inf) -> None:
        """Raise the costs of matching columns or make them final, and offer any solution that they give."""
        if self.provisional:
            readers = [p.cost_reader(c[None]) for p, c in zip(self.pricers, columns, strict=True)]
            before = sum(float(reader()[0]) for reader in readers)
            attempts = [p.attempt if isinstance(p, Attempting) else p.settle for p in self.pricers]
            self._assemble(self.each_block(lambda block: attempts[block](columns[block], allowance)))
            if sum(float(reader()[0]) for reader in readers) > before + 1e-9 * abs(before):
                return
        self._assemble(self.each_block(lambda block: self.pricers[block].settle(columns[block], allowance)))

    def _assemble(self, parts: list[Floats | None]) -> None:
        self._refresh()
        values = np.zeros(self.tree.program.num_columns)
        for node, part in zip(self.tree.nodes, parts, strict=True):
            if part is None:
                return
            values[node.columns] = part
        self.offer(values)

    def typical_costs(self) -> Floats:
        """For each block, about what it costs to flip one of the variables that its columns record."""
        sizes = np.zeros(len(self.blocks))
        for block, (node, pool) in enumerate(zip(self.tree.nodes, self.pools, strict=True)):
            direct = np.abs(node.program.cost[self.pricers[block].keys])
            finite = np.abs(pool.costs[np.isfinite(pool.costs)])
            sizes[block] = max(direct.sum(), finite.min() if len(finite) else 0.0) / max(1, len(direct))
        return np.maximum(sizes, 0.01 * sizes.mean()) if sizes.any() else np.ones(len(sizes))

    def record(self, step: str, estimate: float = math.inf) -> None:
        columns = sum(map(len, self.pools))
        edges = self.coupling.row_edges[self.coupling.num_linear :]
        self.monitor.rows_by_edge = np.bincount(edges, minlength=len(self.tree.edges)).tolist()
        self.monitor.record(step, estimate + self.tree.offset, columns, self.coupling.num_encoded)

    def _refresh(self) -> None:
        for pricer, pool in zip(self.pricers, self.pools, strict=True):
            if pricer.provisional:
                pool.refresh()
