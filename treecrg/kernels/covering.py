"""Branch and bound for the cheapest covers of rows, with products of literals in the objective.

The search is depth first, but takes the top sixteen nodes of its stack at once. Their relaxations form a
frame, from which their children start. All state is in arrays, so the search can stop after a slice of work.
Bounds are in single precision, less a margin; the value of a cover is in double precision.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from treecrg.core.arrays import Flags, Floats, Indices, Words
from treecrg.core.bits import pack, unpack, word_count
from treecrg.kernels.compiler import ONE, bit, kernel, lowest_bit, subroutine
from treecrg.kernels.covering_bound import (
    FIXED_AT_ONE,
    FIXED_AT_ZERO,
    GROUP,
    Batch,
    Lists,
    Relaxation,
    open_products,
    open_rows,
    raise_bound,
)
from treecrg.kernels.lanes import (
    WIDTH,
    Lanes,
    Table,
    below,
    gather,
    lane,
    larger,
    load,
    spread,
    store,
    table,
    where,
)

_SLICE_ENTRIES = 1_000_000
_STEPS, _ROOT_STEPS = 10, 200
_REWARD_URGENCY = 8.0


class Problem(NamedTuple):
    """Minimise `linear @ x` and the products, where each row has a variable at 1 and `lower <= x <= upper`.

    Attributes:
        telling: The variables whose values tell one cover from another. They include all in products. Every
            other one that is free has a positive cost.
        step: Divides the cost of every variable that is not telling; or 0.
    """

    rows: sparse.csr_array
    linear: Floats
    ones: Words
    zeros: Words
    coefficients: Floats
    lower: Flags
    upper: Flags
    telling: Flags
    step: float


class _Tree(NamedTuple):
    """`nodes` has the frame and lane of each waiting node's parent, and the literal that it fixes or -1."""

    frames: Table
    products: Indices
    nodes: Indices
    bounds: Floats
    size: Indices


class _Covers(NamedTuple):
    """The covers found. `slots` is a hash table of their indices plus one, or empty if only the best counts.

    `numbers` has the ceiling, the step, and the noise of a value; `points` and `sums` have one item a lane.
    """

    columns: Words
    values: Floats
    found: Indices
    slots: Indices
    telling: Words
    numbers: Floats
    points: Words
    sums: Floats
    limits: Floats


class Search:
    """Finds the best cover for each assignment of the telling variables, if it is below the ceiling.

    If `improving`, each cover lowers the ceiling to its own value.
    """

    def __init__(self, problem: Problem, ceiling: float, room: int, improving: bool) -> None:
        self._scale = _typical_cost(problem)
        self._relaxation = relaxation = _relax(problem, self._scale)
        count, num_rows, products = len(problem.linear), len(relaxation.prices), len(problem.coefficients)
        magnitude = np.abs(relaxation.linear).sum() + np.abs(relaxation.coefficients).sum()
        self._room, self._improving, self.slices = room, improving, 0
        self._batches = 1 + _SLICE_ENTRIES // (500 + len(relaxation.rows.items) + len(relaxation.literals))
        self._batch = _empty_batch(count, num_rows, products)
        self._covers = _Covers(
            columns=np.empty((room + WIDTH, word_count(count)), dtype=np.uint64),
            values=np.empty(room + WIDTH),
            found=np.zeros(1, dtype=np.int64),
            slots=np.zeros(0 if improving else 2 << (room + WIDTH).bit_length(), dtype=np.int32),
            telling=pack(problem.telling),
            numbers=np.array([ceiling / self._scale, problem.step / self._scale, 1e-13 * magnitude]),
            points=np.empty((WIDTH, word_count(count)), dtype=np.uint64),
            sums=np.empty(WIDTH),
            limits=np.empty(WIDTH),
        )
        # Each frame on the stack is deeper than the one before it. Pages are not touched until they are used.
        depths, height = count + 3, count + num_rows + 1 + len(relaxation.literals)
        self._tree = tree = _Tree(
            frames=table(depths * height),
            products=np.empty((depths, products + 1), dtype=np.uint32),
            nodes=np.empty((2 * WIDTH * depths, 3), dtype=np.int64),
            bounds=np.empty(2 * WIDTH * depths),
            size=np.array([(problem.lower <= problem.upper).all()], dtype=np.int64),
        )
        tree.frames[:height] = 0
        tree.frames[:count, 0] = np.where(
            problem.lower, FIXED_AT_ONE, np.where(problem.upper, 0, FIXED_AT_ZERO)
        )
        tree.products[0] = np.append(products, np.arange(products))
        tree.nodes[0], tree.bounds[0] = (0, 0, -1), -magnitude

    @property
    def full(self) -> bool:
        return not self._improving and self._covers.found[0] > self._room

    @property
    def columns(self) -> Words:
        kept = slice(min(self._covers.found[0], len(self._covers.values)))
        columns = self._covers.columns[kept]
        return columns[np.argsort(self._covers.values[kept])] if self._improving else columns

    @property
    def bound(self) -> float:
        waiting = self._tree.bounds[: self._tree.size[0]]
        return float(waiting.min(initial=self._covers.numbers[0])) * self._scale

    def advance(self) -> bool:
        """Whether the search is complete."""
        parts = (self._relaxation, self._batch, self._tree, self._covers)
        if not self.slices:
            _advance(*parts, 1, _ROOT_STEPS)
        _advance(*parts, self._batches, _STEPS)
        self.slices += 1
        return not self._tree.size[0] and not self.full


