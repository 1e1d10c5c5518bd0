"""What the methods ask of an LP and MIP solver. Signs and statuses are fixed here, once.

Everything minimises. An `Lp` or `Mip` may be used from any thread, by one thread at a time, and different
ones may be solved at once. No backend prints, or handles a signal. A failure raises `SolverError`.
"""

import math
from collections.abc import Callable
from enum import Enum, IntEnum, auto
from typing import Protocol

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.runtime.budget import NO_LIMITS, Limits

_NOTHING = np.array([])


class Outcome(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    """Feasible and unbounded: "infeasible or unbounded" is settled by the backend."""
    LIMIT = "limit"
    """Stopped by time, nodes or an interrupt."""


@attrs.frozen(eq=False, kw_only=True)
class LpSolution:
    """A verdict that has been checked against the program.

    Attributes:
        value: The cost of `primal`, which is no bound. Without an optimum it equals `bound`.
        bound: Proved from the duals; `inf` if infeasible, and `-inf` if nothing is proved.
        primal: Empty, like `duals`, unless the outcome is optimal.
        duals: At least zero for a binding `>=` row. A reduced cost is `cost - duals @ matrix`.
        ray: If unbounded, a direction of the columns. If infeasible, multipliers of the rows that pass
            `proves_infeasible`; they are all zero where two bounds or two sides cross.
    """

    outcome: Outcome
    value: float
    bound: float = -math.inf
    primal: Floats = _NOTHING
    duals: Floats = _NOTHING
    ray: Floats = _NOTHING


class Status(IntEnum):
    """Where a column, or a row's activity, is in a basis. HiGHS and SoPlex number them so too."""

    LOWER = 0
    BASIC = auto()
    UPPER = auto()
    FREE = auto()


@attrs.frozen(eq=False)
class Basis:
    """The `Status` of each column and each row. Any LP of any backend can take it."""

    columns: Indices
    rows: Indices


@attrs.frozen(eq=False, kw_only=True)
class MipOptions:
    """How to run one MIP solve.

    Attributes:
        cutoff: Only solutions that cost less than this are wanted.
        start: A full solution to start from; ignored if infeasible.
        solutions: The most solutions to return, of those met on the way.
        gap: The relative gap at which the outcome is optimal.
        absolute_gap: The same, as a difference.
        on_progress: Called now and then with the proven bound, and with each new best solution, unchecked.
        hints: With `on_progress`: asked now and then for a solution that was found elsewhere since.
    """

    limits: Limits = NO_LIMITS
    cutoff: float = math.inf
    start: Floats | None = None
    solutions: int = 1
    gap: float = 0.0
    absolute_gap: float = 0.0
    on_progress: Callable[[float, Floats | None], None] | None = None
    hints: Callable[[], Floats | None] = lambda: None


EXACT = MipOptions()


@attrs.frozen(eq=False, kw_only=True)
class MipSolution:
    """What a MIP solve proved and found.

    Attributes:
        outcome: `INFEASIBLE` also when nothing beats the cutoff.
        bound: No solution costs less. It is at most the cutoff; `inf` for a program with no solution and no
            cutoff, `-inf` if nothing is proved.
        solutions: Distinct, best first, below the cutoff, and each passes `Program.is_feasible`.
        duals: As of an `Lp`, if the program has no integer variable and is solved.
    """

    outcome: Outcome
    bound: float = -math.inf
    solutions: list[Floats] = attrs.Factory(list)
    duals: Floats | None = None


class Editable(Protocol):
    """The edits that both kinds of model take between solves."""

    def set_cost(self, cost: Floats) -> None: ...

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None: ...

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None: ...

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None: ...


class Lp(Editable, Protocol):
    """A linear program that starts each solve from the last basis. Deleting keeps the others' order."""

    def add_columns(self, matrix: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats) -> None: ...

    def delete_columns(self, columns: Indices) -> None: ...

    def delete_rows(self, rows: Indices) -> None: ...

    def solve(self, limits: Limits = NO_LIMITS) -> LpSolution: ...

    def basis(self) -> Basis | None:
        """The last solve's, if the solver has one. Ask before the next edit."""

    def set_basis(self, basis: Basis) -> None:
        """Start the next solve here. Rows added since are basic; a basis that does not fit is ignored."""


class Mip(Editable, Protocol):
    """A mixed-integer program; it need not have an integer variable."""

    def solve(self, options: MipOptions = EXACT) -> MipSolution: ...


class Backend(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def version(self) -> str: ...

    def lp(self, program: Program) -> Lp:
        """The program's linear relaxation."""

    def mip(self, program: Program, *, subproblem: bool = True, threads: int = 1, seed: int = 0) -> Mip:
        """A subproblem is tuned to be solved many times; a whole model keeps the solver's defaults."""


@attrs.frozen(kw_only=True)
class Backends:
    """The backend for each role."""

    master: Backend
    pricing: Backend
    separation: Backend
