"""A block whose solutions are the stable sets of a graph, priced exactly by the packing kernel."""

from typing import TYPE_CHECKING

import numpy as np

from treecrg.numerics.bits import pack, unpack
from treecrg.numerics.tolerances import ROUNDING
from treecrg.subproblems.pricing.binary.pricer import BinaryPricer
from treecrg.subproblems.pricing.binary.side_rows import with_side_rows
from treecrg.subproblems.pricing.exact import ExactPricer
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import Objective, Request
from treecrg.subproblems.pricing.shapes import are_cliques, binding_rows, conflict_graph

if TYPE_CHECKING:
    from treecrg.subproblems.pricing.packing.kernel import StableSetSearch


def fit(block: Block) -> Choice | None:
    program = block.program
    if not program.binary.all() or program.num_columns**2 > TUNED.largest_stack:
        return None
    rows, limits = binding_rows(program, with_lower_bounds=True)
    return with_side_rows("packing", block, rows, limits, are_cliques(rows, limits, program), PackingPricer)


class PackingPricer(ExactPricer, BinaryPricer):
    def __init__(self, block: Block, tools: Tools) -> None:
        super().__init__(block, tools)
        self._adjacent, self._allowed = conflict_graph(block.program)

    def begin(self, objective: Objective, request: Request) -> "StableSetSearch":
        from treecrg.subproblems.pricing.packing import kernel as packing

        interior = ~objective.terms.in_products
        interior[objective.terms.singles] = False
        terms, weights, rewards = objective.terms, -self._linear(objective), -objective.nonlinear
        ones, zeros = unpack(terms.ones, terms.bits), unpack(terms.zeros, terms.bits)
        is_pair = (ones.sum(axis=1) == 2) & ~zeros.any(axis=1)
        pairs = np.zeros(self._adjacent.shape)
        np.add.at(pairs, tuple(np.nonzero(ones[is_pair])[1].reshape(-1, 2).T), rewards[is_pair])
        pairs += pairs.T
        order = packing.search_order(self._adjacent, weights, pairs)
        pairs, others = pairs[np.ix_(order, order)], ~is_pair & (rewards != 0)
        graph = packing.Graph(
            names=order,
            neighbours=pack(self._adjacent[np.ix_(order, order)]),
            greedy=pack((self._allowed & interior & (weights > 0))[order]),
            pairs=pairs,
            partners=pack(np.tril(pairs > 0)),
            ones=pack(ones[others][:, order]),
            zeros=pack(zeros[others][:, order]),
            coefficients=rewards[others],
            noise=ROUNDING * float(max(weights.max(initial=0.0), rewards.max(initial=0.0))),
        )
        candidates = pack((self._allowed & ~(interior & (weights <= 0)))[order])
        places = np.argsort(order)
        guides = [guide._replace(positions=places[guide.positions]) for guide in request.scope.guides]
        return packing.StableSetSearch(graph, weights[order], candidates, request, guides)
