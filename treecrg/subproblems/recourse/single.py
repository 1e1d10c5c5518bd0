"""The inside of a block as a function of the binaries that reach into it: LP cuts, and exact values."""

import hashlib
import math

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.protocol import Backend, Lp, LpSolution, MipOptions, MipSolution, Outcome
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped, UnboundedBlock

CUT_TOLERANCE = 1e-6
NUDGE = 1e-4
"""How far inside the cube to cut a 0-1 point."""
_BRIEF_NODES = 10
_BIG_M = 100


@attrs.frozen(eq=False)
class Cut:
    """At whole points, `constant + slope @ point` is at most the cost.

    A feasibility cut is at most 0 wherever there is a solution.
    """

    constant: float
    slope: Floats
    feasibility: bool = False

    def at(self, point: Floats) -> float:
        return float(self.constant + self.slope @ point)


@attrs.frozen(eq=False)
class Inside:
    """A program whose rows also hold `links @ point`, for points from 0 to `largest`.

    Its cost is the true one divided by `scale`.
    """

    program: Program
    links: sparse.csr_array
    largest: Floats
    scale: float

    @classmethod
    def of(cls, block: Program, outer: Flags) -> tuple["Inside", Indices, Indices]:
        """The block with the outer binaries fixed; its variables; the outer ones in its rows."""
        inner = np.flatnonzero(~outer)
        rows = np.flatnonzero(abs(block.matrix) @ ~outer)
        program, matrix = block.restricted(rows, inner), block.matrix[rows]
        linked = np.intersect1d(matrix.indices, np.flatnonzero(outer))
        scale = _scale_of(program.cost)
        program = attrs.evolve(program, cost=program.cost / scale)
        return cls(program, matrix[:, linked], np.ones(len(linked)), scale), inner, linked

    def fingerprint(self) -> bytes:
        """Equal for insides that differ only in scale, such as equal scenarios of different probability."""
        program, digest = self.program, hashlib.sha256()
        mantissa, exponent = np.frexp(program.cost)
        arrays = [mantissa.round(13), exponent, program.lower, program.upper, program.integer]
        arrays += [program.row_lower, program.row_upper, self.largest]
        for matrix in (program.matrix, self.links):
            arrays += [np.array(matrix.shape), matrix.indptr, matrix.indices, matrix.data]
        for array in arrays:
            digest.update(np.int64(array.nbytes).tobytes() + array.tobytes())
        return digest.digest()


