"""The program as edited so far, and a solver's copy that catches up just before each solve."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import methodcaller
from typing import Any, Generic, TypeVar

import attrs
import numpy as np
from scipy import sparse

from treecrg.backends.engine import Engine
from treecrg.backends.guards.scaling import cost_scale, has_extreme_entries, row_scales
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE

E = TypeVar("E", bound=Engine)
Matrix = TypeVar("Matrix", sparse.csr_array, sparse.csc_array)


def canonical(matrix: Matrix) -> Matrix:
    """A copy with no repeated entry, which would crash SoPlex."""
    copy = matrix.astype(np.float64)
    copy.sum_duplicates()
    copy.eliminate_zeros()
    return copy


class Bounds:
    """The two sides of the rows or of the columns, and what the engine holds for them."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
        self.scales: Floats | None = None
        self.edited = True
        self._held = self.lower.copy(), self.upper.copy()
        self._touching = False

    def set(self, indices: Indices, lower: Floats, upper: Floats) -> None:
        self.lower[indices] = lower
        self.upper[indices] = upper
        self.edited = True

    def extend(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Returns sides that are safe to create the new items with; the true ones follow."""
        valid = np.less_equal(lower, upper) & np.less(lower, np.inf) & np.greater(upper, -np.inf)
        safe = np.where(valid, lower, 0.0), np.where(valid, upper, 0.0)
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self._held = np.append(self._held[0], safe[0]), np.append(self._held[1], safe[1])
        if self.scales is not None:
            self.scales = np.append(self.scales, np.ones(len(lower)))
        self.edited = True
        return safe

    def keep(self, kept: Indices) -> None:
        self.lower, self.upper = self.lower[kept], self.upper[kept]
        self._held = self._held[0][kept], self._held[1][kept]
        if self.scales is not None:
            self.scales = self.scales[kept]

    def crossed(self) -> bool:
        if not self.edited:
            return False
        # The finite stand-ins make a lower bound of +inf, or an upper one of -inf, count as crossed.
        lower, upper = np.maximum(self.lower, -INFINITE), np.minimum(self.upper, INFINITE)
        self._touching = int(np.count_nonzero(lower <= upper)) < len(lower)
        if not self._touching:
            return False
        if np.isnan(lower).any() or np.isnan(upper).any():
            raise SolverError("a bound is not a number")
        return bool((lower > upper + FEASIBILITY).any())

    def send(self) -> tuple[Floats, Floats]:
        """All the sides as the engine is to hold them."""
        lower = self.lower.copy()
        upper = np.maximum(lower, self.upper) if self._touching else self.upper.copy()
        self._held = (lower, upper) if self.scales is None else (lower * self.scales, upper * self.scales)
        self.edited = False
        return self._held

    def send_changes(self, setter: Callable[[Indices, Floats, Floats], None]) -> None:
        old_lower, old_upper = self._held
        lower, upper = self.send()
        changed = ((lower != old_lower) | (upper != old_upper)).nonzero()[0]
        if len(changed):
            setter(changed, lower[changed], upper[changed])


class Mirror(Generic[E]):
    """Takes the edits. The engine is built late, is sent only what differs, and can always be built again."""

    def __init__(self, program: Program, build: Callable[[Program], E]) -> None:
        self._build = build
        self._engine: E | None = None
        self._pending: list[Callable[[E], None]] = []
        self._matrix, self._integer = program.matrix, program.integer
        self._extreme = has_extreme_entries(program.matrix)
        self._columns = Bounds(program.lower, program.upper)
        self._rows = Bounds(program.row_lower, program.row_upper)
        self._cost = np.array(program.cost, dtype=float)
        self._held_cost = self._cost
        self._cost_edited = True
        self._scale = 1.0

    @property
    def program(self) -> Program:
        """The current data, unscaled. It shares this object's arrays, so it holds until the next edit."""
        return Program(
            cost=self._cost,
            lower=self._columns.lower,
            upper=self._columns.upper,
            integer=self._integer,
            matrix=self._matrix,
            row_lower=self._rows.lower,
            row_upper=self._rows.upper,
        )

    def set_cost(self, cost: Floats) -> None:
        if len(cost) != len(self._cost):
            raise ValueError(f"{len(cost)} costs for {len(self._cost)} columns")
        self._cost = np.array(cost, dtype=float)
        self._cost_edited = True

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._columns.set(columns, lower, upper)

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        self._rows.set(rows, lower, upper)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        if matrix.shape != (len(lower), len(self._cost)) or len(lower) != len(upper):
            raise ValueError(f"{len(lower)} rows over {len(self._cost)} columns have shape {matrix.shape}")
        if len(lower):
            rows = canonical(matrix.tocsr())
            self._extreme |= has_extreme_entries(rows)
            self._matrix = sparse.vstack([self._matrix, rows], format="csr")
            self._later("add_rows", rows, *self._rows.extend(lower, upper))

    def set_vectors(self, program: Program) -> None:
        """Take the costs, bounds and sides of a program that has this one's matrix."""
        self.set_cost(program.cost)
        self.set_column_bounds(np.arange(program.num_columns), program.lower, program.upper)
        self.set_row_bounds(np.arange(program.num_rows), program.row_lower, program.row_upper)

    @contextmanager
    def _changed(self, **vectors: Any) -> Iterator[None]:
        """With other costs, bounds or sides for a while. A `program` taken before keeps the true ones."""
        true = self.program
        for bounds in (self._columns, self._rows):
            bounds.lower, bounds.upper = bounds.lower.copy(), bounds.upper.copy()
        self.set_vectors(attrs.evolve(true, **vectors))
        try:
            yield
        finally:
            self.set_vectors(true)

    def _later(self, method: str, *arguments: object) -> None:
        if self._engine is not None:
            self._pending.append(methodcaller(method, *arguments))

    def _discard(self) -> None:
        self._engine = None
        self._pending.clear()

    def _plainly_infeasible(self) -> bool:
        """Whether bounds cross, or a program with no columns breaks a row. Ask before a solve."""
        if self._columns.crossed() or self._rows.crossed():
            return True
        return not len(self._cost) and not self.program.is_feasible(self._cost)

    @contextmanager
    def _acquired(self) -> Iterator[E]:
        """The engine, up to date. One that fails is dropped."""
        self._rescale()
        engine = self._engine
        if engine is None or not engine.acquire():
            engine = self._engine = self._build(self._send_all())
        try:
            self._send_changes(engine)
            yield engine
        except BaseException:
            self._discard()
            raise
        finally:
            engine.release()

    def _rescale(self) -> None:
        if self._extreme and (self._columns.edited or self._pending or self._engine is None):
            scales = row_scales(self.program)
            if (scales != (1.0 if self._rows.scales is None else self._rows.scales)).any():
                self._rows.scales = scales
                self._discard()
        if self._cost_edited:
            self._scale = cost_scale(self._cost, self._scale)

    def _send_cost(self) -> Floats:
        self._held_cost = self._cost * self._scale
        self._cost_edited = False
        return self._held_cost

    def _send_all(self) -> Program:
        """The program for a new engine, which takes the place of any old one."""
        self._discard()
        matrix = self._matrix
        if self._rows.scales is not None:
            matrix = matrix.astype(np.float64)
            matrix.data *= np.repeat(self._rows.scales, np.diff(matrix.indptr))
        (lower, upper), (row_lower, row_upper) = self._columns.send(), self._rows.send()
        return attrs.evolve(
            self.program,
            cost=self._send_cost(),
            lower=lower,
            upper=upper,
            matrix=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
        )

    def _send_changes(self, engine: E) -> None:
        for edit in self._pending:
            edit(engine)
        self._pending.clear()
        if self._cost_edited:
            old = self._held_cost
            cost = self._send_cost()
            changed = (cost != old).nonzero()[0]
            if len(changed):
                engine.set_cost(changed, cost[changed])
        if self._columns.edited:
            self._columns.send_changes(engine.set_column_bounds)
        if self._rows.edited:
            self._rows.send_changes(engine.set_row_bounds)
