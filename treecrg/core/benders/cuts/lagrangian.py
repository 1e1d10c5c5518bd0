"""Lagrangian cuts for integer recourse: an LP cut's slope, with the constant that the part's MIP proves.

The MIP has its own copy of the first stage, priced by that slope. A sample of aggregates shows whether they pay.
"""

import math
from functools import partial

import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, MipOptions
from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.workspace import Workspace
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.runtime.budget import Budget
from treecrg.subproblems.recourse.form import NO_INDICATOR, SecondStage
from treecrg.subproblems.recourse.lp import SubproblemLp
from treecrg.subproblems.recourse.mip import work_of_mips

_NODES, _SAMPLE = 30, 2
_DEARER = 50
"""With the first stage free, a part's MIP takes about so many times as long."""
_WORTH = 0.2
"""Of the gap: what the integers of the second stage must make up, and what the cuts must promise to close."""


class Lagrangian:
    def __init__(self, space: Workspace) -> None:
        self._space, subproblems = space, space.subproblems
        self._sampled = (
            np.arange(subproblems.aggregates) % max(math.ceil(subproblems.aggregates / _SAMPLE), 1) == 0
        )
        self.work_to_try = 1 + _DEARER * work_of_mips(
            subproblems, np.flatnonzero(self._sampled[subproblems.aggregate])
        )

    def cut(self, relaxation: Relaxation) -> int:
        space, aggregates = self._space, np.arange(self._space.subproblems.aggregates)
        gap = space.target - relaxation.bound
        if not _WORTH * gap < space.decisions.rise or not len(aggregates):
            return 0
        sampled = self._sampled
        cuts = self._cuts(relaxation.point, aggregates[sampled])
        rise = (cuts.values - relaxation.costs[cuts.aggregates]).clip(min=0).sum() / sampled.mean()
        added = space.master.add_cuts(cuts, relaxation)
        if rise > _WORTH * gap / 2:
            added += space.master.add_cuts(self._cuts(relaxation.point, aggregates[~sampled]), relaxation)
        return added

    def _cuts(self, point: Floats, aggregates: Indices) -> Cuts:
        space, subproblems = self._space, self._space.subproblems
        chosen = np.flatnonzero(np.isin(subproblems.aggregate, aggregates))
        task = partial(lifted_cut, space.first, point)
        with space.monitor.phase("subproblems"):
            found = space.budget.map(lambda part: space.oracle.apply(task, part), chosen.tolist())
        space.cut_work += _DEARER * work_of_mips(subproblems, chosen)
        sums = np.zeros((subproblems.aggregates, 1 + len(point)))
        for part, (value, slope) in zip(chosen, found, strict=True):
            sums[subproblems.aggregate[part]] += subproblems.scale[part] * np.r_[value, slope]
        aggregates = aggregates[np.isfinite(sums[aggregates, 0])]
        return Cuts(point, aggregates, sums[aggregates, 0], sums[aggregates, 1:])


def lifted_cut(
    first: Program, point: Floats, second: SecondStage, backend: Backend, budget: Budget
) -> tuple[float, Floats]:
    """A part's cut: its value at the point, which is `-inf` if there is none, and its slope."""
    value, slope, primal = SubproblemLp(second, backend, budget).relax(point)
    if primal is None:
        return -math.inf, slope
    if second.integer.any():
        options = MipOptions(limits=budget.limits(nodes=_NODES))
        bound = backend.mip(_with_copy(first, second, slope)).solve(options).bound
        value = max(value, bound + float(slope @ point)) if bound < math.inf else value
    return value, slope


def _with_copy(first: Program, second: SecondStage, slope: Floats) -> Program:
    """The part with the linked variables free, and its switched bounds as rows."""
    linked, width = np.flatnonzero(second.linked), len(second.cost)
    blocks, lower, upper = [[second.matrix, second.links[:, linked]]], [second.row_lower], [second.row_upper]
    for sign, (off, on) in ((-1.0, second.lower), (1.0, second.upper)):
        moved = np.flatnonzero((second.indicator != NO_INDICATOR) & (off != on))
        rows, copies = np.arange(len(moved)), np.searchsorted(linked, second.indicator[moved])
        own = sparse.csr_array((np.full(len(moved), sign), (rows, moved)), (len(moved), width))
        links = sparse.csr_array((sign * (off[moved] - on[moved]), (rows, copies)), (len(moved), len(linked)))
        blocks.append([own, links])
        lower.append(np.full(len(moved), -math.inf))
        upper.append(sign * off[moved])
    matrix = sparse.block_array(blocks, format="csr")
    matrix.sort_indices()
    return Program(
        cost=np.r_[second.cost, -slope[linked]],
        lower=np.r_[second.loosest[0], first.lower[linked]],
        upper=np.r_[second.loosest[1], first.upper[linked]],
        integer=np.r_[second.integer, first.integer[linked]],
        matrix=matrix,
        row_lower=np.concatenate(lower),
        row_upper=np.concatenate(upper),
    )
