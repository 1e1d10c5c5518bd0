"""Stable sets and dominating sets in random graphs on a tree (sections 6.1 to 6.3 of the paper)."""

import numpy as np
from scipy import sparse

from treecrg.errors import InputError, suggestion
from treecrg.model.model import build_model
from treecrg.model.partition import UNASSIGNED, Partition
from treecrg.model.problem import Problem, flat_problem
from treecrg.numerics.arrays import Floats, Indices
from treecrg.problems.arguments import MOST_VARIABLES, generator_for, require_flag, require_whole

_PAPER_DENSITY = 500 / 4950
_WEIGHTED_DENSITY = 743 / 4950
TOPOLOGIES = ("star", "path", "binary", "random")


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
    return _generate("stable-set", topology, coupling, stochastic, weighted, blocks, nodes, edges, seed)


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
    return _generate("dominating-set", topology, coupling, stochastic, weighted, blocks, nodes, edges, seed)


def _generate(
    family: str,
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
    is_stable = family == "stable-set"
    seeds = [seed + (2 if is_stable else 1) * block for block in range(blocks)]
    weights = np.ones((blocks, nodes))
    if weighted:
        weights *= [np.random.default_rng(own).integers(1, 11, nodes) for own in seeds]
    if stochastic:
        weights *= _stage_weights(topology, int(blocks))[:, None]

    child = np.arange(1, blocks)
    regular = {"star": 0 * child, "path": child - 1, "binary": (child - 1) // 2}
    # In a random tree, each parent is drawn uniformly from the blocks before its child.
    parents = np.append(UNASSIGNED, regular[topology] if topology in regular else rng.integers(child))
    origins, column = np.unique(_couple(topology, parents, nodes, coupling, rng), return_inverse=True)
    parts = []
    for own, columns in zip(seeds, column.reshape(blocks, nodes), strict=True):
        tails, heads = _random_graph(nodes, edges, own)
        if is_stable:  # A row for each edge.
            count, row, node = edges, np.tile(np.arange(edges), 2), np.concatenate([tails, heads])
        else:  # A row for each node and its neighbours.
            count, row, node = nodes, np.r_[:nodes, tails, heads], np.r_[:nodes, heads, tails]
        parts.append(sparse.csr_array((np.ones(len(row)), (row, columns[node])), (count, len(origins))))
    model = build_model(
        variables=[f"x{origin // nodes}_{origin % nodes}" for origin in origins.tolist()],
        rows=[f"r{row}" for row in range(blocks * count)],
        cost=np.bincount(column.ravel(), weights.ravel()),
        lower=0,
        upper=1,
        integer=True,
        matrix=sparse.vstack(parts, format="csr"),
        row_lower=-np.inf if is_stable else 1,
        row_upper=1 if is_stable else np.inf,
        sense="max" if is_stable else "min",
        name=f"{family}-{topology}{'-stochastic' * int(stochastic)}{'-weighted' * int(weighted)}"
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


def _couple(topology: str, parents: Indices, nodes: int, coupling: int, rng: np.random.Generator) -> Indices:
    """For each block and node, `block * nodes + node` of the topmost variable that it equals."""
    origin = np.arange(len(parents) * nodes).reshape(-1, nodes)
    first = np.arange(coupling)
    for child in range(1, len(parents)):
        if topology == "random":
            in_parent, in_child = (rng.choice(nodes, coupling, replace=False) for _ in range(2))
        else:
            in_parent, in_child = first if topology == "star" else first + nodes - coupling, first
        origin[child, in_child] = origin[parents[child], in_parent]
    return origin


def _stage_weights(topology: str, blocks: int) -> Floats:
    """The stochastic variants' factor on each block's costs, which gives every stage the same weight."""
    if topology == "star":
        return np.array([max(blocks - 1, 1)] + [1] * (blocks - 1), dtype=float)
    if topology == "binary":
        return 2.0 ** np.array([blocks.bit_length() - (block + 1).bit_length() for block in range(blocks)])
    raise InputError(f"stochastic weights are defined for the star and binary topologies, not for {topology}")
