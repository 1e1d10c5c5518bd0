"""From a star to a finished search, and which stars it can close."""

import numpy as np

from treecrg.core.benders import checkpoint, summed_cuts
from treecrg.core.benders.loop import Search
from treecrg.core.benders.workspace import Resources, Workspace
from treecrg.model.decomposition import Decomposition
from treecrg.runtime.checkpoint_state import State
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.recourse.form import Form, first_stage
from treecrg.subproblems.recourse.subproblems import separate
from treecrg.subproblems.recourse.tightening import STEPS

_MOST_GROUPS = 100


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


def prepare(
    tree: Decomposition, resources: Resources, monitor: Monitor, with_hub: bool | None = None
) -> Workspace:
    form = Form.of(tree, first_stage(tree, with_hub))
    for step in STEPS:
        monitor.budget.check()
        form = step(form)
    return Workspace(tree, *separate(form, _MOST_GROUPS), resources, monitor)


def solve_star(
    tree: Decomposition,
    resources: Resources,
    monitor: Monitor,
    with_hub: bool | None = None,
    summed: State | None = None,
) -> None:
    """`summed` is the baseline's state for this tree, and `with_hub` then says what its first stage was."""
    with monitor.phase("start"):
        space = prepare(tree, resources, monitor, with_hub)
        search = Search(space)
        if monitor.vault and not checkpoint.keep_in(monitor.vault, space, search.frontier) and summed:
            summed_cuts.take_up(summed, space)
    search.run()
