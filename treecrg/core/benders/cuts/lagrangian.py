"""Strengthened Benders cuts (Zou, Ahmed and Sun 2019): Lagrangian cuts at the multipliers of the LP.

With the slope s of a Benders cut, `cost(x) >= s @ x + min(cost(z) - s @ z)` over the integer points z. The
minimum is the subproblem's MIP with its own copy of the first stage. A sample shows whether they pay.
"""

import math
from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, MipOptions
from treecrg.core.benders.candidates import work_of_mips
from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.workspace import Workspace
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats
from treecrg.runtime import work
from treecrg.runtime.budget import Budget
from treecrg.subproblems.recourse.form import NO_INDICATOR, Holds, SecondStage
from treecrg.subproblems.recourse.lp import SubproblemLp


class Lagrangian:
    def __init__(self, space: Workspace) -> None:
        self._space, own = space, space.subproblems
        # A subproblem's cut bounds its whole cost, and so no aggregate that has only some of it.
        self._fits = own.second.integer.any() and (own.column_aggregate == own.aggregate[own.of_column]).all()
        self._sampled = np.isin(np.arange(own.aggregates), [0, math.ceil(own.aggregates / 2)])
        self.work_to_try = self._work(self._sampled) if self._fits else math.inf

    def separate(self, master: Relaxation) -> Iterator[Cuts]:
        """Only where the integers of the second stage make up much of the gap."""
        wanted = TUNED.worth * (self._space.target - master.bound)
        if self._fits and self._space.candidates.rise > 2 * wanted:
            yield (cuts := self.cuts_at(master.point, self._sampled))
            rise = (cuts.values - master.costs[cuts.aggregates]).clip(min=0).sum() / self._sampled.mean()
            if rise > wanted:
                yield self.cuts_at(master.point, ~self._sampled)

    def cuts_at(self, point: Floats, wanted: Flags) -> Cuts:
        space, own = self._space, self._space.subproblems
        chosen, task = np.flatnonzero(wanted[own.aggregate]).tolist(), partial(_lifted, space.first, point)
        with space.monitor.phase("subproblems"):
            found = space.budget.map(partial(space.oracle.apply, task), chosen)
        work.charge(self._work(wanted))
        sums = np.zeros((own.aggregates, 1 + len(point)))
        for index, cut in zip(chosen, found, strict=True):
            sums[own.aggregate[index]] += own.scale[index] * cut
        kept = np.flatnonzero(wanted & np.isfinite(sums[:, 0]))
        return Cuts(point, kept, sums[kept, 0], sums[kept, 1:], Holds.AT_INTEGER_POINTS)

    def _work(self, wanted: Flags) -> float:
        own = self._space.subproblems
        return TUNED.lagrangian_work * work_of_mips(own, np.flatnonzero(wanted[own.aggregate]))


def _lifted(first: Program, point: Floats, second: SecondStage, backend: Backend, budget: Budget) -> Floats:
    """A subproblem's cut: its value at the point, which is `-inf` if there is none, and then its slope."""
    cut = SubproblemLp(second, backend, budget).tangent(point)
    value = -math.inf if cut.primal is None else cut.value
    if cut.primal is not None and second.integer.any():
        mip = backend.mip(_with_copy(attrs.evolve(first, cost=-cut.slope), second))
        bound = mip.solve(MipOptions(limits=budget.limits(nodes=TUNED.brief_nodes))).bound
        value = max(value, bound + float(cut.slope @ point)) if bound < math.inf else value
    return np.append(value, cut.slope)


def _with_copy(first: Program, second: SecondStage) -> Program:
    """The subproblem with the linked variables free, and its variable bounds as rows."""
    joint, width = second.beside(first), len(second.cost)
    for sign, (off, on) in ((-1.0, second.lower), (1.0, second.upper)):
        moved = np.flatnonzero((second.indicator != NO_INDICATOR) & (off != on))
        entries = sign * np.r_[np.ones(len(moved)), off[moved] - on[moved]]
        places = np.tile(np.arange(len(moved)), 2), np.r_[moved, width + second.indicator[moved]]
        rows = sparse.csr_array((entries, places), (len(moved), joint.num_columns))
        joint = joint.extended(rows, -math.inf, sign * off[moved])
    return joint.restricted(np.arange(joint.num_rows), np.r_[:width, width + np.flatnonzero(second.linked)])
