"""From a star to a finished search, and which stars it can close."""

import numpy as np

from treecrg.core.benders import checkpoint, summed_cuts
from treecrg.core.benders.loop import BranchAndCut
from treecrg.core.benders.workspace import Resources, Workspace
from treecrg.model.decomposition import Decomposition
from treecrg.runtime import work
from treecrg.runtime.checkpoint_state import State
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.recourse.form import first_stage


def obstacle(tree: Decomposition) -> str | None:
    """Why the method cannot close this tree, if it cannot."""
    if not tree.is_star:
        return f"the {len(tree.nodes)} blocks form a deeper tree than a star"
    in_first, program = first_stage(tree), tree.program
    continuous = in_first & ~program.integer
    if continuous.any() and program.integer[~in_first].any():
        sizes = abs(program.matrix)
        if np.any((sizes @ continuous > 0) & (sizes @ ~in_first > 0)):
            return "the scenarios have integer variables, and depend on continuous ones of the first stage"
    return None


def solve_star(
    star: Decomposition,
    resources: Resources,
    monitor: Monitor,
    with_hub: bool | None = None,
    summed: State | None = None,
) -> None:
    """`summed` is the baseline's state for this star, and `with_hub` then says what its first stage was."""
    with monitor.phase("start"):
        space = Workspace(star, first_stage(star, with_hub), resources, monitor)
        if monitor.vault and not checkpoint.keep_in(monitor.vault, space) and summed:
            summed_cuts.take_up(summed, space)
    # The search rations its steps by its own work alone.
    work.apart(BranchAndCut(space).run)
