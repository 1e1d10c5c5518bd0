"""What each solver's file implements: bare calls, with no checks of their own.

An engine is built from a well-scaled program that has a column and no crossed bounds. Indices come sorted
and distinct, in arrays that are not empty. Its `UNBOUNDED` may mean "infeasible or unbounded".
"""

from collections.abc import Mapping
from typing import Protocol

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from treecrg.backends.options import Value
from treecrg.backends.protocol import Basis, LpSolution, MipSolution, Outcome
from treecrg.backends.watch import Progress, Watch
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY

LP_TOLERANCE = FEASIBILITY / 10
"""For the primal and the dual of a simplex method, so that its solutions pass our checks."""


def unsolved(outcome: Outcome, ray: ArrayLike = ()) -> LpSolution:
    """The result of an LP that has no optimum to show."""
    value = np.inf if outcome is Outcome.INFEASIBLE else -np.inf
    return LpSolution(outcome=outcome, value=value, bound=value, ray=np.asarray(ray, dtype=float))


@attrs.frozen
class Tuning:
    """How a MIP, or a whole model that is an LP, is to be solved.

    Attributes:
        options: The user's. They take the place of what the engine would set, but loosen no tolerance.
        movable: Whether the engine may be built in another process.
    """

    subproblem: bool
    threads: int
    seed: int
    options: Mapping[str, Value] = attrs.field(factory=dict, hash=False)
    movable: bool = False

    def tolerance(self, name: str, *others: float) -> float:
        """The tightest of these and of the user's value."""
        return min(float(self.options.get(name, np.inf)), *others)


@attrs.frozen(eq=False, kw_only=True)
class MipRequest:
    """One MIP solve, in the engine's units: see `MipOptions`.

    Attributes:
        cutoff: The engine may stop once its bound reaches this.
        start: A feasible solution.
        tolerance: For integrality and for rows.
    """

    watch: Watch
    cutoff: float
    start: Floats | None
    solutions: int
    gap: float
    absolute_gap: float
    tolerance: float
    progress: Progress | None


class Engine(Protocol):
    """A solver's own copy of a model. It is born acquired, and is edited and solved only while acquired."""

    def acquire(self) -> bool:
        """Whether this copy can be used now. If not, it is dropped and another is built."""
        return True

    def release(self) -> None:
        return None

    def set_cost(self, columns: Indices, cost: Floats) -> None: ...

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None: ...

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None: ...

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None: ...


class LpEngine(Engine, Protocol):
    def add_columns(self, matrix: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats) -> None: ...

    def delete_columns(self, columns: Indices) -> None: ...

    def delete_rows(self, rows: Indices) -> None: ...

    def solve(self, watch: Watch, *, rescue: bool) -> LpSolution:
        """With a Farkas ray if it has one. With `rescue`, the usual method has just failed: try another."""

    def basis(self) -> Basis | None: ...

    def set_basis(self, basis: Basis) -> None:
        """It has the right shape and number of basic members, and puts nothing at a missing bound."""


class MipEngine(Engine, Protocol):
    """Its program has an integer variable."""

    def solve(self, request: MipRequest) -> MipSolution:
        """The solver's dual bound and its solutions as they are, the best one first."""
