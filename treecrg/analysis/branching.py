"""Programs with conditions that have no big M: solved by branching on their switches."""

import math
import time
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from treecrg.backends.protocol import Backend, MipOptions, MipSolution, Outcome
from treecrg.model.conditions.gates import Gate, with_big_m
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.presolve.scaling import Scaling
from treecrg.search.tree import BoundChanges, Node, SearchTree

MOST_NODES = 1_000


@attrs.frozen(eq=False)
class Gated:
    """`program` alone is a relaxation, as the gates' rows are free in it."""

    program: Program
    gates: Sequence[Gate] = ()

    @property
    def strict(self) -> Program:
        """With every gate's row enforced, whatever its switches."""
        return with_big_m(self.program, self.gates, np.zeros(len(self.gates)))

    def scaled(self) -> tuple[Self, Scaling]:
        scaling = Scaling.of(self.strict)
        lower, upper = scaling.program.row_lower.copy(), scaling.program.row_upper.copy()
        rows = [gate.row for gate in self.gates]
        lower[rows], upper[rows] = -np.inf, np.inf
        gates = [attrs.evolve(gate, side=gate.side / scaling.rows[gate.row]) for gate in self.gates]
        return type(self)(attrs.evolve(scaling.program, row_lower=lower, row_upper=upper), gates), scaling

    def within(self, lower: Floats, upper: Floats) -> Self:
        """The gates whose switches these bounds decide are enforced, or dropped."""
        shut, undecided = list[Gate](), list[Gate]()
        for gate in self.gates:
            low, high = lower[list(gate.switches)], upper[list(gate.switches)]
            if ((low <= gate.value) & (gate.value <= high)).all():
                (shut if (low == high).all() else undecided).append(gate)
        narrower = attrs.evolve(self.program, lower=lower, upper=upper)
        return type(self)(with_big_m(narrower, shut, np.zeros(len(shut))), undecided)

    def solve(self, backend: Backend, options: MipOptions) -> MipSolution:
        return self.search(backend, options)[0]

    def search(self, backend: Backend, options: MipOptions) -> tuple[MipSolution, BoundChanges]:
        """The verdict, and bounds that decide every gate and keep the best solution, or an endless cost."""
        if not self.gates:
            return backend.mip(self.program, subproblem=False).solve(options), BoundChanges()
        root, deadline = (self.program.lower, self.program.upper), time.monotonic() + options.limits.seconds
        tree = SearchTree([Node(-math.inf, BoundChanges(), None)], depth_first=True)
        best, value, leaf = [], math.inf, BoundChanges()
        for _ in range(MOST_NODES):
            while tree and (node := tree.take()).bound >= value:
                tree.replace([node], value)
            if not tree:
                break
            lower, upper = node.changes.applied(*root)
            inside = self.within(lower, upper)
            limits = attrs.evolve(options.limits, seconds=max(0.0, deadline - time.monotonic()))
            found = Gated(inside.program).solve(backend, attrs.evolve(options, limits=limits))
            if found.outcome is Outcome.LIMIT:
                break
            point = found.solutions[0] if found.outcome is Outcome.OPTIMAL else None
            broken = (gate for gate in inside.gates if point is None or self._breaks(point, gate))
            if found.outcome is not Outcome.INFEASIBLE and (gate := next(broken, None)):
                switch = np.array([next(at for at in gate.switches if lower[at] < upper[at])])
                sides = np.zeros(1), np.ones(1)
                boxes = (BoundChanges(switch, side, side).applied(lower, upper) for side in sides)
                tree.replace(Node(found.bound, BoundChanges.between(root, box), None) for box in boxes)
                continue
            if found.outcome is Outcome.UNBOUNDED:
                return found, node.changes
            if point is not None and (cost := float(self.program.cost @ point)) < value:
                switches = np.unique([at for gate in self.gates for at in gate.switches])
                best, value, leaf = [point], cost, BoundChanges(switches, point[switches], point[switches])
            tree.prune(found.bound)
            tree.replace([])
        outcome = Outcome.LIMIT if tree else Outcome.OPTIMAL if best else Outcome.INFEASIBLE
        return MipSolution(outcome=outcome, bound=min(tree.bound, value), solutions=best), leaf

    def _breaks(self, point: Floats, gate: Gate) -> bool:
        is_shut = bool((point[list(gate.switches)] == gate.value).all())
        return is_shut and gate.excess(self.program, point, point) > FEASIBILITY
