"""What a checkpoint keeps of a search: its cuts and its tree."""

import hashlib
import math

import numpy as np
from scipy import sparse

from treecrg.core.benders.branching import Origin
from treecrg.core.benders.master.cut_pool import PERMANENT
from treecrg.core.benders.workspace import Workspace
from treecrg.runtime.checkpoint_state import State, Vault
from treecrg.search.tree import SearchTree, from_arrays, to_arrays
from treecrg.subproblems.recourse.form import Holds

_KEY = "two-stage"


def keep_in(vault: Vault, space: Workspace) -> bool:
    """Take up what an earlier run left, and leave this one's state. Whether there was anything to take up."""
    digest, earlier = _digest(space), vault.earlier.get(_KEY)
    fits = earlier is not None and np.array_equal(earlier["digest"], digest)
    if earlier and fits:
        _restore(earlier, space)
    vault.deposit(_KEY, lambda: {"digest": digest, **_cuts(space), **to_arrays(space.tree)})
    return fits


def _digest(space: Workspace) -> np.ndarray:
    """Of all that gives the master's variables their meaning."""
    form, digest = space.form, hashlib.sha256()
    first, recovery = form.first, form.recovery.sorted_indices()
    lower = np.where(first.integer & (first.lower == 0), -0.0, first.lower)  # As stored files have it.
    for array in (form.columns, first.cost, lower, first.upper, form.shift, form.second.cost):
        digest.update(array.astype("<f8").tobytes())
    for array in (recovery.indptr, recovery.indices, space.subproblems.column_aggregate):
        digest.update(array.astype("<i8").tobytes())
    return np.frombuffer(digest.digest(), np.uint8)


def _cuts(space: Workspace) -> State:
    pool = space.master.pool
    cuts = pool.only(np.flatnonzero(pool.kinds != PERMANENT)).in_unit(1.0)
    return {
        "starts": cuts.matrix.indptr,
        "columns": cuts.matrix.indices,
        "entries": cuts.matrix.data,
        "sides": cuts.lower,
        "kinds": cuts.kinds,
        "holds": cuts.holds,
        "floors": space.master.least_costs,
    }


def _restore(state: State, space: Workspace) -> None:
    master = space.master
    master.least_costs = np.maximum(master.least_costs, state["floors"])
    shape = (len(state["sides"]), master.pool.matrix.shape[1])
    matrix = sparse.csr_array((state["entries"], state["columns"], state["starts"]), shape)
    master.add_rows(matrix, state["sides"], state["kinds"], state.get("holds", Holds.AT_INTEGER_POINTS))
    # The first release's nodes may lack the root, so they are not read.
    if saved := from_arrays(state, Origin()):
        nodes, pruned_bound = saved
        # What a wider gap pruned, or a solution that came too late for the file, must be searched again.
        if pruned_bound == math.inf or space.closes(pruned_bound):
            space.tree = SearchTree(nodes, pruned_bound)
