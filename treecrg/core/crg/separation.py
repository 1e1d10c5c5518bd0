"""Row generation (section 3.2 of the paper): the functions of the encoding that the master violates.

A function `f` is violated if `|sum(f(s) * (parent's weight of s - child's weight of s))|`, over the
signatures `s` of an edge, is above the feasibility tolerance.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.core.crg.coupling import Coupling
from treecrg.core.crg.functions import Row
from treecrg.core.crg.parameters import TUNED, charge
from treecrg.encodings.protocol import Mismatch, ShortSeparator
from treecrg.errors import InputError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Words
from treecrg.numerics.bits import distinct, unpack
from treecrg.numerics.tolerances import FEASIBILITY, ZERO
from treecrg.runtime.budget import BRIEF_NODES, Budget


class Separation:
    def __init__(self, coupling: Coupling, backend: Backend, budget: Budget, short_first: bool) -> None:
        self._coupling, self._backend, self._budget = coupling, backend, budget
        self._short_first, self._encoding, self._round = short_first, coupling.encoding, 0

    def separate(self, columns: Sequence[Words], weights: Sequence[Floats], exactly: bool) -> list[Row]:
        """New violated rows, given each block's columns and weights. Only an exact search misses none."""

        def search(keys_of: Callable[[Mismatch], Iterable[Hashable]], negligible: float) -> list[Row]:
            def on_edge(edge: int) -> list[Row]:
                charge(2)
                return [(edge, key) for key in keys_of(self._mismatch(edge, columns, weights, negligible))]

            found = self._budget.map(on_edge, range(len(self._coupling.sides)))
            present = set(self._coupling.rows)
            return [row for rows in found for row in dict.fromkeys(rows) if row not in present]

        rows = []
        if self._short_first and isinstance(self._encoding, ShortSeparator):
            rows = search(self._encoding.separate_short, TUNED.light_weight)
        if exactly and not rows:
            rows = search(self._violated, ZERO)
            self._round += 1
        return rows

    def _mismatch(
        self, edge: int, columns: Sequence[Words], weights: Sequence[Floats], negligible: float
    ) -> Mismatch:
        ends = self._coupling.tree.edges[edge]
        signatures, signed = [], []
        for block, sign in ((ends.parent, 1.0), (ends.child, -1.0)):
            used = np.flatnonzero(weights[block] > negligible)
            signatures.append(self._coupling.side(edge, block).signatures(columns[block][used]))
            signed.append(sign * weights[block][used])
        unique, labels = distinct(np.concatenate(signatures))
        difference = np.bincount(labels, np.concatenate(signed), len(unique)).astype(float)
        differs = np.abs(difference) > negligible
        charge(2, len(unique) * ends.width)
        return Mismatch(
            signatures=unpack(unique[differs], ends.width),
            weights=difference[differs],
            round=self._round,
            solve=self._solve,
        )

    def _violated(self, mismatch: Mismatch) -> Iterable[Hashable]:
        if np.abs(mismatch.weights).sum() <= FEASIBILITY:
            return
        for key in self._encoding.separate(mismatch):
            values = np.asarray(self._encoding.evaluate(key, mismatch.signatures), dtype=float)
            if values.shape != mismatch.weights.shape or not np.isfinite(values).all():
                raise InputError(
                    f"the encoding must evaluate {key!r} to one finite number for each signature"
                )
            if abs(mismatch.weights @ values) > FEASIBILITY:
                yield key

    def _solve(self, program: Program, count: int) -> list[Floats]:
        # Any violated row will do; a complete search is needed only to show that there is none.
        for nodes in (BRIEF_NODES, None):
            options = MipOptions(limits=self._budget.limits(nodes=nodes), solutions=count)
            found = self._backend.mip(program).solve(options)
            violated = [values for values in found.solutions if program.cost @ values < -FEASIBILITY]
            if violated or found.outcome is not Outcome.LIMIT:
                break
        return violated