def _typical_cost(problem: Problem) -> float:
    """A power of two, so that dividing by it is exact."""
    sizes = np.abs(problem.linear if problem.linear.any() else problem.coefficients)
    if not sizes.any():
        return 1.0
    largest = max(sizes.max(), np.abs(problem.coefficients).max(initial=0))
    return 2.0 ** round(math.log2(max(np.median(sizes[sizes > 0]), 1e-6 * largest)))


def _relax(problem: Problem, scale: float) -> Relaxation:
    count, coefficients = len(problem.linear), problem.coefficients / scale
    ones, zeros = unpack(problem.ones, count), unpack(problem.zeros, count)
    as_rows = (coefficients > 0) & ~ones.any(axis=1)
    rows = sparse.vstack([problem.rows, sparse.csr_array(zeros[as_rows])], "csr")
    products, literals = np.nonzero(np.stack([zeros, ones], axis=2).reshape(len(ones), 2 * count))
    # A bound is a sum of no more than `terms` roundings, each of a number within the sum of all magnitudes.
    terms = 2 * (count + rows.shape[0]) + len(coefficients) + 16
    magnitude = np.abs(problem.linear).sum() / scale + 3 * np.abs(coefficients).sum()
    longest = np.diff(rows.indptr).max(initial=0)
    return Relaxation(
        linear=problem.linear / scale,
        rows=_padded(rows),
        columns=_padded(sparse.csr_array(rows.T)),
        prices=np.concatenate([np.full(problem.rows.shape[0], np.inf), coefficients[as_rows]]),
        product_starts=np.searchsorted(products, np.arange(len(ones) + 1)).astype(np.uint32),
        literals=literals.astype(np.uint32),
        coefficients=coefficients,
        as_rows=as_rows,
        rounding=2.0**-24 * terms * np.array([magnitude, longest + 1]),
    )


def _padded(matrix: sparse.csr_array) -> Lists:
    lengths = np.diff(matrix.indptr)
    starts = np.concatenate([[0], np.cumsum(lengths + -lengths % GROUP)])
    items = np.full(starts[-1], matrix.shape[1], dtype=np.uint32)
    items[np.arange(matrix.nnz) + np.repeat((starts - matrix.indptr)[:-1], lengths)] = matrix.indices
    return Lists(starts.astype(np.uint32), items)


def _empty_batch(count: int, num_rows: int, products: int) -> Batch:
    return Batch(
        places=np.zeros(WIDTH, dtype=np.int64),
        holds=np.zeros(2 * count, dtype=np.int64),
        free_variables=np.zeros(count, dtype=np.uint32),
        open_rows=np.zeros(num_rows, dtype=np.uint32),
        open_rewards=np.zeros(products, dtype=np.uint32),
        reward_lanes=np.zeros(products, dtype=np.int64),
        counts=np.zeros(3, dtype=np.int64),
        demand=table(count, 0),
        primal_steps=table(count, 0),
        dual_steps=table(num_rows, 0),
        literal_costs=table(2 * count, 0),
        shared_costs=table(2 * count, 0),
        appeal=table(2 * count, 0),
        costs=table(count, 0),
        reduced=table(max(count, num_rows + 1), 0),
        forecast=table(count + 1, 0),
    )


