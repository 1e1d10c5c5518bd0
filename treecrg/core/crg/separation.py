"""Row generation: which functions of the encoding the master's solution violates."""

from collections.abc import Hashable, Iterable

import numpy as np

from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.core.crg.workspace import Workspace
from treecrg.encodings.protocol import Mismatch, ShortSeparator
from treecrg.errors import InputError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.numerics.bits import distinct, unpack
from treecrg.runtime import work

ROW_TOLERANCE = 1e-6
"""The violation that admits a row, from section 6.4."""
_FIRST_NODES = 200
_EDGE_WORK, _ENTRY_WORK = 8e-4, 5e-8


class Separation:
    def __init__(self, space: Workspace, backend: Backend, short_first: bool) -> None:
        self._space, self._backend, self._short_first = space, backend, short_first
        self._encoding = space.coupling.encoding
        self._round = 0

    def add_rows(self, weights: list[Floats], exactly: bool) -> int:
        """Add violated rows on every edge, and count them. Only an exact search proves that none is left."""
        space, encoding = self._space, self._encoding
        edges = range(len(space.tree.edges))
        added = []
        if self._short_first and isinstance(encoding, ShortSeparator):
            short = space.budget.map(
                lambda e: encoding.separate_short(self._mismatch(e, weights, 1e-4)), edges
            )
            added = space.coupling.add((edge, key) for edge in edges for key in short[edge])
        if exactly and not added:
            found = space.budget.map(lambda edge: self._violated(self._mismatch(edge, weights, 1e-9)), edges)
            added = space.coupling.add((edge, key) for edge in edges for key in found[edge])
            self._round += 1
        space.monitor.separated(added)
        return len(added)

    def _mismatch(self, edge: int, weights: list[Floats], negligible: float) -> Mismatch:
        space = self._space
        ends = space.tree.edges[edge]
        signatures, signed = [], []
        for block, sign in ((ends.parent, 1.0), (ends.child, -1.0)):
            used = np.flatnonzero(weights[block] > negligible)
            signatures.append(space.coupling.side(edge, block).signatures(space.pools[block].columns[used]))
            signed.append(sign * weights[block][used])
        unique, labels = distinct(np.concatenate(signatures))
        difference = np.bincount(labels, np.concatenate(signed), len(unique)).astype(float)
        differs = np.abs(difference) > negligible
        work.charge(_EDGE_WORK + _ENTRY_WORK * len(unique) * ends.width)
        return Mismatch(
            signatures=unpack(unique[differs], ends.width),
            weights=difference[differs],
            round=self._round,
            solve=self._solve,
        )

    def _violated(self, mismatch: Mismatch) -> Iterable[Hashable]:
        if np.abs(mismatch.weights).sum() <= ROW_TOLERANCE:
            return []
        keys = []
        for key in self._encoding.separate(mismatch):
            values = np.asarray(self._encoding.evaluate(key, mismatch.signatures), dtype=float)
            if values.shape != mismatch.weights.shape or not np.isfinite(values).all():
                raise InputError(
                    f"the encoding must evaluate {key!r} to one finite number for each signature"
                )
            if abs(mismatch.weights @ values) > ROW_TOLERANCE:
                keys.append(key)
        return keys

    def _solve(self, program: Program, count: int) -> list[Floats]:
        # Any violated row will do; a complete search is needed only to show that there is none.
        for nodes in (_FIRST_NODES, None):
            limits = self._space.budget.limits(nodes=nodes)
            found = self._backend.mip(program).solve(MipOptions(limits=limits, solutions=count))
            violated = [values for values in found.solutions if program.cost @ values < -ROW_TOLERANCE]
            if violated or found.outcome is not Outcome.LIMIT:
                break
        return violated
