"""A block whose rows each ask for one of their variables, priced exactly by the covering kernel."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from treecrg.model.granularity import objective_step
from treecrg.subproblems.pricing.binary.pricer import BinaryPricer
from treecrg.subproblems.pricing.binary.side_rows import with_side_rows
from treecrg.subproblems.pricing.exact import ExactPricer
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import Goal, Objective, Request
from treecrg.subproblems.pricing.shapes import are_covers, binding_rows

if TYPE_CHECKING:
    from treecrg.subproblems.pricing.covering.kernel import CoverSearch


def fit(block: Block) -> Choice | None:
    program, count = block.program, block.program.num_columns
    if not program.binary.all() or 2 * count**2 > TUNED.largest_stack:
        return None
    rows, limits = binding_rows(program)
    if 2 * count * sum(rows.shape) > TUNED.largest_stack:
        return None
    return with_side_rows("covering", block, rows, limits, are_covers(rows, limits), CoveringPricer)


class CoveringPricer(ExactPricer, BinaryPricer):
    def __init__(self, block: Block, tools: Tools) -> None:
        super().__init__(block, tools)
        self._covered = -binding_rows(block.program)[0]

    def begin(self, objective: Objective, request: Request) -> "CoverSearch":
        from treecrg.subproblems.pricing.covering import kernel as covering

        program, terms, linear = self._program, objective.terms, self._linear(objective)
        ones, zeros, coefficients = objective.products
        telling = attrs.evolve(terms, ones=ones, zeros=zeros).in_products
        # The best column alone need not be told from others by a variable that no multiplier touches.
        telling[terms.singles] |= objective.linear[terms.singles] != 0 if request.improving else True
        lower = np.where(~telling & (linear <= 0), np.maximum(program.lower, program.upper), program.lower)
        step = objective_step(attrs.evolve(program, cost=np.where(telling, 0, linear)))
        goal = Goal(linear, ones, zeros, coefficients, lower, program.upper, telling, step)
        return covering.CoverSearch(self._covered, goal, request)
