"""One recourse problem as a function of the binaries that reach into it: LP cuts, and exact values."""

import math

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, Lp, LpSolution, MipOptions, MipSolution, Outcome
from treecrg.errors import SolverError
from treecrg.model.digest import sha256
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.safe_bounds import dual_bound
from treecrg.numerics.tolerances import ROUNDING, ZERO
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped, UnboundedBlock

_CORE_STEP = 1e-4
"""How far a 0-1 point moves toward the middle of the cube; less for a link of `_BIG_M` times its row."""
_BIG_M = 100
_BRIEF_NODES = 10


@attrs.frozen(eq=False)
class Cut:
    """`constant + slope @ point` is at most the cost; for a feasibility cut, at most 0 where there is one.

    It holds at integer points only. Its slopes are clipped, so it may pass the LP's value between them.
    """

    constant: float
    slope: Floats
    feasibility: bool = False

    def at(self, point: Floats) -> float:
        return float(self.constant + self.slope @ point)


@attrs.frozen(eq=False)
class RecourseProblem:
    """A program whose rows also hold `links @ point`, for points from 0 to `largest`.

    Its cost is the true one divided by `scale`.
    """

    program: Program
    links: sparse.csr_array
    largest: Floats
    scale: float

    @classmethod
    def of(cls, block: Program, outer: Flags) -> tuple["RecourseProblem", Indices, Indices]:
        """The block with the outer binaries fixed; its variables; the outer ones in its rows."""
        inner = np.flatnonzero(~outer)
        rows = np.flatnonzero(abs(block.matrix) @ ~outer)
        program, matrix = block.restricted(rows, inner), block.matrix[rows]
        linked = np.intersect1d(matrix.indices, np.flatnonzero(outer))
        scale = _scale_of(program.cost)
        program = attrs.evolve(program, cost=program.cost / scale)
        return cls(program, matrix[:, linked], np.ones(len(linked)), scale), inner, linked

    def joint(self) -> Program:
        """The program with the point as its last variables, which cost nothing."""
        program, zeros = self.program, np.zeros(len(self.largest))
        return attrs.evolve(
            program,
            cost=np.concatenate([program.cost, zeros]),
            lower=np.concatenate([program.lower, zeros]),
            upper=np.concatenate([program.upper, self.largest]),
            integer=np.concatenate([program.integer, zeros == 0]),
            matrix=sparse.hstack([program.matrix, self.links], format="csr"),
        )

    def fingerprint(self) -> bytes:
        """Equal for problems that differ only in scale, such as equal scenarios of different probability.

        Checkpoints keep cuts under it, so it must never change.
        """
        program, (mantissa, exponent) = self.program, np.frexp(self.program.cost)
        arrays = [mantissa.round(13), exponent, program.lower, program.upper, program.integer]
        arrays += [program.row_lower, program.row_upper, self.largest]
        for matrix in (program.matrix, self.links):
            arrays += [np.array(matrix.shape), matrix.indptr, matrix.indices, matrix.data]
        return sha256(np.int64(array.nbytes).tobytes() + array.tobytes() for array in arrays)


