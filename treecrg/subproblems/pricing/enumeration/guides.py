"""Discounts on some signatures of some boundaries, which an enumeration takes off a column's value.

Each node of a search keeps the signatures that it can still take, and the best of them loosens its threshold.
Few are left a few levels down, so this costs little more than a search without discounts. Only the first 64
variables of a boundary are read, which can list too much but never too little.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import ONE, bit, lowest_bit, subroutine
from treecrg.numerics.arrays import Floats, Indices, Places, Words
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import Guide

_SIFTING_WORK, _WEIGHING_WORK = 0.4, 2.0


class Guides(NamedTuple):
    """A search has a slot for each node on its stack. Slot 0 starts with every signature.

    Attributes:
        variables: Of each guide, the first `widths` of its row.
        shares: The part of each variable's reduced cost that one guide may count; 0 if it is in none.
        spans: For each slot, where each guide's indices of signatures lie in the arena.
        known: For the node at hand, each guide's fixed variables. `ones` has those at 1.
        to_zero: With `to_one`, what `weigh` found that each guide's variables must be.
        needed: The length of arena that the search has stopped for.
    """

    variables: Indices
    widths: Indices
    shares: Floats
    signatures: Words
    discounts: Floats
    arena: Places
    spans: Indices
    known: Words
    ones: Words
    to_zero: Words
    to_one: Words
    gains: Floats
    nets: Floats
    rates: Floats
    work: Floats
    needed: Indices


def prepare(tables: Sequence[Guide], count: int, slots: int) -> Guides:
    """For a search over so many variables."""
    if not tables and slots:
        return _none()
    variables, holders = np.zeros((len(tables), 64), dtype=np.int64), np.zeros(count)
    for row, (boundary, _, _) in zip(variables, tables, strict=True):
        row[: len(boundary)] = boundary[:64]
        holders[boundary[:64]] += 1
    spans = np.zeros((max(slots, 1), len(tables) + 1), dtype=np.int64)
    spans[0, 1:] = np.cumsum([len(discounts) for _, _, discounts in tables])
    arena = np.empty(8 * spans[0, -1] + 1, dtype=np.uint32)
    arena[: spans[0, -1]] = np.arange(spans[0, -1])
    known, ones, to_zero, to_one = np.zeros((4, len(tables)), dtype=np.uint64)
    return Guides(
        variables=variables,
        widths=np.array([min(len(boundary), 64) for boundary, _, _ in tables], dtype=np.int64),
        shares=(holders > 0) / holders.clip(min=1),
        signatures=np.concatenate([known[:0], *(signatures[:, 0] for _, signatures, _ in tables)]),
        discounts=np.concatenate([holders[:0], *(discounts for _, _, discounts in tables)]),
        arena=arena,
        spans=spans,
        known=known,
        ones=ones,
        to_zero=to_zero,
        to_one=to_one,
        gains=np.zeros(len(tables)),
        nets=np.empty((len(tables), TUNED.weighed_signatures)),
        rates=np.empty(64),
        work=np.zeros(1),
        needed=np.zeros(1, dtype=np.int64),
    )


@functools.cache
def _none() -> Guides:
    """With no guide a search writes only zeros here, so all can share it."""
    return prepare((), 0, 0)


def with_room(guides: Guides) -> Guides:
    """With a longer arena, if the search has stopped for one."""
    if guides.needed[0] <= len(guides.arena):
        return guides
    arena = np.empty(2 * guides.needed[0], dtype=np.uint32)
    arena[: len(guides.arena)] = guides.arena
    return guides._replace(arena=arena)


@subroutine
def has_room(guides: Guides, end: int) -> bool:
    guides.needed[0] = end + 1
    return end < len(guides.arena)


@subroutine
def end_of(guides: Guides, slot: int) -> int:
    return guides.spans[slot, len(guides.widths)]


@subroutine
def length_of(guides: Guides, slot: int) -> int:
    return end_of(guides, slot) - guides.spans[slot, 0]


@subroutine
def open_width(guides: Guides, slot: int, guide: int) -> int:
    """How many of a guide's variables are worth reading: none, once its signatures are gone."""
    return guides.widths[guide] if guides.spans[slot, guide] < guides.spans[slot, guide + 1] else 0


