"""At every moment the open nodes and the pruned bound cover the whole problem."""

import math

import numpy as np

from treecrg.search.tree import BoundChanges, Node, SearchTree, from_arrays, to_arrays

ROOT = (np.zeros(3), np.full(3, np.inf))


def node(bound, lower=(0, 0, 0)):
    return Node(bound, BoundChanges.between(ROOT, (np.array(lower, dtype=float), ROOT[1])), None)


def test_a_node_counts_until_it_is_replaced():
    tree = SearchTree([node(1), node(4)])
    taken = tree.take()
    tree.add(node(2))
    assert (tree.take(), tree.bound, len(tree)) == (taken, 1, 3)
    tree.replace([node(3), node(9)], cutoff=8)
    assert (tree.bound, len(tree), tree.snapshot()[1]) == (2, 3, 9)


def test_a_node_may_be_taken_out_of_turn():
    nodes = [node(bound) for bound in (5, 1, 3, 2)]
    tree = SearchTree(nodes)
    assert tree.take(nodes[2]) is nodes[2] and (tree.bound, len(tree)) == (1, 4)
    order = []
    for _ in range(3):
        tree.replace([])
        order.append(tree.take().bound)
    assert order == [1, 2, 5]


def test_the_arrays_give_back_every_node_with_the_one_in_hand():
    tree = SearchTree([node(-math.inf), node(2, (0, 7, 1)), node(3, (4, 0, 0))], 6)
    tree.take()
    nodes, pruned_bound = from_arrays(to_arrays(tree), "data")
    boxes = {each.bound: each.changes.applied(*ROOT)[0].tolist() for each in nodes}
    assert boxes == {-math.inf: [0, 0, 0], 2: [0, 7, 1], 3: [4, 0, 0]} and pruned_bound == 6
    assert from_arrays(to_arrays(SearchTree([])), None) == ([], math.inf)
    assert from_arrays({"bounds": np.zeros(1)}, None) is None