class Recourse:
    """Solves a recourse problem at fixed points, in its own scale. One thread at a time."""

    def __init__(self, problem: RecourseProblem, backend: Backend, budget: Budget) -> None:
        self.program, self._backend, self._budget = problem.program, backend, budget
        self._rows = np.flatnonzero(np.diff(problem.links.indptr))
        self._links = problem.links[self._rows]
        self._transposed = self._links.T.tocsr()
        self._largest, self._joint, self._steps = problem.largest, problem.joint(), _core_steps(problem)
        self._lp: Lp | None = None
        self._lower_bound = self.program.least_cost

    def first_cut(self) -> Cut | None:
        """A cut that bounds the cost, found without a feasible point to start from; None if there is none."""
        solution = self._relax(np.full(len(self._largest), 0.5))
        if solution.outcome is Outcome.INFEASIBLE:
            solution = self._finished(self._backend.lp(self._joint))
        return None if solution.outcome is Outcome.INFEASIBLE else self._cost_cut(solution.duals)

    def cut(self, point: Floats, deepest: bool = False) -> Cut:
        """The LP relaxation's cut at a point, which may be fractional.

        Duals at a 0-1 point are rarely unique. Those of a point moved toward a core point give the deepest of
        its cuts (Magnanti and Wong 1981).
        """
        solution = self._relax(point + deepest * self._steps * (0.5 - point))
        if solution.outcome is Outcome.OPTIMAL:
            return self._cost_cut(solution.duals)
        return self.cut(point) if deepest else self._feasibility_cut(solution.ray)

    def advance(self, point: Floats, cutoff: float, earlier: MipSolution | None) -> MipSolution:
        """A brief try at a point, or a full solve if there was an earlier one.

        A few hard MIPs take most of the time, and their first nodes often show that the point is not wanted.
        """
        if earlier is None:
            return self.solve(point, cutoff, _BRIEF_NODES)
        if earlier.outcome is Outcome.OPTIMAL or earlier.bound >= cutoff:
            return earlier
        found = self.solve(point, cutoff, start=earlier.solutions[0] if earlier.solutions else None)
        return attrs.evolve(found, bound=max(found.bound, earlier.bound))

    def solve(
        self, point: Floats, cutoff: float = math.inf, nodes: int | None = None, start: Floats | None = None
    ) -> MipSolution:
        """The least cost at a point. With a cutoff, it is enough to prove that the cost is no less."""
        relaxed = self._relax(point)
        if relaxed.bound >= cutoff:
            return MipSolution(outcome=Outcome.INFEASIBLE, bound=relaxed.bound, solutions=[])
        row_lower, row_upper = self.program.row_lower.copy(), self.program.row_upper.copy()
        row_lower[self._rows], row_upper[self._rows] = self._sides(point)
        program = attrs.evolve(self.program, row_lower=row_lower, row_upper=row_upper)
        values = program.rounded(relaxed.primal)
        cost, noise = float(program.cost @ values), ZERO * (1 + np.abs(program.cost) @ np.abs(values))
        if cost <= relaxed.bound + noise and program.is_feasible(values):
            return MipSolution(outcome=Outcome.OPTIMAL, bound=min(cost, relaxed.bound), solutions=[values])
        options = MipOptions(limits=self._budget.limits(nodes=nodes), cutoff=cutoff, start=start)
        found = self._backend.mip(program).solve(options)
        if found.outcome is Outcome.LIMIT and (nodes is None or self._budget.spent()):
            raise Stopped
        return attrs.evolve(found, bound=max(found.bound, relaxed.bound))

    def _sides(self, point: Floats) -> tuple[Floats, Floats]:
        shift = self._links @ point
        return self.program.row_lower[self._rows] - shift, self.program.row_upper[self._rows] - shift

    def _finished(self, lp: Lp) -> LpSolution:
        solution = lp.solve(self._budget.limits())
        if solution.outcome is Outcome.LIMIT:
            raise Stopped
        if solution.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        return solution

    def _relax(self, point: Floats) -> LpSolution:
        lp = self._lp or self._backend.lp(self.program)
        self._lp = lp if self._budget.spare_memory > 0 else None  # A resident LP only saves time.
        lp.set_row_bounds(self._rows, *self._sides(point))
        return self._finished(lp)

    def _cost_cut(self, duals: Floats) -> Cut:
        peak, slope = self._lagrangian(duals, self.program.cost)
        if max(peak, self._lower_bound) == -math.inf:
            raise SolverError("the numbers of a subproblem are too far apart to prove any bound on its cost")
        cut = self._clipped(max(peak, self._lower_bound), slope, self._lower_bound)
        least = cut.constant + cut.slope.clip(max=0) @ self._largest
        least -= ROUNDING * np.abs(cut.slope) @ self._largest
        self._lower_bound = max(self._lower_bound, float(least))
        return cut

    def _feasibility_cut(self, ray: Floats) -> Cut:
        """Its value is about a row's violation. A ray of zeros says that two bounds cross."""
        if not ray.any():
            return Cut(1.0, np.zeros(len(self._largest)), True)
        peak, slope = self._lagrangian(ray / np.abs(ray).max(), np.zeros(self.program.num_columns))
        return attrs.evolve(self._clipped(max(peak, 0.0), slope, 0.0), feasibility=True)

    def _lagrangian(self, duals: Floats, cost: Floats) -> tuple[float, Floats]:
        """The peak and the slope of an affine function of the point that never exceeds the least cost.

        With `top` the corner where it peaks, that is a safe bound on `cost @ x - slope @ (point - top)`, over
        all points at once. Counting from that corner keeps a big-M's terms out of the margin for rounding.
        """
        slope = -(self._transposed @ duals[self._rows])
        joint, top = self._joint, np.where(slope > 0, self._largest, 0.0)
        corner = np.concatenate([np.zeros(len(cost)), top])
        shift = joint.matrix @ corner
        moved = attrs.evolve(
            joint,
            cost=np.concatenate([cost, -slope]),
            lower=joint.lower - corner,
            upper=joint.upper - corner,
            row_lower=joint.row_lower - shift,
            row_upper=joint.row_upper - shift,
        )
        return dual_bound(moved, duals).bound, slope * (1 + ROUNDING)

    def _clipped(self, peak: float, slope: Floats, least: float) -> Cut:
        """A big-M row gives slopes so steep that rounding swamps the cost. At integer points, a step that
        falls from the peak to the least value says all that a steeper one would.
        """
        slope = slope.clip(least - peak, peak - least)
        return Cut(float(peak - slope.clip(min=0) @ self._largest), slope)


def _scale_of(cost: Floats) -> float:
    """The smallest cost, as the solvers' tolerances are absolute; more if the largest would be too large."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    return float(max(np.clip(sizes.max() / 2**20, sizes.min(), 2**10 * sizes.min()), sizes.max() / 2**34))


def _core_steps(problem: RecourseProblem) -> Floats:
    """For each link. A whole step would open a big-M row."""
    own, links = problem.program.matrix.tocoo(), problem.links.tocoo()
    largest, shares = np.zeros(own.shape[0]), np.ones(links.shape[1])
    np.maximum.at(largest, own.row, np.abs(own.data))
    np.minimum.at(shares, links.col, _BIG_M * largest[links.row] / np.abs(links.data))
    return _CORE_STEP * shares
