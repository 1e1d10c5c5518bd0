"""The loop: the master proposes a candidate, LP cuts test it, and only a survivor gets its MIPs solved."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from treecrg.backends.protocol import Backends, MipOptions, MipSolution
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.summed_cuts import JOURNAL, WIDEST_TABLE
from treecrg.model.decomposition import Tree
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import ZERO
from treecrg.run.planning import Plan
from treecrg.runtime.budget import BRIEF_NODES
from treecrg.runtime.checkpoint_state import State, Vault
from treecrg.runtime.endings import Infeasible, OpenGap
from treecrg.runtime.monitor import Monitor
from treecrg.study.baselines.lshaped.mip import MipMaster
from treecrg.study.baselines.lshaped.table import TableMaster
from treecrg.study.baselines.stages import InTwoStages
from treecrg.subproblems.host import Embedded, Host
from treecrg.subproblems.kernel_backend import WithKernels
from treecrg.subproblems.recourse.single import Cut

_BORROWING_ROUND = 20
"""With no solution by this round, the backend is asked for one, and every candidate gets its MIPs."""


def run(plan: Plan, backends: Backends, monitor: Monitor, cluster: Host | None) -> str:
    host = cluster or Embedded(backends.pricing, monitor.budget)
    with monitor.phase("start"):
        method = LShaped(plan.tree, backends, WithKernels(host) if plan.uses_kernels else host, monitor)
    method.run()
    return ""


@attrs.define(eq=False)
class _Trial:
    """What is known of each subproblem at a candidate. The first pass of MIPs is brief, the second exact."""

    bounds: Floats
    found: list[MipSolution | None]
    passes: int = 0


class LShaped(InTwoStages):
    def __init__(self, tree: Tree, backends: Backends, host: Host, monitor: Monitor) -> None:
        narrow = tree.shared.sum() <= WIDEST_TABLE
        super().__init__(tree, host, monitor, with_hub=not narrow)
        self._backend, self._linked = backends.pricing, np.zeros(self._width, dtype=bool)
        for part in self._parts:
            self._linked[part.linked] = True
        count, unit = len(self._parts), tree.program.usual_cost
        self._master = (
            TableMaster(self._first, count, self._linked)
            if narrow
            else MipMaster(self._first, count, self._linked, unit, backends.master, self._budget)
        )
        self._tell = Journal(self._master, 1 + self._width, monitor.vault).tell
        self._trials: dict[bytes, _Trial] = {}
        self._ruled_out: dict[bytes, float] = {}
        self._cuts = 0
        self._cost_cuts: dict[int, Cut] = {}
        """For each subproblem, the latest cut that bounds its cost."""

    def run(self) -> None:
        monitor = self._monitor
        with monitor.phase("start"):
            self._start()
        for turn in itertools.count(1):
            with monitor.phase("master"):
                bound, candidates = self._master.propose(self._cutoff)
            self._prove(min([bound, *self._ruled_out.values()]), "l-shaped", self._cuts)
            if monitor.closed:
                break
            self._budget.check()
            if turn == _BORROWING_ROUND and not monitor.has_solution:
                with monitor.phase("start"):
                    self._borrow_solution()
            eager = turn >= _BORROWING_ROUND and not monitor.has_solution
            progress = [self._examine(one, eager or not rank, eager) for rank, one in enumerate(candidates)]
            if not any(progress) and not monitor.closed:
                self._rule_out(candidates)

    def _rule_out(self, candidates: list[Floats]) -> None:
        """The master's tolerance may hide that its solved proposal is no better. Its own bound stands in."""
        if not candidates or not self._linked.all() or (key := candidates[0].tobytes()) in self._ruled_out:
            raise OpenGap
        self._ruled_out[key] = float(self._first.cost @ candidates[0] + self._trials[key].bounds.sum())
        if not self._monitor.is_closed_by(self._ruled_out[key] + self._tree.offset):
            raise OpenGap
        self._master.add_value(math.inf, candidates[0])

    def _start(self) -> None:
        """Bound every subproblem from below; for a MIP master, go on to the LP bound of the whole model."""
        cuts = self._budget.map(lambda solver: solver.first_cut(), self._solvers)
        if None in cuts:
            raise Infeasible(f"block {self._parts[cuts.index(None)].name!r} has no solution")
        self._add_cuts([cut for cut in cuts if cut])
        if isinstance(self._master, TableMaster):
            return
        bounds, core = [-math.inf] * TUNED.patience, None
        for _ in range(TUNED.root_rounds):
            bound, point = self._master.relax()
            self._prove(bound, "relaxation", self._cuts)
            if point is None or bound - bounds[-TUNED.patience] <= TUNED.stalled * abs(bound):
                return
            # In-out stabilisation (Ben-Ameur and Neto 2007), until the bound stands still.
            core = point if core is None or bound <= bounds[-1] else (core + point) / 2
            bounds.append(bound)
            self._cut_at(core)

    def _borrow_solution(self) -> None:
        """Without complete recourse the proposals may all be infeasible, so ask the backend for one."""
        limits = self._budget.limits(self._budget.remaining / 2, BRIEF_NODES)
        mip = self._backend.mip(self._tree.program, subproblem=False, threads=self._budget.workers)
        for values in mip.solve(MipOptions(limits=limits)).solutions:
            self._monitor.offer(self._tree.recover(values))

    def _examine(self, candidate: Floats, may_solve: bool, eager: bool) -> bool:
        """Learn the next thing about a candidate. Whether there was anything left to learn."""
        key = candidate[self._linked].tobytes()
        fresh = key not in self._trials
        if fresh:
            with self._monitor.phase("cuts"):
                self._trials[key] = _Trial(self._cut_at(candidate), [None] * len(self._parts))
        trial = self._trials[key]
        solves = may_solve and (eager or not fresh) and trial.passes < 2
        if solves:
            with self._monitor.phase("subproblems"):
                self._solve_at(candidate, trial)
        solutions = [found.solutions[0] if found and found.solutions else None for found in trial.found]
        return self._offer(candidate, solutions) or solves or fresh

    def _cut_at(self, point: Floats) -> Floats:
        """Add the LP cuts at a point; returns each subproblem's weighted lower bound there."""
        parts, points = self._parts, [point[part.linked] for part in self._parts]
        cuts = self._budget.map(lambda i: self._solvers[i].cut(points[i], deepest=True), range(len(parts)))
        self._add_cuts(cuts)
        values = [math.inf if cut.feasibility else cut.at(own) for cut, own in zip(cuts, points, strict=True)]
        return np.multiply(values, [part.weight for part in parts])

    def _add_cuts(self, cuts: list[Cut]) -> None:
        aggregates, width = self._master.aggregates, self._width
        constants, slopes = np.zeros(aggregates), np.zeros((aggregates, width))
        for index, (part, cut) in enumerate(zip(self._parts, cuts, strict=True)):
            if cut.feasibility:
                slope = np.bincount(part.linked, cut.slope, width).astype(float)
                self._tell("feasibility", cut.constant, slope)
                cut = self._cost_cuts[index]
            self._cost_cuts[index] = cut
            constants[index % aggregates] += part.weight * cut.constant
            slopes[index % aggregates, part.linked] += part.weight * cut.slope
        self._tell("cuts", constants, slopes)
        self._cuts += len(cuts)

    def _solve_at(self, candidate: Floats, trial: _Trial) -> None:
        """Advance every subproblem, or enough of them to show that the candidate cannot beat the cutoff."""
        first, bounds = self._first, trial.bounds
        allowed = self._cutoff - float(first.cost @ candidate)
        # Other first-stage variables may cost less in a later proposal, so then the full value is needed.
        allowed = allowed if self._linked.all() else math.inf

        def advance(index: int) -> None:
            part, total = self._parts[index], float(bounds.sum())
            if total < allowed:
                cutoff = (bounds[index] + allowed - total) / part.weight
                trial.found[index] = found = self._solvers[index].advance(
                    candidate[part.linked], cutoff + ZERO * abs(cutoff), trial.found[index]
                )
                bounds[index] = max(bounds[index], part.weight * found.bound)

        self._budget.map(advance, range(len(bounds)))
        trial.passes += 1
        self._tell("values", float(bounds.sum()), candidate)