@kernel
def _advance(
    problem: Relaxation, batch: Batch, tree: _Tree, covers: _Covers, batches: int, steps: int
) -> None:
    height = len(tree.frames) // len(tree.products)
    for _ in range(batches):
        if not tree.size[0] or (len(covers.slots) and covers.found[0] + WIDTH > len(covers.values)):
            break
        taken = min(tree.size[0], WIDTH)
        left = tree.size[0] = tree.size[0] - taken
        depth = tree.nodes[left - 1, 0] + 1 if left else 0
        frame, products = tree.frames[depth * height : (depth + 1) * height], tree.products[depth]
        _fix_variables(batch, tree.frames, frame, tree.nodes[left : left + taken])
        live = open_rows(problem, batch, tree.frames, frame, (1 << taken) - 1)
        # Every node taken descends from the lowest frame among their parents.
        decided = open_products(
            problem, batch, tree.frames, frame, live, tree.products[tree.nodes[left, 0]], products
        )
        live = _set_limits(problem, batch, covers, products, live)
        limit = load(covers.limits, 0) - decided
        bound, live = raise_bound(problem, batch, frame, limit, live, steps)
        if live:
            choice = _narrow(problem, batch, frame, covers.telling, limit - bound)
            _branch(tree, depth, choice, bound + decided, live)


