"""Powers of two that bring a program within the solvers' absolute tolerances. They lose no digit."""

import math

import numpy as np
from scipy import sparse

from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import INFINITE, ZERO

_ENTRIES = (1e-8, 1e14)
"""The sizes that every solver keeps. HiGHS and SCIP drop entries below 1e-9, and HiGHS refuses 1e15."""
_EPSILON = np.finfo(float).resolution
"""A number this much smaller than its neighbours is rounding error."""


def cost_scale(cost: Floats, current: float = 1.0) -> float:
    """A factor for the objective: the current one while that serves."""
    sizes = np.abs(cost)
    largest = float(sizes.max(initial=0.0))
    if not math.isfinite(largest):
        raise SolverError("a cost is not a finite number")
    if largest < 1e-250:
        return current
    smallest = float(sizes[sizes > largest * _EPSILON].min())
    if 1 <= largest * current <= 2**24 and smallest * current >= 2**-10:
        return current
    # Aim for costs from 1 to 2**20. When they span more, move neither end further out.
    lift = -math.floor(math.log2(smallest))
    room = 20 - math.ceil(math.log2(largest))
    return 2.0 ** (max(0, min(lift, room)) if room >= 0 else min(0, max(lift, room)))


def has_extreme_entries(matrix: sparse.csr_array | sparse.csc_array) -> bool:
    sizes = np.abs(matrix.data)
    if not np.isfinite(sizes).all():
        raise SolverError("a coefficient is not a finite number")
    return bool(((sizes > max(_ENTRIES)) | ((sizes < min(_ENTRIES)) & (sizes > 0))).any())


def row_scales(program: Program) -> Floats:
    """A factor for each row, such that a solver keeps every entry that can affect it."""
    entries = program.matrix.tocoo()
    sizes = np.abs(entries.data)
    largest = np.zeros(program.num_rows)
    np.maximum.at(largest, entries.row, sizes)

    reach = np.maximum(np.abs(program.lower), np.abs(program.upper)).clip(max=INFINITE)[entries.col]
    felt = (sizes * reach > ZERO) & (sizes > _EPSILON * largest[entries.row])
    kept = felt | (sizes >= min(_ENTRIES))
    smallest = np.full(program.num_rows, np.inf)
    np.minimum.at(smallest, entries.row[kept], sizes[kept])

    with np.errstate(divide="ignore"):
        least = np.ceil(np.log2(min(_ENTRIES) / smallest))
        most = np.floor(np.log2(max(_ENTRIES) / largest))
        unit = -np.ceil(np.log2(largest))
    if (least > most).any():
        row = np.argmax(least > most)
        raise SolverError(
            f"one row has coefficients from {smallest[row]:g} to {largest[row]:g}, "
            "more than a solver can hold; rescale its variables"
        )
    return np.exp2(np.where((least > 0) | (most < 0), np.clip(unit, least, most), 0.0))
