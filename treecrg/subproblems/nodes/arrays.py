"""What the kernel of the nodes' LPs reads and writes. Reading this does not load the compiler."""

from typing import NamedTuple

import numpy as np

from treecrg.numerics.arrays import Flags, Floats, Indices, Places
from treecrg.numerics.simplex_states import States

FEASIBILITY_CUT = -1
"""In place of a cut's group."""


class Data(NamedTuple):
    """A staged program's patterns and vectors. `reads` are places in the state of the level above."""

    pattern_rows: Indices
    row_starts: Indices
    row_columns: Places
    row_entries: Floats
    pattern_reads: Indices
    reads: Indices
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats


class Nodes(NamedTuple):
    """Some nodes of a `Level`: where each lies in the data, and the basis at which it was last solved.

    A basis has a state for the incoming columns, the own ones, the groups' costs and the rows. `tight` has
    the names of its nonbasic cuts, and then -1.
    """

    pattern: Indices
    first_column: Indices
    width: Indices
    first_row: Indices
    unit: Floats
    ahead: Floats
    future: Indices
    groups: Indices
    state: Indices
    first_states: Indices
    states: States
    tight: Indices


class Pool(NamedTuple):
    """A level's cuts, future by future: `constant + slopes @ state` is at most the group's cost, or 0.

    Their `names` rise within each future. `factor` scales a cut's row in an LP.
    """

    first_cuts: Indices
    names: Indices
    group: Indices
    constant: Floats
    slopes: Floats
    factor: Floats

    def futures(self) -> Indices:
        return np.repeat(np.arange(len(self.first_cuts) - 1), np.diff(self.first_cuts))


class Solved(NamedTuple):
    """A line for each job, in its node's unit. Duals are kept only if their arrays have any room.

    Attributes:
        value: A bound on the cost with the future's; `-inf` if none is proved, NaN if the job is not done.
        violation: Above zero if there is no solution. The slopes are then its own, and not the value's.
        cost: Of the solution, without the future.
        outgoing: The solution's state, and then the groups' costs.
        is_used: For each cut of the pool, whether it was tight in any job.
        cut_duals: Of the cuts in `cut_names`.
    """

    value: Floats
    violation: Floats
    slopes: Floats
    cost: Floats
    outgoing: Floats
    primal: Floats
    is_used: Flags
    duals: Floats
    cut_names: Indices
    cut_duals: Floats