class Recourse:
    """Solves an inside at fixed points, in the inside's own scale. One thread at a time."""

    def __init__(self, inside: Inside, backend: Backend, budget: Budget) -> None:
        self.program, self._backend, self._budget = inside.program, backend, budget
        self._rows = np.flatnonzero(np.diff(inside.links.indptr))
        self._links = inside.links[self._rows]
        self._transposed = self._links.T.tocsr()
        self._inside = inside
        self._lp: Lp | None = None
        self._elastic: Lp | None = None
        self._nudge_shares = _nudge_shares(inside)
        self._floor = self.program.least_cost

    def first_cut(self) -> Cut | None:
        """A cut that bounds the cost, found without a feasible point to start from; None if there is none."""
        width = self._links.shape[1]
        middle = np.full(width, 0.5)
        if (solution := self._relax(middle)).outcome is Outcome.OPTIMAL:
            return self._cut_from(solution, middle)
        program = self.program
        free = attrs.evolve(
            program,
            cost=np.concatenate([program.cost, np.zeros(width)]),
            lower=np.concatenate([program.lower, np.zeros(width)]),
            upper=np.concatenate([program.upper, self._inside.largest]),
            integer=np.zeros(program.num_columns + width, dtype=bool),
            matrix=sparse.hstack([program.matrix, self._inside.links], format="csr"),
        )
        solution = self._finished(self._backend.lp(free))
        if solution.outcome is Outcome.INFEASIBLE:
            return None
        return self._cut_from(solution, solution.primal[program.num_columns :])

    def cut(self, point: Floats, nudge: float = 0.0) -> Cut:
        """The LP relaxation's cut at a point, which may be fractional.

        Duals at a 0-1 point are rarely unique. Those of a point nudged inward give the deepest of its cuts.
        """
        nudged = point + nudge * self._nudge_shares * (0.5 - point)
        solution = self._relax(nudged)
        if nudge and solution.outcome is Outcome.INFEASIBLE:
            return self.cut(point)
        return self._cut_from(solution, nudged)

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
        if relaxed.outcome is Outcome.INFEASIBLE or relaxed.value >= cutoff:
            bound = relaxed.value if relaxed.outcome is Outcome.OPTIMAL else math.inf
            return MipSolution(outcome=Outcome.INFEASIBLE, bound=bound, solutions=[])
        row_lower, row_upper = self.program.row_lower.copy(), self.program.row_upper.copy()
        row_lower[self._rows], row_upper[self._rows] = self._sides(point)
        program = attrs.evolve(self.program, row_lower=row_lower, row_upper=row_upper)
        values = program.rounded(relaxed.primal)
        if np.abs(values - relaxed.primal).max(initial=0.0) < 1e-9 and program.is_feasible(values):
            return MipSolution(outcome=Outcome.OPTIMAL, bound=relaxed.value, solutions=[values])
        options = MipOptions(limits=self._budget.limits(nodes=nodes), cutoff=cutoff, start=start)
        found = self._backend.mip(program).solve(options)
        if found.outcome is Outcome.LIMIT and (nodes is None or self._budget.spent()):
            raise Stopped
        return attrs.evolve(found, bound=max(found.bound, relaxed.value))

    def _sides(self, point: Floats) -> tuple[Floats, Floats]:
        shift = self._links @ point
        return self.program.row_lower[self._rows] - shift, self.program.row_upper[self._rows] - shift

    def _run(self, lp: Lp, point: Floats) -> LpSolution:
        lp.set_row_bounds(self._rows, *self._sides(point))
        return self._finished(lp)

    def _finished(self, lp: Lp) -> LpSolution:
        solution = lp.solve(self._budget.limits())
        if solution.outcome is Outcome.LIMIT:
            raise Stopped
        if solution.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        return solution

    def _relax(self, point: Floats) -> LpSolution:
        lp = self._lp or self._backend.lp(self.program)
        self._lp = self._kept(lp)
        return self._run(lp, point)

    def _kept(self, lp: Lp) -> Lp | None:
        """A resident LP only saves time, so it goes when memory is short."""
        return lp if self._budget.spare_memory > 0 else None

    def _cut_from(self, solution: LpSolution, point: Floats) -> Cut:
        infeasible = solution.outcome is Outcome.INFEASIBLE
        if infeasible:
            elastic = self._elastic or self._backend.lp(with_slacks(self.program))
            self._elastic = self._kept(elastic)
            solution = self._run(elastic, point)
            if solution.outcome is not Outcome.OPTIMAL:
                raise SolverError("the backend found an LP infeasible that has a slack in every row")
        slope = -(self._transposed @ solution.duals[self._rows])
        largest = self._inside.largest
        peak = float(solution.value + slope @ (np.where(slope > 0, largest, 0.0) - point))
        # A big-M row gives slopes so steep that rounding swamps the cost. At whole points, a step that falls
        # from the peak to the floor says all that a steeper one would.
        steepest = max(peak - (0.0 if infeasible else self._floor), 0.0)
        slope = slope.clip(-steepest, steepest)
        cut = Cut(float(peak - slope.clip(min=0) @ largest), slope, infeasible)
        if not infeasible:
            self._floor = max(self._floor, peak - 1e-12 * abs(peak) - float(np.abs(slope) @ largest))
        return cut


def _scale_of(cost: Floats) -> float:
    """The smallest cost, as the solvers' tolerances are absolute; more if the largest would be too large."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    return float(max(np.clip(sizes.max() / 2**20, sizes.min(), 2**10 * sizes.min()), sizes.max() / 2**34))


def _nudge_shares(inside: Inside) -> Floats:
    """For each link, how much of a nudge it takes. A whole one would open a big-M row."""
    own, links = inside.program.matrix.tocoo(), inside.links.tocoo()
    largest, shares = np.zeros(own.shape[0]), np.ones(links.shape[1])
    np.maximum.at(largest, own.row, np.abs(own.data))
    np.minimum.at(shares, links.col, _BIG_M * largest[links.row] / np.abs(links.data))
    return shares


def with_slacks(program: Program) -> Program:
    """The LP that minimises the total violation of the rows."""
    slacks = 2 * program.num_rows
    identity = sparse.eye_array(program.num_rows)
    return attrs.evolve(
        program,
        cost=np.concatenate([np.zeros(program.num_columns), np.ones(slacks)]),
        lower=np.concatenate([program.lower, np.zeros(slacks)]),
        upper=np.concatenate([program.upper, np.full(slacks, np.inf)]),
        integer=np.zeros(program.num_columns + slacks, dtype=bool),
        matrix=sparse.hstack([program.matrix, identity, -identity], format="csr"),
    )
