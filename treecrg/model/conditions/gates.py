"""Rows that binaries switch off, and the big M that makes each of them linear."""

import math
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices

LARGEST_M = 1e9
"""Beside a larger constant, a row's rounding errors reach the feasibility tolerance."""


@attrs.frozen
class Gate:
    """`sign * activity <= sign * side` must hold where all the switches have the value.

    Its row is free in the program. `lack` says why no M is known.
    """

    row: int
    sign: float
    side: float
    switches: Sequence[int]
    value: bool = False
    lack: str = ""

    def terms(self, program: Program) -> tuple[Indices, Floats]:
        """The columns, and their weights times the sign."""
        span = slice(*program.matrix.indptr[self.row : self.row + 2])
        return program.matrix.indices[span], self.sign * program.matrix.data[span]

    def excess(self, program: Program, lower: Floats, upper: Floats) -> float:
        """The most by which the row can be broken within the bounds, which is its least M."""
        columns, weights = self.terms(program)
        reach = weights * np.where(weights > 0, upper[columns], lower[columns])
        return max(0.0, math.fsum([-self.sign * self.side, *reach]))


def with_big_m(program: Program, gates: Sequence[Gate], sizes: Sequence[float] | Floats) -> Program:
    """Each side moves out by its M for each switch that has the other value. Too small an M restricts."""
    if not gates:
        return program
    row_lower, row_upper, entries = program.row_lower.copy(), program.row_upper.copy(), []
    for gate, size in zip(gates, sizes, strict=True):
        move = gate.sign * size
        (row_upper if gate.sign > 0 else row_lower)[gate.row] = gate.side + move * gate.value
        entries += [(move if gate.value else -move, gate.row, switch) for switch in gate.switches]
    weights, *places = zip(*entries, strict=True)
    matrix = program.matrix + sparse.csr_array((weights, tuple(places)), program.matrix.shape, dtype=float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return attrs.evolve(program, matrix=matrix, row_lower=row_lower, row_upper=row_upper)
