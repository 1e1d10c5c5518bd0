"""A node of the search of `rows`: where it lies on the stack, and how it is narrowed and split."""

from typing import NamedTuple

import numpy as np

from treecrg.jit.compiler import kernel, vectorised
from treecrg.numerics.arrays import Flags, Floats, Indices, Places
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.numerics.two_way import Sparse
from treecrg.subproblems.pricing.rows import tableau
from treecrg.subproblems.pricing.rows.tableau import Node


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
    """One row for each depth. `reals` and `places` are laid out by `views`.

    Attributes:
        constants: What the decided products add to the cost.
        branches: Twice the variable that was last split, plus 1 for its upper part.
        distances: How far that moved it; 0 once the pseudo-costs have learnt from it.
    """

    tables: Floats
    reals: Floats
    places: Places
    constants: Floats
    bounds: Floats
    branches: Indices
    distances: Floats


class State(NamedTuple):
    """`room` is what each upper row can still take, and `cost` includes the products that are decided."""

    node: Node
    cost: Floats
    room: Floats
    undecided: Places


def new_stack(block: Block, depths: int, num_products: int) -> Stack:
    size = sum(block.matrix.shape)
    return Stack(
        tables=np.empty((depths, *block.matrix.shape)),
        reals=np.empty((depths, 4 * size + len(block.limits))),
        places=np.empty((depths, size + 2 + num_products), dtype=np.uint32),
        constants=np.zeros(depths),
        bounds=np.full(depths, -np.inf),
        branches=np.zeros(depths, dtype=np.int64),
        distances=np.zeros(depths),
    )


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
    return State(node, reals[3 * size : 4 * size], reals[4 * size :], places[size + 1 :])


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
    for row in range(len(block.limits)):
        room = state.room[row]
        if room < 0:
            return False
        if room < block.widest[row]:
            for at in range(rows.starts[row], rows.starts[row + 1]):
                keep_within(block, state, rows.variables[at], rows.entries[at], room)
    return True


@vectorised
def keep_within(block: Block, state: State, variable: int, slope: float, room: float) -> None:
    """Keep an integer variable where its term is at most `room` above its least. The room has its margin."""
    low, high = state.node.lower[variable], state.node.upper[variable]
    if abs(slope) * (high - low) > room and block.integer[variable]:
        reach = np.floor(room / abs(slope))
        narrow(block, state, variable, low if slope > 0 else high - reach, low + reach if slope > 0 else high)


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
    stack.constants[depth + 1], stack.bounds[depth + 1] = stack.constants[depth], stack.bounds[depth]
    fractional = split + FEASIBILITY < value < split + 1 - FEASIBILITY
    for level in range(depth, depth + 2):
        state, up = views(block, stack, level), (value > split + 0.5) == (level > depth)
        stack.branches[level], stack.distances[level] = (
            2 * variable + up,
            abs(split + up - value) * fractional,
        )
        low, high = state.node.lower[variable], state.node.upper[variable]
        narrow(block, state, variable, split + 1 if up else low, high if up else split)