@subroutine
def sift(guides: Guides, source: int, target: int, top: int) -> float:
    """Give the target, from `top` on, the source's signatures that agree with `known` and `ones`.

    Returns the sum of the best discounts.
    """
    arena, spans, signatures = guides.arena, guides.spans, guides.signatures
    guides.work[0] += _SIFTING_WORK * length_of(guides, source)
    first, end = np.uint64(spans[source, 0]), np.uint64(top)
    for guide in range(len(guides.widths)):
        last, known, ones = np.uint64(spans[source, guide + 1]), guides.known[guide], guides.ones[guide]
        spans[target, guide] = end
        for at in range(first, last):
            index = arena[end] = arena[at]
            end += np.uint64(signatures[index] & known == ones)
        first = last
    spans[target, len(guides.widths)] = end
    return _best(guides, target)


@subroutine
def move(guides: Guides, source: int, target: int, top: int) -> None:
    """Copy a slot to `top`, which is below it or clear of it."""
    first, length = guides.spans[source, 0], length_of(guides, source)
    for at in range(length):
        guides.arena[np.uint64(top + at)] = guides.arena[np.uint64(first + at)]
    for guide in range(len(guides.widths) + 1):
        guides.spans[target, guide] = guides.spans[source, guide] + top - first


@subroutine
def discount_of_ones(guides: Guides, slot: int) -> float:
    """That of the column whose variables at 1 are just `ones`."""
    total = 0.0
    for guide in range(len(guides.widths)):
        for at in range(guides.spans[slot, guide], guides.spans[slot, guide + 1]):
            if guides.signatures[guides.arena[at]] == guides.ones[guide]:
                total += guides.discounts[guides.arena[at]]
                break
    return total


@subroutine
def weigh(guides: Guides, slot: int, reduced: Floats, excess: float) -> float:
    """Drop the signatures whose discounts cannot pay their reduced costs and the bound's excess.

    Returns the sum of the best discounts left, or -1 if none can bring the node below the threshold.
    """
    total = 0.0
    for guide in range(len(guides.widths)):
        guides.gains[guide] = _gain(guides, slot, guide, reduced)
        total += guides.gains[guide]
    if excess >= total:
        return -1.0
    arena, spans = guides.arena, guides.spans
    first = end = spans[slot, 0]
    for guide in range(len(guides.widths)):
        last, need = spans[slot, guide + 1], excess - total + guides.gains[guide]
        spans[slot, guide], some, every = end, np.uint64(0), ~np.uint64(0)
        weighed = last - first <= TUNED.weighed_signatures
        for at in range(first, last):
            index = arena[at]
            if (guides.nets[guide, at - first] if weighed else guides.discounts[index]) > need:
                arena[end], end = index, end + 1
                some, every = some | guides.signatures[index], every & guides.signatures[index]
        # Where the node cannot do without this guide, it has to take one of the signatures left.
        free = ~guides.known[guide] if need >= 0 and end > spans[slot, guide] else np.uint64(0)
        free &= ~np.uint64(0) >> np.uint64(64 - guides.widths[guide])
        guides.to_zero[guide], guides.to_one[guide], first = free & ~some, free & every, last
    spans[slot, len(guides.widths)] = end
    return _best(guides, slot)


@subroutine
def _gain(guides: Guides, slot: int, guide: int, reduced: Floats) -> float:
    """The most that a guide's discount can exceed the reduced costs of its signature. Fills `nets`."""
    first, last, free = guides.spans[slot, guide], guides.spans[slot, guide + 1], ~guides.known[guide]
    if last == first:
        return 0.0
    if last - first > TUNED.weighed_signatures:
        return guides.discounts[guides.arena[first]]
    guides.work[0] += _WEIGHING_WORK * (last - first + 10)
    with_none, gain = 0.0, 0.0
    for place in range(guides.widths[guide]):
        variable = np.uint64(guides.variables[guide, place])
        guides.rates[place] = rate = reduced[variable] * guides.shares[variable] if free & bit(place) else 0.0
        with_none -= min(rate, 0.0)
    for at in range(first, last):
        net, left = guides.discounts[guides.arena[at]] - with_none, guides.signatures[guides.arena[at]] & free
        while left:
            net -= guides.rates[np.uint64(lowest_bit(left))]
            left &= left - ONE
        guides.nets[guide, at - first], gain = net, max(gain, net)
    return gain


@subroutine
def _best(guides: Guides, slot: int) -> float:
    total = 0.0
    for guide in range(len(guides.widths)):
        if guides.spans[slot, guide] < guides.spans[slot, guide + 1]:
            total += guides.discounts[guides.arena[guides.spans[slot, guide]]]
    return total
