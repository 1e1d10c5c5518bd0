"""The program as edited so far, and a solver's copy that catches up just before each solve."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


def canonical(matrix: sparse.csr_array | sparse.csc_array) -> sparse.csr_array:
    """A copy with no repeated entry, which would crash SoPlex."""
    copy = matrix.tocsr().astype(np.float64)
    copy.sum_duplicates()
    copy.eliminate_zeros()
    return copy


def _cross(lower: Floats, upper: Floats) -> bool:
    """A lower bound of `inf`, or an upper one of `-inf`, crosses any other."""
    excess = np.maximum(lower, -INFINITE) - np.minimum(upper, INFINITE)
    crosses = np.count_nonzero(excess <= FEASIBILITY) < len(excess)
    if crosses and np.isnan(excess).any():
        raise SolverError("a bound is not a number")
    return bool(crosses)


class Mirror(Generic[E]):
    """Takes the edits. The engine is built late, is sent only what differs, and can always be built again."""

    def __init__(self, program: Program, build: Callable[[Program], E]) -> None:
        vectors = ("cost", "lower", "upper", "row_lower", "row_upper")
        copies: dict[str, Any] = {name: np.array(getattr(program, name), dtype=float) for name in vectors}
        self.program = attrs.evolve(program, **copies)
        """In the caller's units. Edits of its bounds and sides are made in place."""
        self._build = build
        self._engine: E | None = None
        self._held = program
        """The engine's, in its units."""
        self._old_rows = self._old_columns = np.array([], dtype=int)
        """Where the engine has the program's first rows and columns. The others are new to it."""
        self._scale, self._row_scales = 1.0, np.array([])
        self._plain_matrix: sparse.csr_array | None = None
        """The last one that needed no scaling."""
        self._scaled_cost: Floats | None = None
        """The costs that `_scale` was chosen for."""

    def set_cost(self, cost: Floats) -> None:
        if len(cost) != self.program.num_columns:
            raise ValueError(f"{len(cost)} costs for {self.program.num_columns} columns")
        self.program = attrs.evolve(self.program, cost=np.array(cost, dtype=float))

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self.program.lower[columns], self.program.upper[columns] = lower, upper

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        self.program.row_lower[rows], self.program.row_upper[rows] = lower, upper

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        old = self.program
        if matrix.shape != (len(lower), old.num_columns) or len(lower) != len(upper):
            raise ValueError(f"{len(lower)} rows over {old.num_columns} columns have shape {matrix.shape}")
        if len(lower):
            self.program = attrs.evolve(
                old,
                matrix=sparse.vstack([old.matrix, canonical(matrix)], format="csr"),
                row_lower=np.append(old.row_lower, lower),
                row_upper=np.append(old.row_upper, upper),
            )

    @contextmanager
    def _changed(self, **vectors: Any) -> Iterator[None]:
        """With other costs, bounds or sides for a while."""
        true, self.program = self.program, attrs.evolve(self.program, **vectors)
        try:
            yield
        finally:
            self.program = true

    def _plainly_infeasible(self) -> bool:
        """Whether bounds cross, or a program with no columns breaks a row. Ask before a solve."""
        program = self.program
        if _cross(program.lower, program.upper) or _cross(program.row_lower, program.row_upper):
            return True
        return not program.num_columns and not program.is_feasible(program.cost)

    def _cost_scale(self) -> float:
        if (cost := self.program.cost) is not self._scaled_cost:
            self._scale, self._scaled_cost = cost_scale(cost, self._scale), cost
        return self._scale

    def _scaled(self) -> Program:
        """A copy as an engine is to hold it. An engine whose rows are in other units is dropped."""
        program, matrix = self.program, self.program.matrix
        if matrix is not self._plain_matrix:
            is_plain, scales = not has_extreme_entries(matrix), np.ones(program.num_rows)
            if not is_plain:
                matrix, scales = matrix.astype(np.float64), row_scales(program)
                matrix.data *= scales[program.entry_rows]
            if self._engine and (scales[: len(self._old_rows)] != self._row_scales[self._old_rows]).any():
                self._engine = None
            self._row_scales, self._plain_matrix = scales, matrix if is_plain else None
        return Program(
            cost=program.cost * self._cost_scale(),
            lower=program.lower.copy(),
            upper=np.maximum(program.lower, program.upper),
            integer=program.integer,
            matrix=matrix,
            row_lower=program.row_lower * self._row_scales,
            row_upper=np.maximum(program.row_lower, program.row_upper) * self._row_scales,
        )

    @contextmanager
    def _acquired(self) -> Iterator[E]:
        """The engine, up to date. One that fails is dropped."""
        new, engine, self._engine = self._scaled(), self._engine, None
        is_old = engine is not None and len(self._old_columns) > 0 and engine.acquire()
        engine = engine if engine is not None and is_old else self._build(new)
        try:
            if is_old:
                self._send_changes(engine, self._held, new)
            self._held = new
            self._old_rows, self._old_columns = np.arange(new.num_rows), np.arange(new.num_columns)
            yield engine
            self._engine = engine
        finally:
            engine.release()

    def _send_changes(self, engine: E, old: Program, new: Program) -> None:
        rows, columns = self._old_rows, self._old_columns
        height = len(rows)
        if height < new.num_rows:
            engine.add_rows(new.matrix[height:], new.row_lower[height:], new.row_upper[height:])
        _send(engine.set_cost, columns, (old.cost, new.cost))
        _send(engine.set_column_bounds, columns, (old.lower, new.lower), (old.upper, new.upper))
        _send(engine.set_row_bounds, rows, (old.row_lower, new.row_lower), (old.row_upper, new.row_upper))


def _send(setter: Callable[..., None], places: Indices, *pairs: tuple[Floats, Floats]) -> None:
    for old, new in pairs:
        # Comparing bytes is several times quicker on a small program.
        if len(places) < len(old) or old.tobytes() != new.tobytes():
            differs = [old[places] != new[: len(places)] for old, new in pairs]
            if len(changed := (differs[0] | differs[-1]).nonzero()[0]):
                setter(changed, *[new[changed] for _, new in pairs])
            return
