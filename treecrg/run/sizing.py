"""The blocks that CRG works on: the largest that still price quickly, as their size decides everything.

Large blocks leave little gap between them but price slowly; small ones need many rounds and long lists.
"""

import math
import os
from collections.abc import Iterator

import attrs
import numpy as np

from treecrg.core.pricer import Objective
from treecrg.model.arrays import Flags
from treecrg.model.model import Model
from treecrg.model.partition import UNASSIGNED
from treecrg.model.tree import Tree
from treecrg.pricers.choice import choose
from treecrg.pricers.exact import Measurable
from treecrg.pricers.kind import Block, Tools
from treecrg.structure.recutting import Blocks, grain_without, linking_rows, recut

QUICK, SLOW = float(os.environ.get("QUICK", 3e5)), 3e7
"""The work of one exact pricing: what the chosen blocks aim at, and what given ones may take and stay."""
_FIRST_SIZE, _GROWTH, _LAST_SIZE = 12, 1.4, 600
_SAMPLES = 7


def choose_blocks(model: Model, tree: Tree, tools: Tools, with_links: bool) -> Blocks | None:
    """None if the tree's own blocks are best, or if no others are to be found."""
    if not tree.program.num_rows:
        return None
    links = linking_rows(tree) & with_links
    given = Blocks(np.where(links, UNASSIGNED, tree.row_block))
    unlinked = recut(model, tree, given) if links.any() else tree
    if not unlinked.num_links:
        links, unlinked = links & (len(tree.nodes) < 3), tree
    fallback = given if unlinked.num_links else None
    if not os.environ.get("SIZE") and _suits(unlinked, tools):
        return fallback
    chosen = None
    for blocks, candidate in _ladder(model, tree, links):
        effort = _effort(candidate, tools, QUICK)
        if os.environ.get("SIZE"):
            print(
                "LADDER",
                len(candidate.nodes),
                _largest(candidate),
                candidate.widest_boundary,
                _effort(candidate, tools, SLOW),
            )
        if chosen is not None and effort > QUICK:
            break
        if _largest(candidate) < _largest(unlinked) or effort <= QUICK:
            chosen = blocks
    return chosen or fallback


def _suits(tree: Tree, tools: Tools) -> bool:
    """Whether given blocks are better left as they are."""
    blocks = _sample(tree)
    if len(tree.nodes) == 1 or _largest(tree) > 0.7 * tree.program.num_columns:
        return False
    choices = [choose(block) for block in blocks]
    if not all(block.program.binary.all() for block in blocks) and all(c.spreads_itself for c in choices):
        return True
    return all(choice.combinatorial for choice in choices) and 40 <= _largest(tree) <= 150


def _ladder(model: Model, tree: Tree, links: Flags) -> Iterator[tuple[Blocks, Tree]]:
    """Trees of ever larger blocks."""
    program, rows = tree.program, np.flatnonzero(~links)
    grain, count = grain_without(program, links), math.inf
    for size in (
        [float(os.environ["SIZE"])]
        if os.environ.get("SIZE")
        else _FIRST_SIZE * _GROWTH ** np.arange(math.log(_LAST_SIZE / _FIRST_SIZE, _GROWTH))
    ):
        if grain is None:
            return
        of_row, (of_row_kept, parents) = np.full(program.num_rows, UNASSIGNED), grain.blocks(size)
        of_row[rows] = of_row_kept
        if 1 < len(parents) < count:
            count, blocks = len(parents), Blocks(of_row, parents)
            yield blocks, recut(model, tree, blocks)


def _effort(tree: Tree, tools: Tools, limit: float) -> float:
    """The typical work of pricing a block at its own cost."""
    tools = attrs.evolve(tools, cluster=None, common={})

    def measure(block: Block) -> float:
        pricer = choose(block).build(tools)
        if not isinstance(pricer, Measurable):
            return math.inf
        return pricer.effort(Objective.own_cost(len(pricer.keys)), 10 * limit)

    return math.exp(np.mean(np.log(tools.budget.map(measure, _sample(tree)))))


def _sample(tree: Tree) -> list[Block]:
    """Spread over the larger half of the blocks, which take most of the time."""
    by_size = np.argsort([-node.program.num_columns for node in tree.nodes], kind="stable")
    picked = by_size[np.unique(np.linspace(0, len(by_size) // 2, _SAMPLES).astype(int))]
    return [Block(tree.nodes[block].program, tree.shared_in(block)) for block in picked]


def _largest(tree: Tree) -> int:
    return max(node.program.num_columns for node in tree.nodes)
