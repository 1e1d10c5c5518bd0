"""The programme along the tree, against trying every choice of columns."""

import itertools
import math

import numpy as np
import pytest

from tests.instances import all_points
from treecrg import Block, Problem, binary, total
from treecrg.core.crg.coupling import Coupling
from treecrg.core.crg.tree_dp import TreeDp
from treecrg.encodings import Vertex
from treecrg.numerics.bits import pack
from treecrg.structure import Trees


def random_tree(rng, width):
    held, blocks = [], []
    for block in range(4):
        inherited = list(rng.permutation(held[rng.integers(block)])[:width]) if block else []
        held.append(inherited + [f"x{block}_{i}" for i in range(width + 1)])
        blocks.append(Block(f"B{block}", [total(map(binary, held[-1])) >= 1]))
    problem = Problem(blocks)
    return Trees(problem.model, problem.partition).binary


def agree(tree, flags, choice):
    """Whether the chosen columns are equal wherever they meet on a boundary. A wildcard meets nothing."""
    met = {}
    for edge in tree.edges:
        for block in (edge.parent, edge.child):
            if choice[block] < len(flags[block]):
                signature = flags[block][choice[block], edge.positions(block)]
                if (met.setdefault((edge.parent, edge.in_parent.tobytes()), signature) != signature).any():
                    return False
    return True


def totals_by_choice(tree, flags, costs, wildcards):
    """A block's last choice is its wildcard."""
    options = [[*cost, wildcard] for cost, wildcard in zip(costs, wildcards, strict=True)]
    return {
        choice: sum(own[index] for own, index in zip(options, choice, strict=True))
        for choice in itertools.product(*(range(len(own)) for own in options))
        if agree(tree, flags, choice)
    }


@pytest.mark.parametrize("width", [0, 1, 3, 70])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("wild", [False, True])
def test_the_best_matching_and_every_marginal(width, seed, wild):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, width)
    # Columns are cut from a few whole points, so that even wide ones sometimes agree.
    points = rng.random((3, tree.program.num_columns)) < 0.5
    flags = [points[rng.integers(3, size=4)][:, node.columns] for node in tree.nodes]
    costs = [np.where(rng.random(4) < 0.15, math.inf, rng.normal(size=4)) for _ in tree.nodes]
    coupling = Coupling(tree, [np.arange(len(node.columns)) for node in tree.nodes], Vertex())
    matching = TreeDp(coupling, list(map(pack, flags)))
    wildcards = rng.normal(size=4) if wild else np.full(4, math.inf)
    for _ in range(2):
        totals = totals_by_choice(tree, flags, costs, wildcards)
        least = min(totals.values(), default=math.inf)
        assert matching.solve(costs, wildcards) == pytest.approx(least)
        for block, marginals in enumerate(matching.marginals()):
            for index, marginal in enumerate(marginals):
                through = [value for choice, value in totals.items() if choice[block] == index]
                assert marginal == pytest.approx(min(through, default=math.inf))
        if least < math.inf and not wild:
            for chosen, own, index in zip(matching.choice(), flags, min(totals, key=totals.get), strict=True):
                assert (chosen == pack(own[index])).all()
        kept = [rng.random(len(cost)) < 0.8 for cost in costs]
        matching.keep(kept)
        flags, costs = (
            [own[mask] for own, mask in zip(lists, kept, strict=True)] for lists in (flags, costs)
        )


@pytest.mark.parametrize("seed", range(40))
def test_lists_that_follow_their_guides_never_hide_a_better_matching(seed):
    """Each list is the least that its ceiling and guides ask for, and the lists are raised in any order."""
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, 2)
    columns = [pack(all_points(len(node.columns))) for node in tree.nodes]
    costs = [rng.exponential(3, len(own)) for own in columns]
    coupling = Coupling(tree, [np.arange(len(node.columns)) for node in tree.nodes], Vertex())
    optimum, matching = TreeDp(coupling, columns).solve(costs), TreeDp(coupling)
    listed, ceilings = [np.zeros(0) for _ in costs], np.array([own.min() for own in costs])
    for block in rng.integers(4, size=30).tolist():
        assert matching.solve(listed, ceilings) <= optimum + 1e-9
        guides, _ = matching.guides_for(block, rng.uniform(0, 3, 4), most=3)
        bits = len(tree.nodes[block].columns)
        ceilings[block] += rng.exponential(0.5)
        wanted = costs[block] - sum(g.discounts_of(columns[block], bits) for g in guides) < ceilings[block]
        matching.replace({block: columns[block][wanted]}, {block: guides})
        listed[block] = costs[block][wanted]
