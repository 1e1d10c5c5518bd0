"""The columns that a search has found: the cheapest of each signature, behind a hash table."""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import kernel, subroutine
from treecrg.numerics.arrays import Floats, Indices, Words


class Finds(NamedTuple):
    """`slots` holds indices plus one. A signature is a column's bits under the mask `telling`."""

    columns: Words
    values: Floats
    costs: Floats
    size: Indices
    slots: Indices
    telling: Words


def no_finds(room: int, telling: Words) -> Finds:
    return Finds(
        columns=np.empty((room, len(telling)), dtype=np.uint64),
        values=np.empty(room),
        costs=np.empty(room),
        size=np.zeros(1, dtype=np.int64),
        slots=np.zeros(2 << room.bit_length(), dtype=np.int32),
        telling=telling,
    )


def resized(finds: Finds, kept: Indices, room: int) -> Finds:
    """Some of the finds, with room for so many in all."""
    new = no_finds(room, finds.telling)
    _keep_all(new, finds.columns[kept], finds.values[kept], finds.costs[kept])
    return new


@kernel
def _keep_all(finds: Finds, columns: Words, values: Floats, costs: Floats) -> None:
    for index in range(len(values)):
        keep(finds, columns[index], values[index], costs[index])


@subroutine
def known_value(finds: Finds, column: Words) -> float:
    index = finds.slots[slot_of(finds.slots, finds.columns, finds.telling, column)] - 1
    return finds.values[index] if index >= 0 else np.inf


@subroutine
def keep(finds: Finds, column: Words, value: float, cost: float) -> None:
    """There must be room for one more."""
    slot = slot_of(finds.slots, finds.columns, finds.telling, column)
    if not finds.slots[slot]:
        finds.values[finds.size[0]] = np.inf
        finds.size[0] += 1
        finds.slots[slot] = finds.size[0]
    index = finds.slots[slot] - 1
    if value < finds.values[index]:
        finds.values[index], finds.costs[index] = value, cost
        for word in range(len(column)):
            finds.columns[index, word] = column[word]


@subroutine
def slot_of(slots: Indices, columns: Words, telling: Words, column: Words) -> int:
    """Where a hash table of the columns has, or would put, the one with this column's telling bits."""
    code = np.uint64(0)
    for word in range(len(column)):
        code = (code ^ (column[word] & telling[word])) * np.uint64(0x9E3779B97F4A7C15)
        code = (code ^ code >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    slot = int(np.int64(code >> np.uint64(32)))
    while True:
        slot = (slot + 1) & (len(slots) - 1)
        differences = np.uint64(0)
        for word in range(len(column) if slots[slot] else 0):
            differences |= (column[word] ^ columns[slots[slot] - 1, word]) & telling[word]
        if not differences:
            return slot
