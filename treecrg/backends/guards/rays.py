"""Whether a MIP's relaxation has an improving ray, in which case the MIP is unbounded unless infeasible.

The solvers cannot be asked: Gurobi's presolve, for one, calls some unbounded MIPs optimal.
"""

from collections.abc import Callable

import numpy as np

from treecrg.backends.engine import LpEngine
from treecrg.backends.lp import EngineLp
from treecrg.backends.protocol import Outcome
from treecrg.backends.watch import Watch
from treecrg.model.program import Program
from treecrg.numerics.safe_bounds import recession
from treecrg.numerics.tolerances import INFINITE


class RayTest:
    """Most edits leave the directions of a program as they were, so the last answer is kept."""

    def __init__(self, build: Callable[[Program], LpEngine]) -> None:
        self._build = build
        self._question: list[bytes] = []
        self._answer = False

    def __call__(self, program: Program, watch: Watch) -> bool:
        """The answer means nothing if the watch has expired."""
        if (np.where(program.cost < 0, program.upper, -program.lower)[program.cost != 0] < INFINITE).all():
            return False
        lower, upper = recession(program.lower), recession(program.upper)
        row_lower, row_upper = recession(program.row_lower), recession(program.row_upper)
        open_ended = np.flatnonzero(lower < upper)
        cost = program.cost[open_ended]
        question = [array.tobytes() for array in (cost, lower, upper, row_lower, row_upper)]
        if question != self._question:
            matrix = program.matrix[:, open_ended]
            rows = np.flatnonzero(np.diff(matrix.indptr))
            cone = Program(
                cost=cost,
                lower=lower[open_ended],
                upper=upper[open_ended],
                integer=program.integer[open_ended],
                matrix=matrix[rows],
                row_lower=row_lower[rows],
                row_upper=row_upper[rows],
            )
            outcome = EngineLp(cone, self._build).solve_within(watch).outcome
            self._question = [] if outcome is Outcome.LIMIT else question
            # Zero lies in the cone, so a verdict of "infeasible" is a slip for "unbounded".
            self._answer = outcome in (Outcome.UNBOUNDED, Outcome.INFEASIBLE)
        return self._answer
