"""A tree seen as two stages: the shared binaries, and subproblems that part once those are fixed."""

import math
from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np

from treecrg.model.decomposition import Tree
from treecrg.numerics.arrays import Floats, Indices
from treecrg.runtime.endings import Infeasible
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Host
from treecrg.subproblems.recourse.form import first_stage
from treecrg.subproblems.recourse.single import Recourse, RecourseProblem


@attrs.define(eq=False)
class Subproblem:
    """One recourse problem, standing for every block that has it.

    Attributes:
        linked: The first-stage variables in its rows.
        weight: The sum of those blocks' scales.
        copies: For each of those blocks, its variables' places in the tree's program.
    """

    name: str
    recourse: RecourseProblem
    linked: Indices
    weight: float = 0.0
    copies: list[Indices] = attrs.field(factory=list)


class InTwoStages:
    """What both baselines work with. The hub's own variables join the first stage, or form a subproblem."""

    def __init__(self, tree: Tree, host: Host, monitor: Monitor, with_hub: bool) -> None:
        self._tree, self._monitor, self._budget = tree, monitor, monitor.budget
        in_first = first_stage(tree, with_hub)
        self._columns, place = np.flatnonzero(in_first), np.cumsum(in_first) - 1
        parts: dict[bytes, Subproblem] = {}
        for node in tree.nodes:
            if not (outer := in_first[node.columns]).all():
                recourse, inner, linked = RecourseProblem.of(node.program, outer)
                linked = place[node.columns[linked]]
                key = recourse.fingerprint() + linked.tobytes()
                part = parts.setdefault(key, Subproblem(node.name, recourse, linked))
                part.weight += recourse.scale
                part.copies.append(node.columns[inner])
        first_rows = np.flatnonzero(abs(tree.program.matrix) @ ~in_first == 0)
        self._first, self._width = tree.program.restricted(first_rows, self._columns), len(self._columns)
        self._parts = list(parts.values())
        self._solvers = [host.place(partial(Recourse, part.recourse)) for part in self._parts]

    @property
    def _cutoff(self) -> float:
        return self._monitor.cutoff - self._tree.offset

    def _prove(self, bound: float, step: str, rows: int) -> None:
        if bound == math.inf:
            raise Infeasible("no choice of the shared variables suits every block")
        self._monitor.prove(bound + self._tree.offset)
        self._monitor.record(step, rows=rows)

    def _offer(self, candidate: Floats, solutions: Sequence[Floats | None]) -> bool:
        """If every subproblem has a solution. Returns whether that gave a better one of the model."""
        values = np.zeros(self._tree.program.num_columns)
        values[self._columns] = candidate
        for part, solution in zip(self._parts, solutions, strict=True):
            if solution is None:
                return False
            values[np.array(part.copies)] = solution
        return self._monitor.offer(self._tree.recover(values))