class Journal:
    """What a master was told, for a later run. An entry is a constant and a slope: `size` numbers in all."""

    def __init__(self, master: TableMaster | MipMaster, size: int, vault: Vault | None) -> None:
        self._adders: dict[str, Callable[[Any, Floats], None]] = {
            "cuts": master.add_cuts,
            "feasibility": master.add_feasibility_cut,
            "values": master.add_value,
        }
        self._shapes = {"cuts": (master.aggregates, size), "feasibility": (size,), "values": (size,)}
        self._entries: dict[str, list[Floats]] = {kind: [] for kind in self._adders} if vault else {}
        earlier = vault.earlier.get(JOURNAL) if vault else None
        if earlier and all(earlier[kind].shape[1:] == shape for kind, shape in self._shapes.items()):
            for kind in self._adders:
                for entry in earlier[kind]:
                    self.tell(kind, entry.T[0], entry[..., 1:])
        if vault:
            vault.deposit(JOURNAL, self._state)

    def tell(self, kind: str, constant: Floats | float, numbers: Floats) -> None:
        self._adders[kind](constant, numbers)
        if self._entries:
            self._entries[kind].append(np.insert(numbers, 0, constant, axis=-1))

    def _state(self) -> State:
        # Cuts last: a master needs some before anything else, and the method may be adding entries now.
        taken = {kind: list(self._entries[kind]) for kind in reversed(self._entries)}
        return {kind: np.reshape(own, (len(own), *self._shapes[kind])) for kind, own in taken.items()}
