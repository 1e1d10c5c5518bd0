"""The guides of a covering search. Each lane of each frame has a slot; the batch at hand has the last."""

import numpy as np

from treecrg.jit.compiler import ONE, lowest_bit, subroutine
from treecrg.jit.lanes import WIDTH, Lanes, lane
from treecrg.numerics.arrays import Floats, Indices
from treecrg.subproblems.pricing.covering.bound import Batch
from treecrg.subproblems.pricing.enumeration import guides as guiding
from treecrg.subproblems.pricing.enumeration.guides import Guides


@subroutine
def have_room(guides: Guides, ends: Indices, nodes: Indices) -> bool:
    """`ends` says where each frame's lists end in the arena, and `nodes` are the batch's."""
    end = ends[nodes[len(nodes) - 1, 0]]
    for position in range(len(nodes)):
        end += guiding.length_of(guides, nodes[position, 0] * WIDTH + nodes[position, 1])
    return guiding.has_room(guides, end)


@subroutine
def inherit(
    guides: Guides, ends: Indices, nodes: Indices, holds: Indices, live: int, discounts: Floats
) -> None:
    """Sift each live lane's signatures from its parent's, and note the most that they can take off."""
    top, own = ends[nodes[len(nodes) - 1, 0]], len(guides.spans) - WIDTH
    for position in range(len(nodes)):
        if live >> position & 1:
            parent = nodes[position, 0] * WIDTH + nodes[position, 1]
            _read(guides, parent, holds, position)
            discounts[position] = guiding.sift(guides, parent, own + position, top)
            top = guiding.end_of(guides, own + position)


@subroutine
def weigh(guides: Guides, batch: Batch, lanes: int, bound: Lanes, threshold: float, limits: Floats) -> None:
    """Lower the limits of the lanes by what the reduced costs rule out, and fix what the guides require."""
    holds, own = batch.holds, len(guides.spans) - WIDTH
    for position in range(WIDTH):
        if lanes >> position & 1 and limits[position] > threshold:
            _read(guides, own + position, holds, position)
            excess = lane(bound, position) - threshold
            discount = guiding.weigh(guides, own + position, batch.reduced[:, position], excess)
            limits[position] = threshold + discount if discount >= 0 else -np.inf
            for guide in range(len(guides.widths) if discount >= 0 else 0):
                for value in range(2):
                    left = guides.to_one[guide] if value else guides.to_zero[guide]
                    while left:
                        literal = 2 * guides.variables[guide, lowest_bit(left)] + value
                        holds[literal] |= 1 << position & ~holds[literal ^ 1]
                        left &= left - ONE


@subroutine
def hand_down(guides: Guides, ends: Indices, depth: int, live: int) -> None:
    top, own = ends[depth - 1] if depth else 0, len(guides.spans) - WIDTH
    for position in range(WIDTH):
        if live >> position & 1:
            guiding.move(guides, own + position, depth * WIDTH + position, top)
            top = guiding.end_of(guides, depth * WIDTH + position)
    ends[depth] = top


@subroutine
def _read(guides: Guides, slot: int, holds: Indices, position: int) -> None:
    for guide in range(len(guides.widths)):
        zeros = ones = np.uint64(0)
        for place in range(guiding.open_width(guides, slot, guide)):
            literal = np.uint64(2 * guides.variables[guide, place])
            zeros |= np.uint64(holds[literal] >> position & 1) << np.uint64(place)
            ones |= np.uint64(holds[literal + ONE] >> position & 1) << np.uint64(place)
        guides.known[guide], guides.ones[guide] = zeros | ones, ones