@subroutine
def _fix_variables(batch: Batch, frames: Table, frame: Table, nodes: Indices) -> None:
    """Give each lane its parent's values, with its own literal fixed. A fixed variable's value becomes 0."""
    holds = batch.holds
    for position in range(WIDTH):
        parent = nodes[min(position, len(nodes) - 1)]
        batch.places[position] = parent[0] * frame.size + parent[1]
    for literal in range(len(holds)):
        holds[literal] = 0
    for position in range(len(nodes)):
        if nodes[position, 2] >= 0:
            holds[nodes[position, 2]] |= 1 << position
    for variable in range(len(holds) // 2):
        value = gather(frames, batch.places, variable)
        holds[2 * variable] |= below(value, 0)
        holds[2 * variable + 1] |= below(1, value)
        store(frame, variable, where(holds[2 * variable] | holds[2 * variable + 1], 0, value))


@subroutine
def _set_limits(problem: Relaxation, batch: Batch, covers: _Covers, products: Indices, live: int) -> int:
    """Set the value that each lane must not exceed, and keep finished covers. Returns the other lanes.

    Once the telling variables are fixed, a cover has to beat the best that shares them, and by a whole step.
    """
    holds, points, sums = batch.holds, covers.points, covers.sums
    told = finished = live
    for index in range(batch.counts[0]):
        variable = batch.free_variables[index]
        fixed = holds[2 * variable] | holds[2 * variable + 1]
        finished &= fixed
        told &= fixed if covers.telling[variable >> 6] & bit(variable) else live
    if told:
        _evaluate(problem, holds, products, told, points, sums)
    step, noise = covers.numbers[1], covers.numbers[2]
    for position in range(WIDTH):
        limit = covers.numbers[0]
        if told >> position & 1:
            slot = _slot(covers, points[position]) if len(covers.slots) else -1
            known = covers.slots[slot] - 1 if slot >= 0 else -1
            limit = covers.values[known] if known >= 0 else limit
            if finished >> position & 1 and sums[position] < limit:
                _keep(covers, position, slot, known)
            if step:
                limit = sums[position] + step * (np.ceil((limit - noise - sums[position]) / step) - 1)
        covers.limits[position] = limit
    return live & ~finished


@subroutine
def _evaluate(
    problem: Relaxation, holds: Indices, products: Indices, lanes: int, points: Words, sums: Floats
) -> None:
    """In each of the lanes, the variables fixed at 1 and their value, with the products that they meet."""
    for position in range(WIDTH):
        sums[position] = 0.0
        for word in range(points.shape[1]):
            points[position, word] = 0
    for variable in range(len(problem.linear)):
        left = np.uint64(holds[2 * variable + 1] & lanes)
        while left:
            sums[lowest_bit(left)] += problem.linear[variable]
            points[lowest_bit(left), variable >> 6] |= bit(variable)
            left &= left - ONE
    for index in range(1, products[0] + 1):
        product, left = products[index], np.uint64(lanes)
        for at in range(problem.product_starts[product], problem.product_starts[product + 1]):
            left &= np.uint64(holds[problem.literals[at]])
        while left:
            sums[lowest_bit(left)] += problem.coefficients[product]
            left &= left - ONE


@subroutine
def _slot(covers: _Covers, point: Words) -> int:
    """Where the hash table has, or would put, the cover with the point's telling variables."""
    code = np.uint64(0)
    for word in range(len(point)):
        code = (code ^ (point[word] & covers.telling[word])) * np.uint64(0x9E3779B97F4A7C15)
        code = (code ^ code >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    slot = int(np.int64(code >> np.uint64(32)))
    while True:
        slot = (slot + 1) & (len(covers.slots) - 1)
        differences = np.uint64(0)
        for word in range(len(point) if covers.slots[slot] else 0):
            differences |= (point[word] ^ covers.columns[covers.slots[slot] - 1, word]) & covers.telling[word]
        if not differences:
            return slot


@subroutine
def _keep(covers: _Covers, position: int, slot: int, index: int) -> None:
    if index < 0:
        index = covers.found[0] % len(covers.values)
        covers.found[0] += 1
    covers.values[index] = covers.sums[position]
    for word in range(len(covers.telling)):
        covers.columns[index, word] = covers.points[position, word]
    if slot < 0:
        covers.numbers[0] = covers.sums[position]
    else:
        covers.slots[slot] = index + 1


@subroutine
def _narrow(problem: Relaxation, batch: Batch, frame: Table, telling: Words, slack: Lanes) -> Lanes:
    """Fix what the reduced costs and the rows decide. Returns the variable to branch on in each lane, or -1.

    A good one is fractional, and in many uncovered rows or undecided rewards, where the bound is weakest.
    """
    holds, rewards = batch.holds, batch.costs
    for variable in range(len(problem.linear)):
        store(rewards, variable, 0)
    for index in range(batch.counts[2]):
        product = batch.open_rewards[index]
        reward = where(batch.reward_lanes[index], problem.coefficients[product], 0)
        for at in range(problem.product_starts[product], problem.product_starts[product + 1]):
            store(rewards, problem.literals[at] >> 1, load(rewards, problem.literals[at] >> 1) - reward)
    best, choice = spread(-1), spread(-1)
    for index in range(batch.counts[0]):
        variable = batch.free_variables[index]
        value, reduced = load(frame, variable), load(batch.reduced, variable)
        demand, free = load(batch.demand, variable), ~(holds[2 * variable] | holds[2 * variable + 1])
        useless = 0 if telling[variable >> 6] & bit(variable) else ~below(0, demand)
        to_zero = free & (below(slack, reduced) | useless)
        to_one = free & ~to_zero & (below(reduced, 0 - slack) | below(len(problem.prices), demand))
        holds[2 * variable] |= to_zero
        holds[2 * variable + 1] |= to_one
        score = (value * (1 - 0.7 * value) + 0.02) * (demand + _REWARD_URGENCY * load(rewards, variable))
        score = where(free & ~to_zero & ~to_one, score, -1)
        best, choice = larger(score, best), where(below(best, score), variable, choice)
    for variable in range(len(problem.linear)):
        value = where(holds[2 * variable], FIXED_AT_ZERO, load(frame, variable))
        store(frame, variable, where(holds[2 * variable + 1], FIXED_AT_ONE, value))
    return choice


@subroutine
def _branch(tree: _Tree, depth: int, choice: Lanes, bound: Lanes, live: int) -> None:
    size = tree.size[0]
    for position in range(WIDTH):
        if live >> position & 1:
            variable = int(lane(choice, position))
            for literal in range(max(2 * variable, -1), 2 * variable + 2):
                tree.nodes[size, 0], tree.nodes[size, 1], tree.nodes[size, 2] = depth, position, literal
                tree.bounds[size] = lane(bound, position)
                size += 1
    tree.size[0] = size
