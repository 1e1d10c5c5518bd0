"""Takes up what the baseline's loop left in a checkpoint. Its cuts hold for the sum of all aggregates."""

import math

import numpy as np
from scipy import sparse

from treecrg.core.benders.master.cut_pool import FEASIBILITY
from treecrg.core.benders.master.cuts import Cuts, flattened, least_values
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats
from treecrg.runtime.checkpoint_state import State


def take_up(state: State, space: Workspace) -> None:
    """The first stage must be the baseline's. Each entry is a constant, then a number for each variable."""
    first, master = space.first, space.master
    if any(entries.shape[-1] != 1 + first.num_columns for entries in state.values()):
        return
    sums, values = state["cuts"].sum(axis=1), state["values"].copy()
    sums[:, 0] -= space.form.constant
    values[:, 0] -= space.form.constant
    floor = max(master.floors.sum(), least_values(_as_cuts(sums), first).max(initial=-math.inf))
    # The integer optimality cut: tight at its decision, and at the floor one flip away.
    linked = space.tree.shared[space.form.columns]
    flips = np.column_stack([values[:, 1:] @ linked, np.where(linked, 1 - 2 * values[:, 1:], 0.0)])
    exact = np.eye(1, flips.shape[1]) - flips
    possible = values[:, 0] < math.inf
    master.add_cuts(_as_cuts(np.vstack([state["feasibility"], exact[~possible]])))
    if math.isfinite(floor):
        heights = np.maximum(values[possible, :1] - floor, 0.0)
        sums = np.vstack([sums, floor * np.eye(1, flips.shape[1]) + heights * exact[possible]])
    constants, slopes = flattened(_as_cuts(sums), np.full(len(sums), floor), first, np.zeros(len(sums)))
    matrix = sparse.csr_array(np.hstack([-slopes, np.ones((len(sums), len(master.floors)))]))
    master.add_rows(matrix, constants, np.full(len(sums), FEASIBILITY))


def _as_cuts(entries: Floats) -> Cuts:
    return Cuts(
        np.zeros(entries.shape[1] - 1), np.full(len(entries), FEASIBILITY), entries[:, 0], entries[:, 1:]
    )
