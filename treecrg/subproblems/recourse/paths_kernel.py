"""The least solution of rows `y[head] >= gain * y[tail] + offset`, and the path that holds each y up."""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import kernel
from treecrg.numerics.arrays import Floats, Indices


class Arcs(NamedTuple):
    """Sorted by tail. No y is below 0. A gain is 0, or at most 1 with an offset of at most 0."""

    starts: Indices
    tails: Indices
    heads: Indices
    gains: Floats


@kernel
def raise_values(arcs: Arcs, offsets: Floats, values: Floats, holders: Indices) -> int:
    """From the lower bounds in `values`. A y's holder is the arc that it meets, or -1. Returns the work."""
    count = len(values)
    queue, queued = np.empty(count + 1, np.int64), np.zeros(count, np.bool_)
    front = back = work = 0
    for node in range(count):
        holders[node] = -1
        if values[node] > 0:
            queue[back], queued[node] = node, True
            back += 1
    while front != back:
        node = queue[front]
        front, queued[node] = front + 1 if front < count else 0, False
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            head, value = arcs.heads[arc], arcs.gains[arc] * values[node] + offsets[arc]
            # Rounding must not let a cycle raise itself.
            value = min(value, values[node]) if arcs.gains[arc] > 0 else value
            work += 3
            if value > values[head]:
                values[head], holders[head] = value, arc
                if not queued[head]:
                    queue[back], queued[head] = head, True
                    back = back + 1 if back < count else 0
    return work


@kernel
def trace(
    arcs: Arcs,
    holders: Indices,
    nodes: Indices,
    costs: Floats,
    aggregates: Indices,
    starts: Indices,
    columns: Indices,
    entries: Floats,
    slopes: Floats,
) -> None:
    """Add each node's cost, as it varies along its path, to its aggregate's slopes.

    The sparse rows say how each arc's offset varies, and then each node's lower bound.
    """
    for place in range(len(nodes)):
        node, weight, arc = nodes[place], costs[place], 0
        while arc >= 0:
            arc = holders[node]
            row = arc if arc >= 0 else len(arcs.heads) + node
            for e in range(starts[row], starts[row + 1]):
                slopes[aggregates[place], columns[e]] += weight * entries[e]
            if arc >= 0:
                node, weight = arcs.tails[arc], weight * arcs.gains[arc]
