"""One subproblem on the backend: its MIP, and its LP if that is tiny, large, or too hard for the kernel."""

import attrs
import numpy as np

from treecrg.backends.protocol import Backend, Lp, LpSolution, MipOptions, MipSolution, Outcome
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.numerics.safe_bounds import DualBound, dual_bound
from treecrg.numerics.tolerances import INFINITE, ROUNDING
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped, UnboundedBlock
from treecrg.subproblems.recourse.form import NO_INDICATOR, SecondStage


class Unproved(SolverError):
    """Rounding errors leave a step of the decomposition without its proof."""


def finished(lp: Lp, budget: Budget) -> LpSolution:
    try:
        solution = lp.solve(budget.limits())
    except SolverError as error:
        raise Unproved(str(error)) from error
    if solution.outcome is Outcome.LIMIT:
        raise Stopped
    return solution


def proof_of(program: Program, solution: LpSolution) -> DualBound | None:
    """From the duals or the ray, if it needs no bound that the rows imply, as that would move with them."""
    optimal = solution.outcome is Outcome.OPTIMAL
    proof = dual_bound(program, solution.duals if optimal else solution.ray, with_cost=optimal)
    ends = np.where(proof.reduced > 0, program.lower, program.upper)[proof.reduced != 0]
    return proof if (np.abs(ends) < INFINITE).all() and (optimal or proof.bound > 0) else None


@attrs.frozen(eq=False)
class Tangent:
    """`value + slope @ (x - point)` bounds the cost. With no `primal`, it is at most 0 where x has one."""

    value: float
    slope: Floats
    primal: Floats | None


class SubproblemLp:
    def __init__(self, second: SecondStage, backend: Backend, budget: Budget) -> None:
        self._second, self._backend, self._budget = second, backend, budget
        self._lp: Lp | None = None

    def tangent(self, point: Floats) -> Tangent:
        program, lp = self._second.at(point), self._lp
        if lp:
            lp.set_column_bounds(np.arange(program.num_columns), program.lower, program.upper)
            lp.set_row_bounds(np.arange(program.num_rows), program.row_lower, program.row_upper)
        lp = lp or self._backend.lp(program)
        # A resident LP only saves time, so it goes when memory is short.
        self._lp = lp if self._budget.spare_memory > 0 else None
        solution = finished(lp, self._budget)
        if solution.outcome is Outcome.UNBOUNDED:
            raise UnboundedBlock
        if not (proof := proof_of(program, solution)):
            raise Unproved("the duals of a scenario give no cut")
        slope, sizes = self._slope(proof)
        value = min(proof.bound, solution.bound) - ROUNDING * float(sizes @ np.abs(point))
        if solution.outcome is Outcome.INFEASIBLE and value <= 0:
            raise Unproved("a scenario's infeasibility is within rounding error")
        primal = solution.primal if solution.outcome is Outcome.OPTIMAL else None
        return Tangent(value, without_noise(slope, sizes), primal)

    def _slope(self, proof: DualBound) -> tuple[Floats, Floats]:
        """Through the variable bounds and the rows; and the sizes of each one's terms."""
        second, reduced = self._second, proof.reduced
        moved = np.flatnonzero((second.indicator != NO_INDICATOR) & (reduced != 0))
        off, on = np.where(reduced[moved] > 0, second.lower[:, moved], second.upper[:, moved])
        links = second.links
        columns = np.r_[second.indicator[moved], links.indices]
        terms = np.r_[reduced[moved] * (on - off), -proof.duals.repeat(np.diff(links.indptr)) * links.data]
        slope, sizes = np.zeros((2, links.shape[1]))
        np.add.at(slope, columns, terms)
        np.add.at(sizes, columns, np.abs(terms))
        return slope, sizes


def without_noise(slopes: Floats, sizes: Floats) -> Floats:
    """Along a variable with no bound, what is left of terms that cancel would let the master run away."""
    return np.where(np.abs(slopes) > ROUNDING * sizes, slopes, 0.0)


def solve_mip(
    point: Floats,
    cutoff: float,
    nodes: int | None,
    start: Floats | None,
    second: SecondStage,
    backend: Backend,
    budget: Budget,
) -> MipSolution:
    """The columns that the point fixes are left out."""
    whole = second.at(point)
    free = np.flatnonzero(whole.lower != whole.upper)
    values = np.where(whole.lower == whole.upper, whole.lower, 0.0)
    program, paid = whole.holding(values, free), float(whole.cost @ values)
    limits, start = budget.limits(nodes=nodes), None if start is None else start[free]
    found = backend.mip(program).solve(MipOptions(limits=limits, cutoff=cutoff - paid, start=start))
    if found.outcome is Outcome.UNBOUNDED:
        raise UnboundedBlock
    if found.outcome is Outcome.LIMIT and (nodes is None or budget.spent()):
        raise Stopped
    if found.solutions:
        values[free] = found.solutions[0]
    return attrs.evolve(found, bound=found.bound + paid, solutions=[values] * bool(found.solutions))
