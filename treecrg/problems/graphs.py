"""Stable sets and dominating sets in random graphs on a tree (sections 6.1 to 6.3 of the paper)."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.model import Sense, build_model
from treecrg.model.partition import Partition
from treecrg.model.problem import Problem, flat_problem
from treecrg.model.spelling import suggestion
from treecrg.numerics.arrays import Indices
from treecrg.problems.arguments import MOST_VARIABLES, generator_for, require_flag, require_whole
from treecrg.problems.topologies import TOPOLOGIES, couple, parents_of, stage_weights

_PAPER_DENSITY = 500 / 4950
_WEIGHTED_DENSITY = 743 / 4950


@attrs.frozen(kw_only=True)
class _Family:
    name: str
    sense: Sense
    seed_step: int
    row_bounds: tuple[float, float]
    entries: Callable[[Indices, Indices, int], tuple[Indices, Indices, int]]
    """From a graph's edges and its order: the row and the node of each entry, and the number of rows."""


def _conflicts(tails: Indices, heads: Indices, nodes: int) -> tuple[Indices, Indices, int]:
    return np.tile(np.arange(len(tails)), 2), np.concatenate([tails, heads]), len(tails)


def _neighbourhoods(tails: Indices, heads: Indices, nodes: int) -> tuple[Indices, Indices, int]:
    own = np.arange(nodes)
    return np.concatenate([own, tails, heads]), np.concatenate([own, heads, tails]), nodes


_STABLE = _Family(name="stable-set", sense="max", seed_step=2, row_bounds=(-np.inf, 1), entries=_conflicts)
_DOMINATING = _Family(
    name="dominating-set", sense="min", seed_step=1, row_bounds=(1, np.inf), entries=_neighbourhoods
)


def stable_set(
    topology: str,
    coupling: int,
    *,
    stochastic: bool = False,
    weighted: bool = False,
    blocks: int = 15,
    nodes: int = 100,
    edges: int | None = None,
    seed: int = 0,
) -> Problem:
    """A maximum stable set in one random graph for each block. The defaults are the paper's.

    Args:
        topology: The tree of blocks: "star", "path", "binary" or "random".
        coupling: How many variables neighbouring blocks share.
        stochastic: Scale each block's weights by its stage, on a star or a binary tree.
        weighted: Draw node weights from 1 to 10, as in the instances that the paper's authors published.
        edges: In each graph. The default keeps the density of 500 on 100 nodes, or of 743 when weighted.
    """
    return _generate(_STABLE, topology, coupling, stochastic, weighted, blocks, nodes, edges, seed)


def dominating_set(
    topology: str,
    coupling: int,
    *,
    stochastic: bool = False,
    weighted: bool = False,
    blocks: int = 15,
    nodes: int = 100,
    edges: int | None = None,
    seed: int = 0,
) -> Problem:
    """A minimum dominating set in one random graph for each block. See `stable_set` for the arguments."""
    return _generate(_DOMINATING, topology, coupling, stochastic, weighted, blocks, nodes, edges, seed)


def _generate(
    family: _Family,
    topology: str,
    coupling: int,
    stochastic: bool,
    weighted: bool,
    blocks: int,
    nodes: int,
    edges: int | None,
    seed: int,
) -> Problem:
    if topology not in TOPOLOGIES:
        raise InputError(f"unknown topology {topology!r}; {suggestion(str(topology), TOPOLOGIES)}")
    require_flag("stochastic", stochastic)
    require_flag("weighted", weighted)
    # A stream of its own, so that the tree says nothing about the first block's graph.
    rng = generator_for(seed).spawn(1)[0]
    edges = _checked_edges(blocks, nodes, edges, _WEIGHTED_DENSITY if weighted else _PAPER_DENSITY)
    require_whole("coupling", coupling, 0, nodes)
    seeds = [seed + family.seed_step * block for block in range(blocks)]
    weights = np.ones((blocks, nodes))
    if weighted:
        weights *= [np.random.default_rng(own).integers(1, 11, nodes) for own in seeds]
    if stochastic:
        weights *= stage_weights(topology, int(blocks))[:, None]

    parents = parents_of(topology, blocks, rng)
    origins, column = np.unique(couple(topology, parents, nodes, coupling, rng), return_inverse=True)
    parts = []
    for own, columns in zip(seeds, column.reshape(blocks, nodes), strict=True):
        row, node, count = family.entries(*_random_graph(nodes, edges, own), nodes)
        parts.append(sparse.csr_array((np.ones(len(row)), (row, columns[node])), (count, len(origins))))
    model = build_model(
        variables=[f"x{origin // nodes}_{origin % nodes}" for origin in origins.tolist()],
        rows=[f"r{row}" for row in range(blocks * count)],
        cost=np.bincount(column.ravel(), weights.ravel()),
        lower=0,
        upper=1,
        integer=True,
        matrix=sparse.vstack(parts, format="csr"),
        row_lower=family.row_bounds[0],
        row_upper=family.row_bounds[1],
        sense=family.sense,
        name=f"{family.name}-{topology}{'-stochastic' * int(stochastic)}{'-weighted' * int(weighted)}"
        f"-q{coupling}-s{seed}",
    )
    partition = Partition(
        names=[str(block + 1) for block in range(blocks)],
        row_block=np.repeat(np.arange(blocks), count),
        column_block=origins // nodes,
        parents=parents,
        source="blocks",
    )
    return flat_problem(model, partition)


def _checked_edges(blocks: int, nodes: int, edges: int | None, density: float) -> int:
    require_whole("blocks", blocks, 1, MOST_VARIABLES)
    require_whole("nodes", nodes, 1, MOST_VARIABLES)
    pairs = int(nodes) * (int(nodes) - 1) // 2
    edges = round(density * pairs) if edges is None else edges
    require_whole(f"edges, on {nodes} nodes,", edges, 0, pairs)
    if int(blocks) * int(nodes + edges) > MOST_VARIABLES:
        raise InputError(
            f"{blocks} blocks of {nodes} nodes and {edges} edges pass the limit of {MOST_VARIABLES:,} in all"
        )
    return edges


def _random_graph(nodes: int, edges: int, seed: int) -> tuple[Indices, Indices]:
    """Both ends of each edge, drawn from the pairs of nodes in lexicographic order."""
    starts = np.concatenate([[0], np.cumsum(np.arange(nodes - 1, 0, -1))])
    pairs = np.random.default_rng(seed).choice(starts[-1], edges, replace=False)
    tails = np.searchsorted(starts, pairs, side="right") - 1
    return tails, tails + 1 + pairs - starts[tails]
