"""A block whose rows each ask for one of their variables, priced exactly by the covering kernel."""

import attrs
import numpy as np
from scipy import sparse

from treecrg.core.backend import Backend
from treecrg.core.budget import Budget
from treecrg.core.pricer import Objective
from treecrg.kernels import covering
from treecrg.model.arrays import Indices
from treecrg.model.bits import unpack
from treecrg.model.granularity import objective_step
from treecrg.model.program import Program
from treecrg.pricers.exact import ExactPricer, Search


class CoveringPricer(ExactPricer):
    def __init__(
        self,
        program: Program,
        shared: Indices,
        backend: Backend,
        budget: Budget,
        seed: int,
        rows: sparse.csr_array,
    ) -> None:
        super().__init__(program, shared, backend, budget, seed)
        self._covered, self._shared = rows, np.isin(self.keys, shared)

    def _search(self, objective: Objective, ceiling: float, room: int, improving: bool) -> Search:
        program, terms, linear = self._program, objective.terms, self._linear(objective)
        active = objective.nonlinear != 0
        in_products = np.bitwise_or.reduce((terms.ones | terms.zeros)[active], axis=0)
        # The best column alone need not be told from others by a variable that no multiplier touches.
        telling = (objective.linear != 0) | unpack(in_products, terms.bits) if improving else self._shared
        upper = program.upper > 0.5
        problem = covering.Problem(
            rows=self._covered,
            linear=linear,
            ones=terms.ones[active],
            zeros=terms.zeros[active],
            coefficients=objective.nonlinear[active],
            lower=(program.lower > 0.5) | (upper & ~telling & (linear <= 0)),
            upper=upper,
            telling=telling,
            step=objective_step(attrs.evolve(program, cost=np.where(telling, 0, linear))),
        )
        return covering.Search(problem, ceiling, room, improving)
