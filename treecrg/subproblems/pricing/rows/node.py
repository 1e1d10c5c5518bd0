"""A node of the search of `rows`: where it lies on the stack, and how it is narrowed and split."""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import kernel, vectorised
from treecrg.numerics.arrays import Flags, Floats, Places
from treecrg.numerics.two_way import Sparse
from treecrg.subproblems.pricing.rows import tableau
from treecrg.subproblems.pricing.rows.tableau import Node

WHOLE, _PASSES = 1e-7, 8

# The entries of `Stack.numbers`, and of a node's `notes`.
DEPTH, CEILING, MARGIN, NOISE, STEP, WORK, DOUBT, BEST = range(8)
CONSTANT, BOUND, VARIABLE, SIDE, DISTANCE, NOTES = range(6)


class Block(NamedTuple):
    """Rows are scaled to a largest entry of 1. The variables that columns record come first.

    Attributes:
        sides: The two sides of each row, and how far a solution may pass them.
        limits: With `upper_rows`, each side as `upper_rows @ x <= limits`, tolerance included.
        widest: For each of those, the most that one integer variable can add to it.
        gains: Sums of the bound's rise by unit of distance, down and up, then their counts. They are kept.
    """

    matrix: Floats
    reaches: Floats
    sides: Floats
    upper_rows: Sparse
    limits: Floats
    widest: Floats
    integer: Flags
    cost: Floats
    keys: int
    gains: Floats


class Stack(NamedTuple):
    """One row for each depth. `reals` and `places` are laid out by `views`."""

    tables: Floats
    reals: Floats
    places: Places
    numbers: Floats
    best: Floats


class State(NamedTuple):
    """`room` is what each upper row can still take, and `cost` includes the products that are decided."""

    node: Node
    cost: Floats
    room: Floats
    notes: Floats
    undecided: Places


def widths(block: Block, num_products: int) -> tuple[int, int]:
    """Of `Stack.reals` and `Stack.places`."""
    size = sum(block.matrix.shape)
    return 4 * size + len(block.limits) + NOTES, size + 2 + num_products


@vectorised
def views(block: Block, stack: Stack, depth: int) -> State:
    """For subroutines only: a kernel would release references that were never counted."""
    (rows, count), reals, places = block.matrix.shape, stack.reals[depth], stack.places[depth]
    size = rows + count
    node = Node(
        stack.tables[depth],
        places[:rows],
        places[rows:size],
        places[size : size + 1],
        reals[:size],
        reals[size : 2 * size],
        reals[2 * size : 3 * size],
    )
    return State(
        node, reals[3 * size : 4 * size], reals[4 * size + NOTES :], reals[4 * size :], places[size + 1 :]
    )


@kernel
def begin(block: Block, stack: Stack, cost: Floats, lower: Floats, upper: Floats) -> None:
    _begin(block, stack, cost, lower, upper)


@vectorised
def _begin(block: Block, stack: Stack, cost: Floats, lower: Floats, upper: Floats) -> None:
    (rows, count), state, upper_rows = block.matrix.shape, views(block, stack, 0), block.upper_rows
    node = state.node
    for variable in range(count):
        node.lower[variable], node.upper[variable] = lower[variable], upper[variable]
        state.cost[variable] = cost[variable]
    for row in range(rows):
        node.lower[count + row], node.upper[count + row] = block.sides[0, row], block.sides[1, row]
        state.cost[count + row] = 0.0
    for row in range(len(block.limits)):
        state.room[row] = block.limits[row]
        for at in range(upper_rows.starts[row], upper_rows.starts[row + 1]):
            entry, variable = upper_rows.entries[at], upper_rows.variables[at]
            state.room[row] -= entry * (lower[variable] if entry > 0 else upper[variable])
    for index in range(len(state.undecided)):
        state.undecided[index] = index - 1 if index else len(state.undecided) - 1
    state.notes[CONSTANT], state.notes[BOUND], state.notes[DISTANCE] = 0.0, -np.inf, 0.0
    tableau.reset(block.matrix, node)


@vectorised
def narrow(block: Block, state: State, variable: int, low: float, high: float) -> None:
    node, rows = state.node, block.upper_rows
    rise, fall = low - node.lower[variable], high - node.upper[variable]
    node.lower[variable], node.upper[variable] = low, high
    for at in range(rows.variable_starts[variable], rows.variable_starts[variable + 1]):
        entry = rows.variable_entries[at]
        state.room[rows.variable_rows[at]] -= entry * (rise if entry > 0 else fall)


@vectorised
def propagate(block: Block, state: State) -> bool:
    """Narrow the integer variables to what each row has room for. False if a row has none."""
    rows = block.upper_rows
    for _ in range(_PASSES):
        narrowed = False
        for row in range(len(block.limits)):
            room = state.room[row]
            if room < 0:
                return False
            if room < block.widest[row]:
                for at in range(rows.starts[row], rows.starts[row + 1]):
                    narrowed |= keep_within(block, state, rows.variables[at], rows.entries[at], room)
        if not narrowed:
            break
    return True


@vectorised
def keep_within(block: Block, state: State, variable: int, slope: float, room: float) -> bool:
    """Keep an integer variable where its term is at most `room` above its least. Whether that narrows it."""
    low, high = state.node.lower[variable], state.node.upper[variable]
    if not (abs(slope) * (high - low) > room and block.integer[variable]):
        return False
    if slope > 0:
        high = low + np.floor(room / slope)
    else:
        low = high - np.floor(room / -slope)
    narrow(block, state, variable, low, high)
    return True


@vectorised
def branch(block: Block, stack: Stack, depth: int, variable: int, split: float) -> None:
    """The part nearer the node's point goes on top of the stack, and the other takes the node's place."""
    parent = views(block, stack, depth)
    rows, width, value = len(parent.node.basic), np.int64(parent.node.width[0]), parent.node.values[variable]
    for row in range(rows):
        for place in range(width):
            stack.tables[depth + 1, row, place] = stack.tables[depth, row, place]
    for at in range(stack.reals.shape[1]):
        stack.reals[depth + 1, at] = stack.reals[depth, at]
    for at in range(rows + len(parent.node.outer) + 2 + parent.undecided[0]):
        stack.places[depth + 1, at] = stack.places[depth, at]
    fractional = split + WHOLE < value < split + 1 - WHOLE
    for level in range(depth, depth + 2):
        state, up = views(block, stack, level), (value > split + 0.5) == (level > depth)
        state.notes[VARIABLE], state.notes[SIDE] = variable, up
        state.notes[DISTANCE] = abs(split + up - value) * fractional
        low, high = state.node.lower[variable], state.node.upper[variable]
        narrow(block, state, variable, split + 1 if up else low, high if up else split)
