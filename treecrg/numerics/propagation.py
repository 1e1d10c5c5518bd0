"""The bounds that rows imply for their variables."""

import numpy as np
from scipy import sparse

from treecrg.numerics import tolerances
from treecrg.numerics.arrays import Flags, Floats, LinearProgram

_MOST_ROUNDS = 10
_MOST_ENTRIES_VISITED = 100_000_000
# Smaller gains are not taken: round after round, they would only pile up rounding errors.
_LEAST_GAIN = 1e-3
_ROUNDING = 1e-14
_NEGLIGIBLE = 1e-9


def implied_bounds(program: LinearProgram, rounds: int = _MOST_ROUNDS) -> tuple[Floats, Floats]:
    """Lower and upper bounds that hold for every solution, and are at least as tight as the program's."""
    # Each side of a row as `entries @ x <= sides`.
    above, below = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
    entries = sparse.vstack([program.matrix[above], -program.matrix[below]]).tocoo()
    sides = np.concatenate([program.row_upper[above], -program.row_lower[below]])
    lower, upper = program.lower, program.upper
    for done in range(1, _MOST_ENTRIES_VISITED // (entries.nnz + 2000) + _MOST_ROUNDS):
        low, high = _one_round(entries, sides, lower, upper)
        low = np.where(program.integer, tolerances.ceil(low), low)
        high = np.where(program.integer, tolerances.floor(high), high)
        raised, lowered = _gains(-low, -lower), _gains(high, upper)
        # A chain of rows, as of stocks through time, bounds one more variable in each round.
        newly_bounded = np.isinf(lower[raised]).any() or np.isinf(upper[lowered]).any()
        lower, upper = np.where(raised, low, lower), np.where(lowered, high, upper)
        if not (newly_bounded or (done < rounds and (raised | lowered).any())):
            break
        # Bounds that cross would drift apart without end. The model has no solution, so any bound holds.
        upper = np.maximum(lower, upper)
    return lower, upper


def entry_limits(entries: sparse.coo_array, sides: Floats, lower: Floats, upper: Floats) -> Floats:
    """For each entry of `entries @ x <= sides`, its variable's limit when the other terms are least."""
    row, column, weight = entries.row, entries.col, entries.data
    least = weight * np.where(weight > 0, lower[column], upper[column])
    endless = ~(np.abs(least) < 1e100)
    least[endless] = 0.0
    room = (sides - np.bincount(row, least, len(sides)))[row] + least
    error = _ROUNDING * (np.abs(sides) + np.bincount(row, np.abs(least), len(sides)))[row]
    room += np.where(error > _NEGLIGIBLE * np.abs(weight), error, 0.0)
    room[np.bincount(row, endless, len(sides))[row] > endless] = np.inf
    with np.errstate(over="ignore"):
        return room / weight


def _one_round(
    entries: sparse.coo_array, sides: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    column, weight, limit = entries.col, entries.data, entry_limits(entries, sides, lower, upper)
    low, high = np.full(len(lower), -np.inf), np.full(len(lower), np.inf)
    np.minimum.at(high, column[weight > 0], limit[weight > 0])
    np.maximum.at(low, column[weight < 0], limit[weight < 0])
    return low, high


def _gains(new: Floats, old: Floats) -> Flags:
    """Where a new upper bound is worth taking."""
    with np.errstate(invalid="ignore"):
        return np.isfinite(new) & (new + _LEAST_GAIN * np.maximum(1.0, np.abs(new)) < old)
