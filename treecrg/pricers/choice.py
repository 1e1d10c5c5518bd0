"""Which pricer a block gets, from its rows. Kernels are imported only for blocks that use them."""

import numpy as np

from treecrg.core.arrays import Indices
from treecrg.core.backend import Backend
from treecrg.core.budget import Budget
from treecrg.core.pricer import Pricer
from treecrg.core.tree import Tree
from treecrg.pricers.mip import MipPricer
from treecrg.pricers.shapes import conflict_graph

LARGEST_GRAPH = 4096
"""The packing kernel's stack is quadratic in the block; beyond this the backend proves the bounds."""


def shared_variables(tree: Tree, block: int) -> Indices:
    boundaries = [tree.edges[edge].positions(block) for edge in tree.incident[block]]
    return np.unique(np.concatenate([np.zeros(0, dtype=int), *boundaries]))


def make_pricers(tree: Tree, kernels: bool, backend: Backend, budget: Budget, seed: int) -> list[Pricer]:
    pricers: list[Pricer] = []
    for block, node in enumerate(tree.nodes):
        arguments = (node.program, shared_variables(tree, block), backend, budget, seed)
        program = node.program
        if not kernels:
            pricers.append(MipPricer(*arguments))
        elif program.num_columns <= LARGEST_GRAPH and (graph := conflict_graph(program)) is not None:
            from treecrg.pricers.packing import PackingPricer

            pricers.append(PackingPricer(*arguments, graph))
        elif program.binary.all():
            from treecrg.pricers.binary import BinaryPricer

            pricers.append(BinaryPricer(*arguments))
        else:
            pricers.append(MipPricer(*arguments))
    return pricers
