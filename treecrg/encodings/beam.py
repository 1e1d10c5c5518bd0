"""Short violated products by counting: a beam search over weighted Gram products."""

import numpy as np

from treecrg.numerics.arrays import Flags, Floats, smallest
from treecrg.numerics.tolerances import FEASIBILITY

LONGEST = 4
BEAM = 10
"""Products kept at each degree, for each variable of the boundary."""
SMALLEST_VIOLATION = 0.02


def short_products(literals: Flags, weights: Floats, width: int) -> list[list[int]]:
    """Up to `width` sets of two or more literals whose product is violated.

    A longer product raises the bound no faster and slows pricing more, so it only fills what is left.
    """
    met, weighted = np.ascontiguousarray(literals.T), literals * weights.astype(np.float32)[:, None]
    choices = len(met)
    beam, matched = np.arange(choices)[:, None], met
    found: list[list[int]] = []
    for degree in range(2, min(LONGEST, width) + 1):
        violation = np.abs(matched.astype(np.float32) @ weighted)
        for twin in range(0, choices, width):
            np.put_along_axis(violation, beam % width + twin, 0.0, axis=1)
        # A product is reached once from each of its literals, so take enough to fill the beam.
        reached = smallest(-violation.ravel(), -FEASIBILITY, 2 * BEAM * width)
        source, literal = np.divmod(reached, choices)
        grown = np.sort(np.column_stack([beam[source], literal]), axis=1)
        first = np.sort(np.unique(grown @ choices ** np.arange(degree), return_index=True)[1])[: BEAM * width]
        violated = np.count_nonzero(violation.ravel()[reached[first]] > SMALLEST_VIOLATION)
        beam = grown[first]
        found += beam[: min(violated, width - len(found))].tolist()
        if 2 * len(found) >= width or degree == LONGEST:
            break
        matched = matched[source[first]] & met[literal[first]]
    return found
