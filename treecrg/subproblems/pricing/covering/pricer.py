"""A block whose rows each ask for one of their variables, priced exactly by the covering kernel."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from treecrg.model.granularity import objective_step
from treecrg.subproblems.pricing.binary.pricer import BinaryPricer
from treecrg.subproblems.pricing.binary.side_rows import with_side_rows
from treecrg.subproblems.pricing.exact import ExactPricer
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.protocol import WHOLE, Objective, Scope
from treecrg.subproblems.pricing.shapes import are_covers, binding_rows

if TYPE_CHECKING:
    from treecrg.subproblems.pricing.covering.kernel import Search

LARGEST_COVER = 2**21
"""The kernel's stack grows with the variables times the variables and rows."""


def fit(block: Block) -> Choice | None:
    program = block.program
    if not program.binary.all() or program.num_columns * sum(program.matrix.shape) > LARGEST_COVER:
        return None
    rows, limits = binding_rows(program)
    return with_side_rows("covering", block, rows, limits, are_covers(rows, limits), CoveringPricer)


class CoveringPricer(ExactPricer, BinaryPricer):
    def __init__(self, block: Block, tools: Tools) -> None:
        super().__init__(block, tools)
        self._covered = -binding_rows(block.program)[0].sign()

    def begin(
        self, objective: Objective, ceiling: float, room: int, improving: bool, scope: Scope = WHOLE
    ) -> "Search":
        from treecrg.subproblems.pricing.covering import kernel as covering

        program, terms, linear = self._program, objective.terms, self._linear(objective)
        active = objective.nonlinear != 0
        telling = attrs.evolve(terms, ones=terms.ones[active], zeros=terms.zeros[active]).in_products
        # The best column alone need not be told from others by a variable that no multiplier touches.
        telling[terms.singles] |= objective.linear[terms.singles] != 0 if improving else True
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
        search = covering.Search(problem, ceiling, room, improving, scope.guides)
        if scope.parts > 1:
            search.restrict(scope.part, scope.parts)
        return search
