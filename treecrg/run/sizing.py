"""The blocks that CRG works on: the largest that still price quickly, as their size decides everything.

Large blocks leave little gap between them but price slowly; small ones need many rounds and long lists.
"""

import math

import attrs
import numpy as np

from treecrg.model.decomposition import Tree
from treecrg.model.model import Model
from treecrg.model.partition import UNASSIGNED
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags
from treecrg.numerics.incidence import frequencies, incidence, owners, sizes
from treecrg.run.methods.catalogue import DOMINANT_SHARE
from treecrg.structure.grain import Grain
from treecrg.structure.recutting import Blocks, grain_without, linking_rows, recut
from treecrg.subproblems.pricing.choice import choose
from treecrg.subproblems.pricing.exact import Measurable
from treecrg.subproblems.pricing.kind import Block, Tools
from treecrg.subproblems.pricing.protocol import Objective

QUICK = 3e5
"""The work of one exact pricing that the blocks aim at."""
_TOLERATED = 3.0
"""Given blocks stay if their work is within this factor of the aim.

Or within its square, where the kernel is combinatorial: its work changes far faster with a block's size.
"""
_WIDER = 1.4
"""Given blocks that a kernel prices also stay if smaller ones would have boundaries so much wider."""
_SIZES = 8 * 1.3 ** np.arange(18)
_SAMPLES = 5
_NARROW = 15
"""Blocks that are priced by a search of their boundary stay if it has at most so many variables."""


def choose_blocks(model: Model, tree: Tree, tools: Tools, with_links: bool) -> Blocks | None:
    """None if the tree's own blocks are best, or if no others are to be found."""
    if not tree.program.num_rows:
        return None
    links = linking_rows(tree) & with_links
    unlinked = Blocks(np.where(links, UNASSIGNED, tree.row_block))
    given = recut(model, tree, unlinked) if links.any() else tree
    if not given.num_links and len(tree.nodes) > 2:
        links, given = links & False, tree
    fallback, tools = unlinked if given.num_links else None, attrs.evolve(tools, cluster=None)
    lengths = np.array([node.program.num_columns for node in given.nodes])
    sample = [Block(given.nodes[block].program, given.shared_in(block)) for block in _picked(lengths)]
    is_split = lengths.max() <= DOMINANT_SHARE * tree.program.num_columns
    choices = [choose(block) for block in sample]
    is_narrow = all(len(block.shared) <= _NARROW and not block.program.binary.all() for block in sample)
    if is_split and is_narrow and all(choice.spreads_itself for choice in choices):
        return fallback
    tolerated = _TOLERATED ** (1 + all(choice.combinatorial for choice in choices))
    effort = _effort(sample, tools) if is_split else math.inf
    if QUICK / tolerated <= effort <= QUICK * tolerated or not (grain := grain_without(tree.program, links)):
        return fallback
    size, own_effort = _best_size(grain, tree.program, links, tools)
    blocks = _blocks(grain, links, size)
    assert blocks.parents is not None
    width = np.mean([float(edge.width) for edge in given.edges] or [math.inf])
    widens = grain.typical_cut(size) > _WIDER * width
    if len(blocks.parents) < 2 or (is_split and (own_effort == math.inf or (widens and effort < math.inf))):
        return fallback
    return fallback if effort < QUICK and own_effort < effort else blocks


def _best_size(grain: Grain, program: Program, links: Flags, tools: Tools) -> tuple[float, float]:
    """The size whose work is nearest the aim, and that work. It climbs or falls from a middling size."""
    efforts, step = {}, len(_SIZES) // 3
    while 0 <= step < len(_SIZES) and step not in efforts:
        blocks = _blocks(grain, links, _SIZES[step])
        efforts[step] = _effort(_sample(program, blocks), tools) if blocks.of_row.max() else math.inf
        step += 1 if efforts[step] < QUICK else -1
    best = min(efforts, key=lambda step: (abs(math.log(efforts[step] / QUICK) + 0.3), step))
    return float(_SIZES[best]), efforts[best]


def _blocks(grain: Grain, links: Flags, size: float) -> Blocks:
    of_row = np.full(len(links), UNASSIGNED)
    of_row[~links], parents = grain.blocks(size)
    return Blocks(of_row, parents)


def _sample(program: Program, blocks: Blocks) -> list[Block]:
    """Nearly as the tree would have them, without the time that building it takes."""
    placed, count = np.flatnonzero(blocks.of_row != UNASSIGNED), blocks.of_row.max() + 1
    rows = incidence(blocks.of_row[placed], placed, (count, program.num_rows))
    matrix = program.matrix[placed]
    held = incidence(blocks.of_row[placed][owners(matrix)], matrix.indices, (count, program.num_columns))
    holders, picked = frequencies(held), _picked(sizes(held))
    split = attrs.evolve(program, cost=program.cost / holders.clip(min=1))
    own = [(rows[[block]].indices, held[[block]].indices) for block in picked]
    return [Block(split.restricted(*pair), np.flatnonzero(holders[pair[1]] > 1)) for pair in own]


def _picked(lengths: np.ndarray) -> np.ndarray:
    """Spread over the larger half of the blocks, which take most of the time."""
    places = np.linspace(0, len(lengths) // 2, _SAMPLES).astype(int)
    return np.argsort(-lengths, kind="stable")[np.unique(places)]


def _effort(sample: list[Block], tools: Tools) -> float:
    """The geometric mean of the work of pricing each block at its own cost."""

    def measure(block: Block) -> float:
        pricer = choose(block).build(attrs.evolve(tools, common={}))
        if not isinstance(pricer, Measurable):
            return math.inf
        return pricer.effort(Objective.own_cost(len(pricer.keys)), 10 * QUICK)

    return math.exp(np.mean(np.log(tools.budget.map(measure, sample))))
