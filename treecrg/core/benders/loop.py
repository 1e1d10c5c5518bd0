"""Branch and Benders cut: one tree over the first stage, whose nodes are boxes and candidates."""

import math
from collections.abc import Sequence

import numpy as np

from treecrg.core.benders import checkpoint, cuts, summed_cuts
from treecrg.core.benders.branching import Branching, Origin, Parent
from treecrg.core.benders.candidates import Candidate, Visit
from treecrg.core.benders.heuristics import Heuristics
from treecrg.core.benders.master.problem import Box, Relaxation, WarmStart
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.rounds import cut_node, cut_root, is_worthwhile, strengthen
from treecrg.core.benders.workspace import Resources, Workspace
from treecrg.model.decomposition import Decomposition
from treecrg.numerics import tolerances
from treecrg.runtime import work
from treecrg.runtime.checkpoint_state import State
from treecrg.runtime.endings import Infeasible, OpenGap
from treecrg.runtime.monitor import Monitor
from treecrg.search.tree import Node
from treecrg.subproblems.recourse.form import first_stage
from treecrg.subproblems.recourse.lp import Unproved

AnyNode = Node[Origin | Candidate]


class BranchAndCut:
    def __init__(self, space: Workspace) -> None:
        self._space, self._monitor, self._root = space, space.monitor, space.root
        self._branching, self._heuristics = Branching(space.master), Heuristics(space)
        self._kinds = list(cuts.KINDS)
        self._families: list[cuts.Family] = []
        """Those that have paid at the root."""
        self._root_start: WarmStart | None = None
        self._recorded_at = 0.0

    def run(self) -> None:
        space, tree = self._space, self._space.tree
        self._prove(tree.bound, "l-shaped", tree.bound > -math.inf)
        while tree and not self._monitor.closed:
            space.budget.check()
            # A visit before its turn may improve the cutoff.
            allowance = TUNED.share * work.done() if self._monitor.has_solution else math.inf
            node = tree.take(space.candidates.early(allowance))
            try:
                children = self._process(node)
            except Unproved as doubt:
                children = self._hand_over(node, doubt)
            tree.replace(children, space.cutoff)
            self._prove(tree.bound, "l-shaped", not tree)
        if not self._monitor.closed:
            raise OpenGap

    def _process(self, node: AnyNode) -> Sequence[AnyNode]:
        """The nodes that take its place."""
        space, data = self._space, node.data
        if isinstance(data, Candidate) and data.due is not Visit.NONE:
            with self._monitor.phase("subproblems"):
                return [space.candidates.visit(data, lambda: space.cutoff, space.offer)]
        if node.bound >= space.cutoff or isinstance(data, Candidate):
            return self._prune(node.bound)
        if node.bound == -math.inf and not len(node.changes.columns):
            return [self._open_root(node)]
        box = node.changes.applied(*self._root)
        if self._runs_away(data, box):
            return self._hand_over_all(node)
        self._try_families()
        master = cut_node(space, box, data.start or self._root_start, self._families)
        bound = max(node.bound, master.bound)
        if data.branch:
            self._branching.learn(data.branch, min(bound, space.cutoff))
        if bound < space.cutoff:
            self._heuristics.run(master, box)
        if bound >= space.cutoff:
            return self._prune(bound)
        return self._branch(Parent(bound, self._fixed_by_reduced_cost(master, box), data.depth, master))

    def _open_root(self, root: AnyNode) -> AnyNode:
        space, bound = self._space, -math.inf
        for turn, master in enumerate(cut_root(space), 1):
            bound, is_power_of_two = max(bound, master.bound), turn.bit_count() == 1
            self._prove(bound, "relaxation", is_power_of_two and bound + space.offset >= self._monitor.bound)
            if self._monitor.closed:
                break
            if is_power_of_two and turn != 2:
                self._heuristics.run(master, self._root, rationed=False)
        if bound < space.cutoff:
            # A solution tells how much of the gap a further family of cuts closes.
            self._heuristics.run(master, self._root)
        self._root_start = master.start
        return Node(bound, root.changes, Origin())

    def _try_families(self) -> None:
        """Each is tried at the root, and goes on to the nodes if it pays there."""
        space = self._space
        while self._kinds:
            family = self._kinds.pop(0)(space)
            before = master = space.relax(self._root, self._root_start)
            for master in strengthen(space, family, before):
                self._prove(master.bound, "relaxation", False)
            self._root_start = master.start
            if is_worthwhile(space, before.bound, master.bound, TUNED.worth):
                self._families.append(family)

    def _fixed_by_reduced_cost(self, master: Relaxation, box: Box) -> Box:
        (lower, upper), cutoff = box, self._space.cutoff
        if cutoff == math.inf:
            return box
        reduced = master.reduced * self._space.first.integer
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = tolerances.floor((cutoff - master.bound) / np.abs(reduced))
            new_lower = np.where(reduced < 0, np.fmax(lower, upper - steps), lower)
            new_upper = np.where(reduced > 0, np.fmin(upper, lower + steps), upper)
        if (new_lower != lower).any() or (new_upper != upper).any():
            self._space.tree.prune(cutoff)
        return new_lower, new_upper

    def _branch(self, parent: Parent) -> Sequence[AnyNode]:
        space, master = self._space, parent.relaxation
        fractional = space.fractional(master.point)
        if not len(fractional) and not space.closes(parent.bound):
            # No cut removes the point: its recourse has integers, or a big M hides in the tolerance.
            if space.is_discrete:
                point = np.clip(space.first.rounded(master.point), *parent.box)
                space.evaluate(point, master, insist=True)
                return self._branching.without_point(parent, point, np.flatnonzero(space.candidates.linked))
            fractional = space.fractional(master.point, tolerances.ROUNDING)
        if not len(fractional):
            return self._prune(parent.bound)
        with self._monitor.phase("master"):
            return self._branching.on_variable(parent, fractional, space.cutoff)

    def _prune(self, bound: float) -> Sequence[AnyNode]:
        if bound < self._space.cutoff and not self._space.closes(bound):
            raise Unproved("rounding errors keep the cuts from closing a node")
        self._space.tree.prune(bound)
        return []

    def _hand_over(self, node: AnyNode, doubt: Unproved) -> Sequence[AnyNode]:
        self._monitor.note(f"the backend solves a node as one model, since {doubt}", keep=False)
        bound = self._space.solve_extensive(node.changes.applied(*self._root))
        self._space.tree.prune(max(node.bound, bound))
        return []

    def _runs_away(self, origin: Origin, box: Box) -> bool:
        """Whether a long path still has far to go, as along an integer with no bound."""
        if not origin.branch or origin.depth <= TUNED.depth_an_integer * len(self._space.integers):
            return False
        return bool((box[1] - box[0])[origin.branch.variable] > origin.depth**2)

    def _hand_over_all(self, node: AnyNode) -> Sequence[AnyNode]:
        self._monitor.note("the backend solves the whole model, as the branching shows no end", keep=False)
        self._prove(self._space.solve_extensive(self._root), "l-shaped", True)
        if not self._monitor.closed:
            raise OpenGap
        return [node]

    def _prove(self, bound: float, step: str, record: bool) -> None:
        monitor = self._monitor
        if bound == math.inf and not monitor.has_solution:
            raise Infeasible("no choice of the shared variables suits every block")
        monitor.prove(bound + self._space.offset)
        if record or monitor.closed or work.done() > self._recorded_at + TUNED.work_a_record:
            self._recorded_at = work.done()
            monitor.record(step, rows=len(self._space.master.pool))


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
