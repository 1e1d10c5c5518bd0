"""Where to draw the blocks of a tree, given the parent of each block but the root. Parents come first."""

from collections.abc import Sequence

import numpy as np

from treecrg.numerics.arrays import Floats


def depths(parents: Sequence[int]) -> list[int]:
    found = [0]
    for parent in parents:
        found.append(found[parent] + 1)
    return found


def depth_first(parents: Sequence[int]) -> list[int]:
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for child, parent in enumerate(parents, start=1):
        children[parent].append(child)
    order, waiting = [], [0]
    while waiting:
        order.append(block := waiting.pop())
        waiting.extend(reversed(children[block]))
    return order


def places(parents: Sequence[int]) -> Floats:
    """Each block's depth and line: a line for each leaf, and a parent level with its children's middle."""
    inner, depth = set(parents), depths(parents)
    leaves = [block for block in depth_first(parents) if block not in inner]
    if len(leaves) == 1:
        # A path runs down the diagonal, as its blocks do in the matrix, which leaves room for the labels.
        return np.column_stack([depth, depth]).astype(float)
    total, children = np.zeros(len(depth)), np.zeros(len(depth))
    total[leaves], children[leaves] = np.arange(len(leaves)), 1
    for child in range(len(parents), 0, -1):
        total[parents[child - 1]] += total[child] / children[child]
        children[parents[child - 1]] += 1
    return np.column_stack([depth, total / children])
