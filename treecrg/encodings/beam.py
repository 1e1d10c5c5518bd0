"""Short violated products by counting: a beam search over weighted Gram products."""

import numpy as np

from treecrg.core.arrays import Flags, Floats

LONGEST = 4
BEAM = 10
"""Products kept at each degree, for each variable of the boundary."""
SMALLEST_VIOLATION = 0.02
DEGREE_DISCOUNT = 0.8
"""Longer products make pricing harder, so they have to be more violated."""
ROWS = 1.0


def short_products(literals: Flags, weights: Floats, width: int) -> list[list[int]]:
    """Up to `width` sets of two or more literals whose product is violated, the best first."""
    met, signed = literals.astype(np.float32), weights.astype(np.float32)
    choices = met.shape[1]
    beam, matched = np.arange(choices)[:, None], met.T
    found: list[list[int]] = []
    scores = []
    for degree in range(2, min(LONGEST, width) + 1):
        violation = np.abs((matched * signed) @ met)
        for twin in range(0, choices, width):
            np.put_along_axis(violation, beam % width + twin, 0.0, axis=1)
        # A product is reached once from each of its literals, so take enough to fill the beam.
        reached = _largest(violation.ravel(), 2 * BEAM * width)
        source, literal = np.divmod(reached, choices)
        grown = np.sort(np.column_stack([beam[source], literal]), axis=1)
        first = np.sort(np.unique(grown @ choices ** np.arange(degree), return_index=True)[1])[: BEAM * width]
        beam, matched = grown[first], matched[source[first]] * met.T[literal[first]]
        best = violation.ravel()[reached[first[: int(ROWS * width)]]]
        best = best[best > SMALLEST_VIOLATION]
        found += beam[: len(best)].tolist()
        scores += (best * DEGREE_DISCOUNT**degree).tolist()
    return [found[index] for index in np.argsort(scores)[::-1][: int(ROWS * width)]]


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """The indices of the largest positive values, in descending order."""
    chosen = np.flatnonzero(values > 1e-6)
    if len(chosen) > count:
        chosen = chosen[np.argpartition(-values[chosen], count)[:count]]
    return chosen[np.argsort(-values[chosen])]
