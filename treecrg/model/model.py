"""The user's model, flat and named. Every reported solution is checked against it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.names import LazyNames
from treecrg.model.program import Program
from treecrg.model.staged import StagedMatrix
from treecrg.numerics.arrays import Flags, Floats, Indices
from treecrg.numerics.tolerances import INFINITE, ceil, floor

Sense: TypeAlias = Literal["min", "max"]

LARGEST_COEFFICIENT = 1e15
FIXING_SLACK = 1e-5
"""How far a fixed value may lie from its variable's domain: other solvers' values are only so exact."""


@attrs.frozen(eq=False, kw_only=True)
class Model:
    """A named program. `program` always minimises; `constant` is in the model's own sense."""

    name: str
    sense: Sense
    constant: float
    program: Program
    variables: Sequence[str]
    rows: Sequence[str]

    @property
    def sign(self) -> float:
        return 1.0 if self.sense == "min" else -1.0

    def unused_prefix(self) -> str:
        """More tildes than any name starts with, for the names of added variables and rows."""
        names = chain(self.variables, self.rows)
        return "~" * (1 + max((len(name) - len(name.lstrip("~")) for name in names), default=0))

    def in_own_sense(self, value: float) -> float:
        """A value of `program`'s objective, as the user counts it."""
        return float(self.sign * value + self.constant) + 0.0


def build_model(
    *,
    variables: Sequence[str],
    rows: Sequence[str],
    cost: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    integer: ArrayLike,
    matrix: Any,
    row_lower: ArrayLike,
    row_upper: ArrayLike,
    sense: Sense = "min",
    constant: float = 0.0,
    name: str = "",
    variables_differ: bool = False,
) -> Model:
    """Check and normalise a model's data. `cost` is in the model's own sense; scalars are repeated.

    With `variables_differ`, the caller knows that their names do, which is the dearest thing to check.
    With a matrix in stages, the vectors are long arrays of their proper types, and become the model's own.
    """
    if sense not in ("min", "max"):
        raise InputError(f"the sense must be 'min' or 'max', not {sense!r}")
    if not abs(constant) < INFINITE:
        raise InputError(f"the objective's constant is {constant}")
    if not variables_differ and not isinstance(variables, LazyNames):
        require_distinct(variables, "variables")
    if not isinstance(rows, LazyNames):
        require_distinct(rows, "rows")
    copy = not isinstance(matrix, StagedMatrix)
    costs = _vector(cost, variables, "cost", copy)
    _refuse(
        (costs >= INFINITE) | (costs <= -INFINITE), variables, "the cost of {} is infinite (1e20 or more)"
    )
    whole = _vector(integer, variables, "integrality") != 0 if copy else np.asarray(integer)
    low, high = _bounds(lower, upper, variables, copy)
    if whole.any():
        low[whole], high[whole] = ceil(low[whole]), floor(high[whole])
    if sense == "max":
        costs *= -1.0
    for vector in (costs, low, high):
        vector += 0.0  # No negative zero stays.
    row_low, row_high = _bounds(row_lower, row_upper, rows, copy)
    program = Program(
        cost=costs,
        lower=low,
        upper=high,
        integer=whole,
        matrix=_matrix(matrix, rows, variables),
        row_lower=row_low,
        row_upper=row_high,
    )
    return Model(
        name=name, sense=sense, constant=float(constant), program=program, variables=variables, rows=rows
    )


def whole_bounds(lower: Floats, upper: Floats, integer: Flags) -> tuple[Floats, Floats]:
    """The bounds, with those of integers moved inward to whole numbers."""
    return np.where(integer, ceil(lower), lower) + 0.0, np.where(integer, floor(upper), upper) + 0.0


def common_domains(
    label: Indices, lower: Floats, upper: Floats, integer: Any
) -> tuple[Floats, Floats, Flags]:
    """For each label, the tightest of the domains of the variables that have it."""
    whole = np.bincount(label, integer) > 0
    low, high = np.full(len(whole), -np.inf), np.full(len(whole), np.inf)
    np.maximum.at(low, label, lower)
    np.minimum.at(high, label, upper)
    return *whole_bounds(low, high, whole), whole


def require_distinct(names: Sequence[str], kinds: str, advice: str = "") -> None:
    if len(set(names)) < len(names):
        raise InputError(f"two {kinds} are named {Counter(names).most_common(1)[0][0]!r}{advice}")


@contextmanager
def about(kind: str, name: str) -> Iterator[None]:
    """Says which part of the model an error concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{kind} {name!r}: {error}") from None


def _refuse(faulty: Flags, names: Sequence[str], message: str) -> None:
    if faulty.any():
        raise InputError(message.format(repr(names[int(faulty.argmax())])))


def _vector(values: ArrayLike, names: Sequence[str], what: str, copy: bool = True) -> Floats:
    try:
        vector = (np.array if copy else np.asarray)(values, dtype=float)
        if vector.shape != (len(names),):
            vector = np.broadcast_to(vector, len(names)).copy()
    except (TypeError, ValueError):
        raise InputError(f"the {what} must be one number, or {len(names)} numbers") from None
    _refuse(np.isnan(vector), names, f"the {what} of {{}} is NaN")
    return vector


def _bounds(lower: ArrayLike, upper: ArrayLike, names: Sequence[str], copy: bool) -> tuple[Floats, Floats]:
    low, high = _vector(lower, names, "lower bound", copy), _vector(upper, names, "upper bound", copy)
    _refuse(low >= INFINITE, names, "the lower bound of {} is plus infinity")
    _refuse(high <= -INFINITE, names, "the upper bound of {} is minus infinity")
    low[low <= -INFINITE], high[high >= INFINITE] = -np.inf, np.inf
    return low, high


def as_matrix(entries: Any) -> sparse.csr_array:
    """A sparse copy of a dense or sparse matrix."""
    try:
        # scipy would read a tuple of rows as a shape, or as the parts of a sparse matrix.
        given = entries if sparse.issparse(entries) else np.asarray(entries, dtype=float)
        return sparse.csr_array(given, dtype=float, copy=True)
    except (TypeError, ValueError):
        raise InputError("the matrix must be a two-dimensional array of numbers") from None


def _matrix(entries: Any, rows: Sequence[str], variables: Sequence[str]) -> sparse.csr_array | StagedMatrix:
    if isinstance(entries, StagedMatrix):
        if (np.abs(entries.entries.data) < LARGEST_COEFFICIENT).all():
            return entries
        entries = entries.expanded
    matrix = as_matrix(entries)
    if matrix.shape != (len(rows), len(variables)):
        raise InputError(f"the matrix has shape {matrix.shape}, not {(len(rows), len(variables))}")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    faulty = ~(np.abs(matrix.data) < LARGEST_COEFFICIENT)
    if faulty.any():
        at = int(faulty.argmax())
        row = rows[int(np.searchsorted(matrix.indptr, at, side="right")) - 1]
        raise InputError(
            f"the coefficient of {variables[matrix.indices[at]]!r} in row {row!r} is {matrix.data[at]:g}; "
            f"it must be a number below {LARGEST_COEFFICIENT:g} in size"
        )
    return matrix
