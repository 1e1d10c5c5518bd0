"""The checked solutions of one MIP solve, and whether a bound proves the best of them."""

import math

import numpy as np

from treecrg.backends.guards.lp_checks import UNPROVED
from treecrg.backends.protocol import LpSolution, MipOptions, MipSolution, Outcome
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.numerics.safe_bounds import NOISE
from treecrg.numerics.tolerances import FEASIBILITY, ZERO


class Proof:
    def __init__(self, program: Program, options: MipOptions, scale: float, earlier: Floats | None) -> None:
        """`earlier` is the last solve's solution. It is no answer to this one, but may expose a false one."""
        self.program, self.options, self.earlier = program, options, earlier
        self.best: Floats | None = None
        self.value = options.cutoff
        """What a solution has to beat: the best one's cost, or else the cutoff."""
        self._noise = FEASIBILITY / scale
        """The solvers take two objective values this close to be equal."""
        self._found: dict[bytes, tuple[float, Floats]] = {}

    def offer(self, values: Floats) -> bool:
        """Rounds the values and keeps them if they are wanted. Returns whether they are feasible."""
        solution = self.program.rounded(values)
        if not self.program.is_feasible(solution):
            return False
        value = float(self.program.cost @ solution)
        if value < self.options.cutoff:
            # Solutions that differ only by rounding error are one solution.
            key = (np.round(solution / ZERO) + 0.0).tobytes()
            if key not in self._found or value < self._found[key][0]:
                self._found[key] = value, solution
        if value < self.value:
            self.best, self.value = solution, value
        return True

    def accept(self, relaxed: LpSolution, *, is_exact: bool = False) -> float:
        """Offers an LP's point, and returns its bound. An exact LP has no free integer."""
        is_false = relaxed.outcome is Outcome.OPTIMAL and not self.offer(relaxed.primal)
        if is_exact and (is_false or relaxed.outcome is Outcome.UNBOUNDED):
            raise SolverError(UNPROVED)
        return relaxed.bound

    def passes(self, bound: float, values: Floats) -> bool:
        """Whether a bound is above the cost of a point, by more than tolerances explain."""
        cost = self.program.cost
        return bool(bound > cost @ values + self._noise + FEASIBILITY * (np.abs(cost) @ np.abs(values)))

    def closed_by(self, bound: float) -> bool:
        """Whether a part of the search with this bound holds nothing that is still wanted."""
        if self.value == math.inf:
            return bound == math.inf
        if self.best is None:
            return bound >= self.value - self._noise - NOISE * abs(self.value)
        gap = max(self.options.absolute_gap, self.options.gap * abs(self.value))
        return bound >= self.value - gap - self._noise - ZERO * abs(self.value)

    def result(self, bound: float, *, is_complete: bool = False) -> MipSolution:
        """The outcome, given a bound on the whole program, or that a search has left nothing out."""
        closed = self.closed_by(bound)
        if not (closed or is_complete):
            return self.ended(Outcome.LIMIT, bound)
        if self.best is None:
            return self.ended(Outcome.INFEASIBLE, self.value if closed else bound)
        return self.ended(Outcome.OPTIMAL, bound)

    def ended(self, outcome: Outcome, bound: float = -math.inf) -> MipSolution:
        ranked = sorted(self._found.values(), key=lambda entry: entry[0])
        solutions = [solution for _, solution in ranked[: max(self.options.solutions, 1)]]
        return MipSolution(outcome=outcome, bound=float(min(bound, self.value)), solutions=solutions)
