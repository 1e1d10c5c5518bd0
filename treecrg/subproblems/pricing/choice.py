"""Which pricer a block gets: that of the quickest kind that fits."""

from treecrg.subproblems.pricing import linearised
from treecrg.subproblems.pricing.binary import pricer as binary
from treecrg.subproblems.pricing.binary.side_rows import WITH_SIDES
from treecrg.subproblems.pricing.covering import pricer as covering
from treecrg.subproblems.pricing.general import pricer as general
from treecrg.subproblems.pricing.kind import Block, Choice
from treecrg.subproblems.pricing.mip import pricer as mip
from treecrg.subproblems.pricing.packing import pricer as packing
from treecrg.subproblems.pricing.rows import pricer as rows


def choose(block: Block) -> Choice:
    graph = packing.fit(block) or covering.fit(block)
    if graph and not graph.name.endswith(WITH_SIDES):
        return graph
    # Side rows that only define a penalty are quicker as products of the objective.
    products = linearised.fit(block)
    if products and (not graph or (products.combinatorial and WITH_SIDES not in products.name)):
        return products
    # With binaries alone, the simplex kernel beats cutting planes.
    others = (rows.fit, general.fit, binary.fit) if block.program.binary.all() else (general.fit, rows.fit)
    return graph or next(filter(None, (fit(block) for fit in others)), None) or mip.fit(block)
