"""The master for a wide first stage: a MIP, solved after each round of cuts, as HiGHS has no lazy rows."""

import math

import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.core.benders.parameters import TUNED
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import UnboundedBlock
from treecrg.subproblems.recourse.lp import finished

_PROPOSALS = 5
_HIGHEST_CUT, _CUTOFF_HEIGHT = 1e5, 1e3
"""In units above the base. Solvers have proved false bounds on cuts that rise much higher."""


class MipMaster:
    """The first stage, and one variable for the cost of each aggregate of subproblems.

    Tolerances are absolute, so such a variable counts `unit`s above a lower bound, its base, and cuts
    are capped in height. The unit follows the cutoff, so that the cap stays well above it.
    """

    def __init__(
        self, first: Program, subproblems: int, linked: Flags, unit: float, backend: Backend, budget: Budget
    ) -> None:
        self.aggregates = max(1, min(subproblems, TUNED.aggregates))
        self._first, self._linked = first, linked
        self._unit = self._least_unit = unit
        self._least_first_cost = math.inf
        self._backend, self._budget = backend, budget
        self._least_recourse, self._best_bases = -math.inf, np.full(self.aggregates, -math.inf)
        self._cuts: list[tuple[sparse.csr_array, Floats, sparse.csr_array]] = []

    def relax(self) -> tuple[float, Floats | None]:
        """The bound and the solution of the LP relaxation; `inf` and None if it has none."""
        solution = finished(self._lp, self._budget)
        if solution.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        if solution.outcome is Outcome.INFEASIBLE:
            return math.inf, None
        return solution.bound + float(self._bases.sum()), solution.primal[: -self.aggregates]

    def propose(self, cutoff: float) -> tuple[float, list[Floats]]:
        self._fit_unit(cutoff)
        offset = float(self._bases.sum())
        options = MipOptions(limits=self._budget.limits(), cutoff=cutoff - offset, solutions=_PROPOSALS)
        found = self._mip.solve(options)
        if found.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        return found.bound + offset, [values[: -self.aggregates] for values in found.solutions]

    def add_cuts(self, constants: Floats, slopes: Floats) -> None:
        """The first call must come before any other."""
        least = constants.sum() + np.minimum(slopes.sum(axis=0), 0).sum()
        self._least_recourse = max(self._least_recourse, float(least))
        self._best_bases = np.maximum(self._best_bases, constants + np.minimum(slopes, 0).sum(axis=1))
        if not self._cuts:
            self._build()
        self._add(sparse.eye_array(self.aggregates), constants, slopes)

    def add_feasibility_cut(self, constant: float, slope: Floats) -> None:
        self._add(np.zeros((1, self.aggregates)), np.array([constant]), slope[None])

    def add_value(self, recourse: float, candidate: Floats) -> None:
        """The integer optimality cut: tight at the candidate, and below every cost one flip away."""
        flips = np.where(self._linked, 1 - 2 * candidate, 0.0)
        ones = float(candidate[self._linked].sum())
        self._least_first_cost = min(self._least_first_cost, float(self._first.cost @ candidate))
        if recourse == math.inf:
            self.add_feasibility_cut(1 - ones, -flips)
        else:
            drop = max(recourse - self._least_recourse, 0.0)
            self._add(np.ones((1, self.aggregates)), np.array([recourse - drop * ones]), -drop * flips[None])

    def _add(self, aggregates: object, constants: Floats, slopes: Floats) -> None:
        self._cuts.append((sparse.csr_array(aggregates), constants, sparse.csr_array(slopes)))
        self._load(*self._cuts[-1])

    def _fit_unit(self, cutoff: float) -> None:
        height = cutoff - self._least_first_cost - float(self._bases.sum())
        if math.isfinite(height):
            wanted = max(height / _CUTOFF_HEIGHT, self._least_unit)
            if not 0.1 < wanted / self._unit < 10:
                self._unit = wanted
                self._build()

    def _build(self) -> None:
        width, self._bases = self._first.num_columns, self._best_bases
        program = self._first.extended(sparse.csr_array((0, width + self.aggregates)), 0.0, 0.0, self._unit)
        program.upper[width:] = math.inf
        self._lp, self._mip = self._backend.lp(program), self._backend.mip(program)
        for cuts in self._cuts:
            self._load(*cuts)

    def _load(self, aggregates: sparse.csr_array, constants: Floats, entries: sparse.csr_array) -> None:
        """The cuts `aggregates @ costs >= constants + entries @ candidate`."""
        slopes = entries.toarray()
        if aggregates.nnz:
            # Lowering the peak and flattening the slopes to match keeps a cut valid at every 0-1 point.
            peaks = constants + slopes.clip(min=0).sum(axis=1) - aggregates @ self._bases
            peaks = np.clip(peaks / self._unit, 0.0, _HIGHEST_CUT)
            slopes = np.clip(slopes / self._unit, -peaks[:, None], peaks[:, None])
            constants = peaks - slopes.clip(min=0).sum(axis=1)
        matrix = sparse.hstack([sparse.csr_array(-slopes), aggregates], format="csr")
        for model in (self._lp, self._mip):
            model.add_rows(matrix, constants, np.full(len(constants), math.inf))
