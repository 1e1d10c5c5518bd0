"""The checked solutions of one MIP solve, and whether a bound proves the best of them."""

import math

import numpy as np

from treecrg.backends.protocol import MipOptions, MipSolution, Outcome
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats

SOLVER_NOISE = 1e-6
"""The solvers take two objective values this close, in their own units, to be equal."""


class Proof:
    def __init__(self, program: Program, options: MipOptions, scale: float) -> None:
        self.program, self.options = program, options
        self.best: Floats | None = None
        self.value = options.cutoff
        """What a solution has to beat: the best one's cost, or else the cutoff."""
        self._noise = SOLVER_NOISE / scale
        self._found: dict[bytes, tuple[float, Floats]] = {}

    def offer(self, values: Floats) -> bool:
        """Rounds the values and keeps them if they are wanted. Returns whether they are feasible."""
        solution = self.program.rounded(values)
        if not self.program.is_feasible(solution):
            return False
        value = float(self.program.cost @ solution)
        if value < self.options.cutoff:
            # Solutions that differ only by rounding error are one solution.
            key = (solution.round(9) + 0.0).tobytes()
            if key not in self._found or value < self._found[key][0]:
                self._found[key] = value, solution
        if value < self.value:
            self.best, self.value = solution, value
        return True

    def closed_by(self, bound: float) -> bool:
        """Whether a part of the search with this bound holds nothing that is still wanted."""
        if self.value == math.inf:
            return bound == math.inf
        if self.best is None:
            return bound >= self.value - self._noise - 1e-12 * abs(self.value)
        gap = max(self.options.absolute_gap, self.options.gap * abs(self.value))
        return bound >= self.value - gap - self._noise - 1e-9 * abs(self.value)

    def result(self, bound: float) -> MipSolution:
        """The outcome, given a bound on the whole program."""
        closed = self.closed_by(bound)
        if closed and self.best is None:
            return MipSolution(outcome=Outcome.INFEASIBLE, bound=self.options.cutoff, solutions=[])
        return self.ended(Outcome.OPTIMAL if closed else Outcome.LIMIT, bound)

    def ended(self, outcome: Outcome, bound: float) -> MipSolution:
        ranked = sorted(self._found.values(), key=lambda entry: entry[0])
        solutions = [solution for _, solution in ranked[: max(self.options.solutions, 1)]]
        return MipSolution(outcome=outcome, bound=float(min(bound, self.value)), solutions=solutions)


def leaking_column(program: Program, values: Floats) -> tuple[int, bool] | None:
    """The free integer column most to blame for a false solution, and whether it is really off an integer."""
    free = program.integer & (program.lower < program.upper)
    if not free.any():
        return None
    solution = program.rounded(values)
    entries = abs(program.matrix)
    blame = np.abs(values - solution) * (entries.sum(axis=0) + np.abs(program.cost))
    leaks = bool((blame[free] > 1e-9).any())
    if not leaks:
        blame = entries[program.broken_rows(solution)].sum(axis=0)
    return int(np.argmax(np.where(free, blame, -1.0))), leaks
