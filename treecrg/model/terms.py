"""Many linear expressions at once, as one sparse matrix over families of variables."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, product
from typing import Self

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.arrays import Floats, Indices
from treecrg.model.expressions import Expression, Variable

_NONE: Indices = np.zeros(0, dtype=int)


def indexed_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """`name[0,0]`, `name[0,1]` and so on; the name alone for the shape `()`."""
    if not shape:
        return [name]
    starts = product(*([f"{index}," for index in range(length)] for length in shape[:-1]))
    ends = [f"{index}]" for index in range(shape[-1])]
    return [start + end for start in (f"{name}[{''.join(start)}" for start in starts) for end in ends]


@attrs.frozen(eq=False, slots=False)
class Family:
    """The variables of one array. Each becomes an object only when it is asked for."""

    name: str
    shape: tuple[int, ...]
    lower: Floats
    upper: Floats
    integer: bool
    _members: dict[int, Variable] = attrs.field(factory=dict, init=False)

    @cached_property
    def names(self) -> list[str]:
        return indexed_names(self.name, self.shape)

    def member(self, at: int) -> Variable:
        if at not in self._members:
            domain = float(self.lower[at]), float(self.upper[at]), self.integer
            self._members[at] = Variable(self.names[at], *domain)
        return self._members[at]


@attrs.frozen(eq=False, slots=False)
class Columns:
    """The variables of some families and some single variables, numbered in a row."""

    sources: tuple[Family | Variable, ...]

    @cached_property
    def starts(self) -> list[int]:
        sizes = (math.prod(source.shape) if isinstance(source, Family) else 1 for source in self.sources)
        return [0, *accumulate(sizes)]

    def __len__(self) -> int:
        return self.starts[-1]

    def variable(self, column: int) -> Variable:
        source = self.sources[at := bisect_right(self.starts, column) - 1]
        return source.member(column - self.starts[at]) if isinstance(source, Family) else source

    def described(self, columns: Indices) -> tuple[list[str], Floats]:
        """For ascending columns: their names, and a line of lower bound, upper bound and integrality."""
        names: list[str] = []
        domains = np.empty((len(columns), 3))
        cuts = np.searchsorted(columns, self.starts).tolist()
        for source, start, first, last in zip(self.sources, self.starts, cuts, cuts[1:], strict=False):
            if isinstance(source, Family):
                own = columns[first:last] - start
                names.extend(map(source.names.__getitem__, own.tolist()))
                domains[first:last] = np.column_stack(
                    [source.lower[own], source.upper[own], np.full(len(own), source.integer)]
                )
            elif first < last:
                names.append(source.name)
                domains[first] = source.lower, source.upper, source.integer
        return names, domains


@attrs.frozen(eq=False)
class Terms:
    """The expressions `matrix @ variables + constant`.

    Attributes:
        idle: Columns that a product with zeros removed. Like the `x` of `0 * x`, they are still in the model.
    """

    columns: Columns
    matrix: sparse.csr_array
    constant: Floats
    idle: Indices = _NONE

    @classmethod
    def of_family(cls, family: Family) -> Self:
        size = math.prod(family.shape)
        matrix = _csr(np.ones(size), np.arange(size), np.arange(size + 1), size)
        return cls(Columns((family,)), matrix, np.zeros(size))

    @classmethod
    def of_numbers(cls, numbers: Floats) -> Self:
        return cls(Columns(()), _csr(np.zeros(0), _NONE, np.zeros(len(numbers) + 1, dtype=int), 0), numbers)

    @classmethod
    def of_expressions(cls, expressions: Sequence[Expression]) -> Self:
        places: dict[Variable, int] = {}
        indices = [places.setdefault(v, len(places)) for each in expressions for v in each.terms]
        data = [value for each in expressions for value in each.terms.values()]
        starts = np.cumsum([0, *(len(each.terms) for each in expressions)])
        matrix = _csr(np.array(data, dtype=float), np.array(indices, dtype=int), starts, len(places))
        constant = np.array([each.constant for each in expressions], dtype=float)
        return cls(Columns(tuple(places)), matrix, constant)

    def __len__(self) -> int:
        return len(self.constant)

    def entries(self, row: int) -> tuple[Indices, Floats]:
        span = slice(self.matrix.indptr[row], self.matrix.indptr[row + 1])
        return self.matrix.indices[span], self.matrix.data[span]

    def taken(self, rows: Indices) -> "Terms":
        if len(rows) == len(self) and (rows == np.arange(len(rows))).all():
            return self
        return Terms(self.columns, self.matrix[rows], self.constant[rows], self.idle)

    def scaled(self, factors: Floats) -> "Terms":
        own = self.matrix
        data = own.data * np.repeat(factors, np.diff(own.indptr))
        matrix = _csr(data, own.indices, own.indptr, own.shape[1])
        return Terms(self.columns, matrix, self.constant * factors, self.idle)

    def combined(self, weights: sparse.csr_array) -> "Terms":
        """`weights @ self`."""
        own = self.matrix
        # A product's work grows with the number of columns, of which a slice of an array uses few.
        used, local = np.unique(own.indices, return_inverse=True)
        narrow = weights @ _csr(own.data, local, own.indptr, len(used))
        lost = used[np.bincount(narrow.indices, minlength=len(used)) == 0]
        matrix = _csr(narrow.data, used[narrow.indices], narrow.indptr, own.shape[1])
        return Terms(self.columns, matrix, weights @ self.constant, np.union1d(self.idle, lost))

    def summed(self, groups: Indices, count: int) -> "Terms":
        """`count` sums, where `groups` names the one that each expression goes to."""
        order = np.argsort(groups, kind="stable")
        starts = np.searchsorted(groups[order], np.arange(count + 1))
        ordered = self.taken(order).matrix
        matrix = _csr(ordered.data.copy(), ordered.indices.copy(), ordered.indptr[starts], ordered.shape[1])
        matrix.sum_duplicates()
        return Terms(self.columns, matrix, np.bincount(groups, self.constant, count).astype(float), self.idle)


def stacked(parts: Sequence[Terms]) -> Terms:
    """The expressions of all the parts, one after another."""
    columns = Columns(tuple(dict.fromkeys(source for part in parts for source in part.columns.sources)))
    start_of = dict(zip(columns.sources, columns.starts, strict=False))
    indices, idle = list[Indices](), list[Indices]()
    for part in parts:
        before = np.array(part.columns.starts[:-1], dtype=int)
        shifts = np.array([start_of[source] for source in part.columns.sources], dtype=int) - before
        for moved, old in ((indices, part.matrix.indices), (idle, part.idle)):
            moved.append(old + shifts[np.searchsorted(before, old, side="right") - 1])
    lengths = np.concatenate([[0], *(np.diff(part.matrix.indptr) for part in parts)])
    data = np.concatenate([part.matrix.data for part in parts])
    matrix = _csr(data, np.concatenate(indices), lengths.cumsum(), len(columns))
    constant = np.concatenate([part.constant for part in parts])
    return Terms(columns, matrix, constant, np.unique(np.concatenate(idle)))


def _csr(data: Floats, indices: Indices, starts: Indices, width: int) -> sparse.csr_array:
    return sparse.csr_array((data, indices, starts), shape=(len(starts) - 1, width))
