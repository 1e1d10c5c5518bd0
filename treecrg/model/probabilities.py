"""The one rule for probabilities, wherever scenarios come from."""

import math
from collections.abc import Sequence
from numbers import Real

from treecrg.errors import InputError

EXACT_SUM = 1e-5
"""Probabilities that sum to 1 this closely, as 15 times 0.066667 do, are kept, as in published optima."""
LISTED_SUM = 1.01e-3
"""The same for a file's list of scenarios, whose published optima count three times 0.333 as written."""
ROUNDED_SUM = 0.0101
"""A sum that is further from 1 than three times 0.33 is a mistake."""


def probability(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"the probability of {name!r} must be a number from 0 to 1, not {value!r}")
    return float(value)


def require_distribution(values: Sequence[float], of: str) -> None:
    if abs((whole := math.fsum(values)) - 1) > ROUNDED_SUM:
        raise InputError(f"the probabilities of {of} sum to {whole:.9g}, not 1")


def normalised(
    values: Sequence[float], of: str, notes: list[str], factors: int = 1, kept: float = EXACT_SUM
) -> Sequence[float]:
    """The probabilities of one distribution, divided by their sum if that is not 1. The first such is noted.

    Args:
        factors: How many distributions multiply to a scenario's probability. Their errors add up.
        kept: How far from 1 a sum is still used as written.
    """
    if abs((whole := math.fsum(values)) - 1) <= kept / factors:
        if abs(whole - 1) > EXACT_SUM:
            notes.append(f"the probabilities of {of} sum to {whole:.9g}, and are used as written")
        return values
    ending = "so they are scaled to sum to 1"
    if not any(note.endswith(ending) for note in notes):
        notes.append(f"the probabilities of {of} sum to {whole:.9g}, {ending}")
    return [value / whole for value in values]
