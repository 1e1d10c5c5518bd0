"""Many linear expressions at once, as one sparse matrix over families of variables, and their shapes."""

import math
import operator
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, product
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from treecrg.errors import InputError
from treecrg.model.expressions.printing import MOST_SHOWN
from treecrg.numerics.arrays import Floats, Indices


def indexed_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """`name[0,0]`, `name[0,1]` and so on; the name alone for the shape `()`."""
    if not shape:
        return [name]
    starts = product(*([f"{index}," for index in range(length)] for length in shape[:-1]))
    ends = [f"{index}]" for index in range(shape[-1])]
    return [start + end for start in (f"{name}[{''.join(start)}" for start in starts) for end in ends]


@attrs.frozen(eq=False, slots=False)
class Family:
    """The variables of one array. `members` has those that have been asked for as objects."""

    name: str
    shape: tuple[int, ...]
    lower: Floats
    upper: Floats
    integer: bool
    members: dict[int, Any] = attrs.field(factory=dict, init=False)

    @cached_property
    def names(self) -> NDArray[np.object_]:
        return np.array(indexed_names(self.name, self.shape), dtype=object)

    def name_at(self, at: int) -> str:
        index = ",".join(map(str, np.unravel_index(at, self.shape)))
        return f"{self.name}[{index}]" if index else self.name


@attrs.frozen(eq=False, slots=False)
class Columns:
    """The variables of some families and some single variables, numbered in a row."""

    sources: tuple[Any, ...]

    @cached_property
    def starts(self) -> list[int]:
        sizes = (math.prod(source.shape) if isinstance(source, Family) else 1 for source in self.sources)
        return [0, *accumulate(sizes)]

    def __len__(self) -> int:
        return self.starts[-1]

    def locate(self, column: int) -> tuple[Any, int]:
        """A column's family or single variable, and its place in that."""
        at = bisect_right(self.starts, column) - 1
        return self.sources[at], column - self.starts[at]

    def described(self, columns: Indices) -> tuple[list[str], Floats]:
        """For ascending columns: their names, and a line of lower bound, upper bound and integrality."""
        names: list[str] = []
        domains = np.empty((len(columns), 3))
        cuts = np.searchsorted(columns, self.starts).tolist()
        for source, start, first, last in zip(self.sources, self.starts, cuts, cuts[1:], strict=False):
            if first == last:
                continue
            if isinstance(source, Family):
                own = columns[first:last] - start
                names += source.names[own].tolist()
                domains[first:last, 0], domains[first:last, 1] = source.lower[own], source.upper[own]
                domains[first:last, 2] = source.integer
            else:
                names.append(source.name)
                domains[first] = source.lower, source.upper, source.integer
        return names, domains


