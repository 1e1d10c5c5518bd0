"""Takes up what the baseline's loop left in a checkpoint. Its cuts hold for the sum of all aggregates."""

import math

import numpy as np
from scipy import sparse

from treecrg.core.benders.master.cut_pool import NO_AGGREGATE
from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.workspace import Workspace
from treecrg.numerics.arrays import Floats
from treecrg.runtime.checkpoint_state import State
from treecrg.subproblems.recourse.form import Holds

JOURNAL = "lshaped"
"""The name of the baseline's state."""
WIDEST_TABLE = 20
"""With more shared variables, the baseline's master is a MIP, and its first stage has the hub's own too."""


def take_up(state: State, space: Workspace) -> None:
    """The first stage must be the baseline's. Each entry is a constant, then a number for each variable."""
    first, master = space.first, space.master
    if any(entries.shape[-1] != 1 + first.num_columns for entries in state.values()):
        return
    sums, values = state["cuts"].sum(axis=1), state["values"].copy()
    sums[:, 0] -= space.form.constant
    values[:, 0] -= space.form.constant
    least = max(master.least_costs.sum(), _as_cuts(sums).least(first).max(initial=-math.inf))
    # The integer optimality cut (Laporte and Louveaux 1993): tight at its point, and `least` one flip away.
    linked = space.star.shared[space.form.columns]
    flips = np.column_stack([values[:, 1:] @ linked, np.where(linked, 1 - 2 * values[:, 1:], 0.0)])
    exact = np.eye(1, flips.shape[1]) - flips
    possible = values[:, 0] < math.inf
    master.add_cuts(_as_cuts(np.vstack([state["feasibility"], exact[~possible]])))
    if math.isfinite(least):
        heights = np.maximum(values[possible, :1] - least, 0.0)
        sums = np.vstack([sums, least * np.eye(1, flips.shape[1]) + heights * exact[possible]])
    constants, slopes, holds = _as_cuts(sums).rows(np.full(len(sums), least), first)
    matrix = sparse.csr_array(np.hstack([-slopes, np.ones((len(sums), len(master.least_costs)))]))
    master.add_rows(matrix, constants, NO_AGGREGATE, holds)


def _as_cuts(entries: Floats) -> Cuts:
    origin, kinds = np.zeros(entries.shape[1] - 1), np.full(len(entries), NO_AGGREGATE)
    return Cuts(origin, kinds, entries[:, 0], entries[:, 1:], Holds.AT_INTEGER_POINTS)
