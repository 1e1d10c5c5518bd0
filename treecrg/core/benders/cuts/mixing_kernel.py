"""The best mixing cut of each aggregate at a point. `mixing.py` says what they are."""

from treecrg.jit.compiler import kernel
from treecrg.numerics.arrays import Floats, Indices


@kernel
def mix(
    first_cuts: Indices,
    peaks: Floats,
    starts: Indices,
    flips: Indices,
    falls: Floats,
    distances: Floats,
    least_costs: Floats,
    tops: Floats,
    rates: Floats,
) -> int:
    """Cut k is `peaks[k] - falls @ flips`, and each aggregate's are sorted by falling peak.

    `distances` are the flips' values at the point. An aggregate's new cut is `tops - rates @ flips`.
    Returns the work.
    """
    work = 0
    for aggregate in range(len(least_costs)):
        first, last = first_cuts[aggregate], first_cuts[aggregate + 1]
        tops[aggregate] = lowest = least_costs[aggregate]
        for level in range(first, last):
            high = peaks[level]
            depth = high - max(peaks[level + 1] if level + 1 < last else lowest, lowest)
            if depth <= 0:
                continue
            best, least = -1, 1.0
            for cut in range(first, level + 1):
                need, covered = peaks[cut] - high, 0.0
                for e in range(starts[cut], starts[cut + 1]):
                    covered += distances[flips[e]] * (1.0 if falls[e] >= need else falls[e] / need)
                work += starts[cut + 1] - starts[cut]
                if covered < least:
                    best, least = cut, covered
            if best >= 0:
                need = peaks[best] - high
                tops[aggregate] += depth
                for e in range(starts[best], starts[best + 1]):
                    rates[aggregate, flips[e]] += depth * (1.0 if falls[e] >= need else falls[e] / need)
    return work
