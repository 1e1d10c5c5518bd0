"""A search tree as the arrays of a checkpoint. The method's own data of each node is not kept."""

import itertools

import numpy as np

from treecrg.runtime.checkpoint_state import State
from treecrg.search.tree import BoundChanges, Data, Node, SearchTree


def to_arrays(tree: SearchTree[Data]) -> State:
    """Any thread may ask, at any moment."""
    nodes, pruned_bound = tree.snapshot()
    changes = [BoundChanges(), *(node.changes for node in nodes)]
    return {
        "bounds": np.array([node.bound for node in nodes], dtype=float),
        "pruned_bound": np.array([pruned_bound]),
        "change_starts": np.cumsum([len(each.columns) for each in changes]),
        "change_columns": np.concatenate([each.columns for each in changes]),
        "change_lower": np.concatenate([each.lower for each in changes]),
        "change_upper": np.concatenate([each.upper for each in changes]),
    }


def from_arrays(state: State, data: Data) -> tuple[list[Node[Data]], float] | None:
    """The tree's snapshot, with the same data in every node; None if the state holds no such tree."""
    if "pruned_bound" not in state:
        return None
    changes = (
        BoundChanges(*(state[f"change_{name}"][start:stop] for name in ("columns", "lower", "upper")))
        for start, stop in itertools.pairwise(state["change_starts"])
    )
    nodes = [Node(bound, each, data) for bound, each in zip(state["bounds"].tolist(), changes, strict=True)]
    return nodes, float(state["pruned_bound"][0])