@attrs.frozen(eq=False)
class Terms:
    """The expressions `matrix @ variables + constant`.

    The matrix is kept as the three arrays of its compressed rows: making a scipy object takes longer than
    most operations do.

    Attributes:
        idle: Columns that a product with zeros removed. Like the `x` of `0 * x`, they are still in the model.
    """

    columns: Columns
    data: Floats
    indices: Indices
    starts: Indices
    constant: Floats
    idle: Indices = attrs.Factory(lambda: np.arange(0))

    @classmethod
    def of_family(cls, family: Family) -> Self:
        size = math.prod(family.shape)
        return cls(Columns((family,)), np.ones(size), np.arange(size), np.arange(size + 1), np.zeros(size))

    @classmethod
    def of_numbers(cls, numbers: Floats) -> Self:
        return cls(Columns(()), np.zeros(0), np.arange(0), np.zeros(len(numbers) + 1, dtype=int), numbers)

    @classmethod
    def of_sums(cls, sums: Sequence[Mapping[Any, float]], constants: Sequence[float]) -> Self:
        """Each sum maps single variables to their coefficients."""
        known: dict[Any, int] = {}
        indices = [known.setdefault(variable, len(known)) for each in sums for variable in each]
        return cls(
            Columns(tuple(known)),
            np.array([value for each in sums for value in each.values()], dtype=float),
            np.array(indices, dtype=int),
            np.cumsum([0, *map(len, sums)]),
            np.array(constants, dtype=float),
        )

    def __len__(self) -> int:
        return len(self.constant)

    @property
    def lengths(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    def entries(self, row: int) -> tuple[Indices, Floats]:
        span = slice(self.starts[row], self.starts[row + 1])
        return self.indices[span], self.data[span]

    def narrowed(self) -> tuple[Indices, sparse.csr_array]:
        """The columns that are used, which for a slice of an array are few, and the matrix on those alone."""
        if (width := len(self.columns)) > len(self.indices):
            used, local = np.unique(self.indices, return_inverse=True)
        else:  # Marking the columns is then quicker than sorting the entries.
            is_used = np.bincount(self.indices, minlength=width) > 0
            used, local = np.flatnonzero(is_used), (is_used.cumsum() - 1)[self.indices]
        return used, sparse.csr_array((self.data, local, self.starts), (len(self), len(used)))

    def taken(self, rows: Indices) -> "Terms":
        if len(rows) == len(self) and (rows[1:] > rows[:-1]).all():
            return self
        firsts = self.starts[rows]
        lengths = self.starts[rows + 1] - firsts
        starts = _starts([lengths])
        at = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths)
        return Terms(self.columns, self.data[at], self.indices[at], starts, self.constant[rows], self.idle)

    def scaled(self, factors: Floats) -> "Terms":
        data = self.data * np.repeat(factors, self.lengths)
        return Terms(self.columns, data, self.indices, self.starts, self.constant * factors, self.idle)

    def combined(self, weights: sparse.csr_array) -> "Terms":
        """`weights @ self`."""
        used, own = self.narrowed()
        new = weights @ own
        idle = np.union1d(self.idle, used[np.bincount(new.indices, minlength=len(used)) == 0])
        return Terms(self.columns, new.data, used[new.indices], new.indptr, weights @ self.constant, idle)

    def summed(self, members: Indices) -> "Terms":
        """For each line of `members`, the sum of the expressions that it lists."""
        (count, each), parts = members.shape, self.taken(members.ravel())
        data, indices, starts = parts.data, parts.indices, parts.starts[each * np.arange(count + 1)]
        # A variable can only repeat in a sum where the columns fail to ascend.
        falls = np.flatnonzero(indices[1:] <= indices[:-1]) + 1
        if (starts[np.searchsorted(starts, falls)] != falls).any():
            matrix = sparse.csr_array((data, indices, starts), (count, len(self.columns)), copy=True)
            matrix.sum_duplicates()
            data, indices, starts = matrix.data, matrix.indices, matrix.indptr
        return Terms(self.columns, data, indices, starts, self.constant[members].sum(axis=1), self.idle)


def stacked(parts: Sequence[Terms]) -> Terms:
    """The expressions of all the parts, one after another."""
    columns = Columns(tuple(dict.fromkeys(source for part in parts for source in part.columns.sources)))
    start_of = dict(zip(columns.sources, columns.starts, strict=False))

    def renumbered(old: Indices, own: Columns) -> Indices:
        if not len(old) or all(map(operator.is_, own.sources, columns.sources)):
            return old
        shifts = np.array([start_of[source] for source in own.sources]) - own.starts[:-1]
        return old + shifts[np.searchsorted(own.starts, old, side="right") - 1]

    idle = np.concatenate([renumbered(part.idle, part.columns) for part in parts])
    return Terms(
        columns,
        np.concatenate([part.data for part in parts]),
        np.concatenate([renumbered(part.indices, part.columns) for part in parts]),
        _starts([part.lengths for part in parts]),
        np.concatenate([part.constant for part in parts]),
        np.unique(idle) if len(idle) else idle,
    )


def _starts(lengths: Sequence[Indices]) -> Indices:
    return np.concatenate([[0], *lengths]).cumsum()


def places(shape: tuple[int, ...]) -> Indices:
    return np.arange(math.prod(shape)).reshape(shape)


def common_shape(shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*set(shapes))
    except ValueError:
        raise InputError(f"the shapes {shapes_text(shapes)} cannot be broadcast together") from None


def shapes_text(shapes: Iterable[tuple[int, ...]]) -> str:
    return " and ".join(map(str, list(dict.fromkeys(shapes))[:MOST_SHOWN]))
