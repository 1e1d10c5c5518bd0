"""What each scenario would cost if it were known from the start: the wait-and-see problems."""

import math

import attrs
import numpy as np

from treecrg.analysis.branching import Gated
from treecrg.analysis.constraints import Constraints
from treecrg.analysis.stages import Stages
from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.model.problem import Problem
from treecrg.numerics.arrays import Floats
from treecrg.numerics.incidence import by_label
from treecrg.runtime.budget import Budget


class WaitAndSee:
    """`lower` and `upper` bound each likely scenario's least cost, as minimised."""

    def __init__(self, problem: Problem, stages: Stages, costs: Floats) -> None:
        """`costs` are the scenarios' under any one solution, or infinite."""
        self._constraints, self._stages = Constraints(problem), stages
        assert self._constraints.blocks is not None
        self._by_node = by_label(self._constraints.blocks, len(stages.constants))
        self.lower, self.upper = np.full(len(costs), -np.inf), costs.copy()
        self.is_solved = np.zeros(len(costs), dtype=bool)

    def solve(self, backend: Backend, budget: Budget, gap: float) -> None:
        """Each gets an equal part of the time, and those that it cuts short share what the others left."""
        for _ in range(2):
            waiting = np.flatnonzero(~self.is_solved).tolist()

            def solve_one(place: int, waiting: list[int] = waiting) -> None:
                if not budget.spent():
                    turns = math.ceil((len(waiting) - place) / budget.workers)
                    options = MipOptions(limits=budget.limits(budget.remaining / turns), gap=gap)
                    self._solve(waiting[place], backend, options)

            budget.map(solve_one, range(len(waiting)))

    def _solve(self, at: int, backend: Backend, options: MipOptions) -> None:
        (part, constant), unit = self._alone(int(self._stages.leaves[at])), self._constraints.scaling.cost
        # A relative gap would not see the constant.
        found = part.solve(backend, attrs.evolve(options, gap=0.0) if constant else options)
        if found.outcome is Outcome.UNBOUNDED:
            self.upper[at] = -np.inf
        elif found.outcome is not Outcome.INFEASIBLE:
            costs = (unit * part.program.cost @ each + constant for each in found.solutions)
            self.upper[at] = min([self.upper[at], *costs])
            bound = unit * max(found.bound, part.program.least_cost) + constant
            self.lower[at] = min(max(self.lower[at], bound), self.upper[at])
        self.is_solved[at] = found.outcome in (Outcome.OPTIMAL, Outcome.UNBOUNDED)

    def _alone(self, leaf: int) -> tuple[Gated, float]:
        """The constraints and the costs of the nodes from the root to a leaf, and their constant."""
        stages, path = self._stages, [leaf]
        while path[-1]:
            path.append(int(stages.lineage.parents[path[-1]]))
        constraints, scaling = self._constraints, self._constraints.scaling
        kept, costs = np.concatenate([self._by_node[node] for node in path]), stages.costs[path]
        columns = np.union1d(constraints.columns_in(kept), costs.indices)
        cost = np.bincount(np.searchsorted(columns, costs.indices), costs.data, len(columns))
        scaled = cost * scaling.columns[columns] / scaling.cost
        own = attrs.evolve(constraints.rows(kept, columns), cost=scaled)
        return constraints.part(kept, columns, own), float(stages.constants[path].sum())
