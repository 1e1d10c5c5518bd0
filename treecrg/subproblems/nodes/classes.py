"""Which nodes are equal, told from runs of numbers: hashes propose, and every number is then compared."""

import numpy as np

from treecrg.jit.compiler import kernel
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import ROUNDING


@kernel
def refined(labels: Indices, values: Floats, begins: Indices, ends: Indices, units: Floats) -> Indices:
    """Labels from 0, equal where the given ones are and so are `values[begin:end] / unit`, to rounding."""
    mask = 1
    while mask < 2 * len(labels):
        mask = 2 * mask + 1
    table, found, count = np.full(mask + 1, -1), np.empty(len(labels), np.int64), 0
    for item in range(len(labels)):
        run, key = values[begins[item] : ends[item]], np.uint64(labels[item])
        for value in run:
            key = key * np.uint64(1_000_003) + np.float32(value / units[item] + 0.0).view(np.uint32)
        slot = np.int64((key * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)) & mask
        while table[slot] >= 0:
            other = table[slot]
            same = labels[other] == labels[item] and ends[other] - begins[other] == len(run)
            for at in range(len(run) if same else 0):
                own, known = run[at] * units[other], values[begins[other] + at] * units[item]
                same &= (own == known) | (abs(own - known) < ROUNDING * min(abs(own), abs(known)))
            if same:
                break
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot], found[item], count = item, count, count + 1
        found[item] = found[table[slot]]
    return found


@kernel
def cost_units(cost: Floats, begins: Indices, ends: Indices) -> Floats:
    """For each run, the geometric mean of its least and its largest cost; 0 if it has none."""
    units = np.zeros(len(begins))
    for item in range(len(begins)):
        least, most = np.inf, 0.0
        for value in cost[begins[item] : ends[item]]:
            most, least = max(most, abs(value)), min(least, abs(value) if value != 0.0 else np.inf)
        units[item] = np.sqrt(max(least, ROUNDING * most)) * np.sqrt(most) if most else 0.0
    return units
