"""Trees of equal blocks and the variables that neighbours share (section 6.2 of the paper)."""

import numpy as np

from treecrg.errors import InputError
from treecrg.model.partition import UNASSIGNED
from treecrg.numerics.arrays import Floats, Indices

TOPOLOGIES = ("star", "path", "binary", "random")


def parents_of(topology: str, blocks: int, rng: "np.random.Generator") -> Indices:
    """Each block's parent. In a random tree it is drawn uniformly from the blocks before it."""
    child = np.arange(1, blocks)
    if topology == "star":
        parents = np.zeros_like(child)
    elif topology == "path":
        parents = child - 1
    elif topology == "binary":
        parents = (child - 1) // 2
    else:
        parents = rng.integers(child)
    return np.concatenate([[UNASSIGNED], parents])


def couple(topology: str, parents: Indices, nodes: int, coupling: int, rng: "np.random.Generator") -> Indices:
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


def stage_weights(topology: str, blocks: int) -> Floats:
    """The stochastic variants' factor on each block's costs, which gives every stage the same weight."""
    if topology == "star":
        return np.array([max(blocks - 1, 1)] + [1] * (blocks - 1), dtype=float)
    if topology == "binary":
        return 2.0 ** np.array([blocks.bit_length() - (block + 1).bit_length() for block in range(blocks)])
    raise InputError(f"stochastic weights are defined for the star and binary topologies, not for {topology}")
