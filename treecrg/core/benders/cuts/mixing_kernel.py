"""The best level cut of each group at a point. `core.lshaped.cuts.levels` says what they are."""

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
    floors: Floats,
    tops: Floats,
    rates: Floats,
) -> int:
    """Cut k is `peaks[k] - falls @ flips`, and each group's are sorted by falling peak.

    `distances` are the flips' values at the point. A group's new cut is `tops - rates @ flips`.
    Returns the work.
    """
    work = 0
    for group in range(len(floors)):
        first, last = first_cuts[group], first_cuts[group + 1]
        tops[group] = floors[group]
        for level in range(first, last):
            high = peaks[level]
            depth = high - max(peaks[level + 1] if level + 1 < last else floors[group], floors[group])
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
                tops[group] += depth
                for e in range(starts[best], starts[best + 1]):
                    rates[group, flips[e]] += depth * (1.0 if falls[e] >= need else falls[e] / need)
    return work
