"""What a checkpoint keeps of a search: its cuts and its open nodes."""

import hashlib
import math

import numpy as np
from scipy import sparse

from treecrg.core.benders.frontier import Frontier, Node
from treecrg.core.benders.master.cut_pool import PERMANENT
from treecrg.core.benders.workspace import Workspace
from treecrg.runtime.checkpoint_state import State, Vault

_KEY = "two-stage"


def keep_in(vault: Vault, space: Workspace, frontier: Frontier) -> bool:
    """Take up what an earlier run left, and leave this one's state. Whether there was anything to take up."""
    digest, earlier = _digest(space), vault.earlier.get(_KEY)
    fits = earlier is not None and np.array_equal(earlier["digest"], digest)
    if earlier and fits:
        _restore(earlier, space, frontier)
    vault.deposit(_KEY, lambda: {"digest": digest, **_cuts(space), **_nodes(space, frontier)})
    return fits


def _digest(space: Workspace) -> np.ndarray:
    """Of all that gives the master's variables their meaning."""
    form, subproblems, digest = space.form, space.subproblems, hashlib.sha256()
    first, recovery = form.first, form.recovery.sorted_indices()
    for array in (form.columns, first.cost, first.lower, first.upper, form.shift, form.second.cost):
        digest.update(array.astype("<f8").tobytes())
    for array in (recovery.indptr, recovery.indices, subproblems.column_aggregate):
        digest.update(array.astype("<i8").tobytes())
    return np.frombuffer(digest.digest(), np.uint8)


def _cuts(space: Workspace) -> State:
    rows = space.master.rows
    kept = np.flatnonzero(rows.kinds != PERMANENT)
    matrix = rows.matrix[kept]
    return {
        "starts": matrix.indptr,
        "columns": matrix.indices,
        "entries": matrix.data / rows.units[matrix.indices],
        "sides": rows.lower[kept],
        "kinds": rows.kinds[kept],
        "floors": space.master.floors,
    }


def _nodes(space: Workspace, frontier: Frontier) -> State:
    """Read in the order in which work moves on, so that nothing is missed while the search runs."""
    first, linked = space.first, space.decisions.linked
    boxes = [(node.bound, *node.box) for node in frontier.nodes]
    for bound, point in space.decisions.waiting:
        boxes.append((bound, np.where(linked, point, first.lower), np.where(linked, point, first.upper)))
    settled = min(frontier.settled, space.decisions.settled)
    ends = np.reshape([box[1:] for box in boxes], (len(boxes), 2, first.num_columns))
    return {"bounds": np.array([box[0] for box in boxes]), "boxes": ends, "settled": np.array([settled])}


def _restore(state: State, space: Workspace, frontier: Frontier) -> None:
    master, settled = space.master, float(state["settled"][0])
    if math.isfinite(space.monitor.bound):
        master.fit_unit(abs(space.monitor.bound - space.offset))
    master.floors = np.maximum(master.floors, state["floors"])
    shape = (len(state["sides"]), master.rows.width)
    matrix = sparse.csr_array((state["entries"], state["columns"], state["starts"]), shape)
    master.add_rows(matrix, state["sides"], state["kinds"])
    # What a wider gap settled, or a solution that came too late for the file, must be searched again.
    if settled == math.inf or space.closes(settled):
        frontier.settle(settled)
        for bound, (lower, upper) in zip(state["bounds"].tolist(), state["boxes"], strict=True):
            frontier.push(Node(bound, lower, upper))
