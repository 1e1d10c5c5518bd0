"""All the master's rows, of which its LP holds only the few that matter at a node."""

from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from treecrg.numerics.arrays import Flags, Floats, Indices

FEASIBILITY, PERMANENT = -1, -2
"""The kinds of row beside an aggregate's cut, whose kind is the aggregate's number."""


@attrs.frozen(eq=False, slots=False)
class Rows:
    """The store at one moment. `names` ascend, and stay with their rows; `used` is when each last bound."""

    units: Floats
    """What each column counts in."""
    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    entries: Floats
    lower: Floats
    upper: Floats
    kinds: Indices
    names: Indices
    used: Indices

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def width(self) -> int:
        return len(self.units)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        # The constructor would copy arrays that are a small part of their buffers.
        matrix = sparse.csr_array((len(self), self.width))
        matrix.data, matrix.indices, matrix.indptr = self.entries, self.columns, self.starts
        return matrix

    @cached_property
    def permanent(self) -> Indices:
        return np.flatnonzero(self.kinds == PERMANENT)

    def find(self, names: Indices) -> tuple[Indices, Flags]:
        """Where the rows of these names are, and which of them still exist."""
        places = np.searchsorted(self.names, names)
        return places, places < np.searchsorted(self.names, names, side="right")


class CutPool:
    """Adding a row leaves earlier `rows` as they are, so another thread may read those."""

    def __init__(self, units: Floats) -> None:
        self._named, self._units = 0, units
        self._buffers: dict[str, np.ndarray] = {}
        none = np.zeros(0, int)
        self._extend(None, sparse.csr_array((0, len(units))), np.zeros(0), np.zeros(0), none, none, none)

    def add(self, matrix: sparse.csr_array, lower: Floats, upper: Floats, kinds: Indices, now: int) -> None:
        names = self._named + np.arange(len(lower))
        self._named += len(lower)
        self._extend(self.rows, matrix, lower, upper, kinds, names, np.full(len(lower), now))

    def keep(self, kept: Indices, units: Floats | None = None) -> None:
        """Drop all other rows, and change the units."""
        rows = self.rows
        matrix = rows.matrix[kept]
        if units is not None:
            matrix.data *= (units / self._units)[matrix.indices]
            self._units = units
        self._buffers = {}
        sides, labels = (
            (rows.lower[kept], rows.upper[kept]),
            (rows.kinds[kept], rows.names[kept], rows.used[kept]),
        )
        self._extend(None, matrix, *sides, *labels)

    def _extend(
        self,
        old: Rows | None,
        matrix: sparse.csr_array,
        lower: Floats,
        upper: Floats,
        kinds: Indices,
        names: Indices,
        used: Indices,
    ) -> None:
        """Each row is scaled so that its largest entry is 1."""
        counts = np.diff(matrix.indptr)
        largest = np.ones(len(counts))
        largest[counts > 0] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][counts > 0])
        new = {
            "starts": (matrix.indptr if old is None else matrix.indptr[1:] + len(old.entries)).astype(
                np.int32
            ),
            "columns": matrix.indices.astype(np.int32),
            "entries": matrix.data / np.repeat(largest, counts),
            "lower": lower / largest,
            "upper": upper / largest,
            "kinds": kinds,
            "names": names,
            "used": used,
        }
        for name, array in new.items():
            held = 0 if old is None else len(getattr(old, name))
            buffer, size = self._buffers.get(name, array[:0]), held + len(array)
            if size > len(buffer):
                buffer = self._buffers[name] = np.concatenate(
                    [buffer[:held], np.empty(2 * size - held, array.dtype)]
                )
            buffer[held:size] = array
            new[name] = buffer[:size]
        self.rows: Rows = Rows(self._units, **new)
