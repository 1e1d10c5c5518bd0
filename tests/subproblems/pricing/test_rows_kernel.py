"""The general kernel against brute force, on rows of any sign and scale."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.backends.programs import program
from treecrg.numerics.bits import pack, unpack
from treecrg.subproblems.pricing.protocol import Goal
from treecrg.subproblems.pricing.rows import kernel as rows
from treecrg.subproblems.pricing.rows.boxes import boxed

KEYS = 6


def draw(seed, continuous=0):
    """Six binaries and two integers, then continuous variables. Each row has a scale of its own."""
    rng = np.random.default_rng(seed)
    lower, upper = (
        np.array([0] * KEYS + [-2, 0] + [-1] * continuous),
        np.array([1] * KEYS + [1, 3] + [2] * continuous),
    )
    point, lines = rng.integers(lower, upper + 1), []
    for _ in range(rng.integers(0, 6)):
        entries = rng.choice([-3, -1, 0, 0, 0.25, 1, 2, 7], len(point)) * 2.0 ** rng.integers(-8, 18)
        if rng.random() < 0.3:
            entries[rng.integers(KEYS)] *= 4096
        spare = np.abs(entries).mean() * rng.choice([0, 0.3, 1, math.inf], 2)
        lines.append((entries @ point - spare[0], entries, entries @ point + spare[1]))
    cost = rng.integers(-9, 10, len(point)) * (1.0 if seed % 2 else rng.uniform(0.1, 3, len(point)))
    block = program(
        cost * 10.0 ** rng.integers(-3, 5), lines, lower=lower, upper=upper, integer=np.arange(len(point)) < 8
    )
    demands = rng.choice([1, -1, 0], (8, KEYS), p=[0.25, 0.2, 0.55]) * (np.arange(KEYS) < 4)
    demands = demands[demands.any(axis=1)]
    weights = rng.normal(0, np.abs(block.cost).mean(), len(demands))
    telling = np.arange(len(point)) < 4
    step = np.abs(block.cost / np.where(cost, cost, np.inf)).max() if seed % 2 and not continuous else 0.0
    goal = Goal(
        block.cost, pack(demands > 0), pack(demands < 0), weights, block.lower, block.upper, telling, step
    )
    return block, goal, demands


def brute_force(block, goal, demands):
    """The least value of each signature."""
    least, matrix = {}, block.matrix.toarray()
    for point in map(
        np.array,
        itertools.product(
            *(range(int(a), int(b) + 1) for a, b in zip(block.lower[:8], block.upper[:8], strict=True))
        ),
    ):
        activity = matrix[:, :8] @ point
        if ((block.row_lower <= activity) & (activity <= block.row_upper)).all():
            met = ((demands * (2 * point[:KEYS] - 1)) >= 0).all(axis=1)
            value = block.cost @ point + goal.coefficients @ met
            least[tuple(point[:4])] = min(value, least.get(tuple(point[:4]), math.inf))
    return least


def finished(block, goal, ceiling, room, margin):
    search = rows.TableauSearch(rows.prepare(block, KEYS), goal, ceiling, room, margin)
    while not search.advance(300) and not (search.full or search.doubtful):
        yield search
    yield search


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_valid_at_every_pause_and_exact_at_the_end(seed):
    block, goal, demands = draw(seed)
    optimum, noise = min(brute_force(block, goal, demands).values()), 1e-9 * np.abs(block.cost).sum()
    for margin, room in ((0.0, 2), (np.abs(block.cost).mean(), 3)):
        for search in finished(block, goal, math.inf, room, margin):
            assert search.bound <= optimum
        assert not search.doubtful and search.bound == pytest.approx(optimum, abs=noise)
        assert block.is_feasible(search.best)


@pytest.mark.parametrize("seed", range(60))
def test_a_listing_has_the_best_column_of_each_signature_once(seed):
    block, goal, demands = draw(seed)
    least = brute_force(block, goal, demands)
    ceiling = np.median(list(least.values())) + 1e-6 * np.abs(block.cost).sum()
    *_, search = finished(block, goal, ceiling, 16, math.inf)
    costs = []
    search.record = lambda _, own: costs.extend(own)
    points = unpack(search.columns, KEYS).astype(int)
    values = np.array(costs) + ((demands * (2 * points[:, None] - 1)) >= 0).all(axis=2) @ goal.coefficients
    assert len(points) == sum(value < ceiling for value in least.values())
    assert values == pytest.approx([least[tuple(point[:4])] for point in points])


@pytest.mark.parametrize("seed", range(40))
def test_a_spoilt_tableau_gives_no_false_bound_or_solution(seed):
    """After each node, every tableau on the stack is made wrong, by a little or by much."""
    (block, goal, demands), rng = draw(seed), np.random.default_rng(seed)
    optimum = min(brute_force(block, goal, demands).values())
    search = rows.TableauSearch(rows.prepare(block, KEYS), goal, math.inf, 2, 0.0)
    tables = search._stack.tables
    while not (search.advance(1) or search.doubtful):
        assert search.bound <= optimum
        tables[:] = tables.clip(-1e9, 1e9) + rng.normal(0, 10.0 ** -rng.integers(4), tables.shape)
    assert search.bound <= optimum and block.is_feasible(search.best)
    assert search.doubtful or search.bound == pytest.approx(optimum, abs=1e-9 * np.abs(block.cost).sum())


@pytest.mark.parametrize("seed", range(30))
def test_continuous_variables_give_the_solvers_optimum_or_doubt(seed):
    block = draw(seed, continuous=3)[0]
    sizes = np.abs(block.matrix.toarray()).max(axis=1, initial=1e-9)
    matrix, finite = (
        block.matrix.toarray() / sizes[:, None],
        np.isfinite([*block.row_upper, *block.row_lower]),
    )
    limits = np.concatenate([block.row_upper / sizes, -block.row_lower / sizes])[finite]
    bounds = list(zip(block.lower, block.upper, strict=True))
    complete, search = rows.minimise(block, math.inf, 1e8)
    assert complete or search.doubtful
    if complete:
        assert block.is_feasible(search.best)
        assert search.bound == pytest.approx(block.cost @ search.best, abs=1e-7 * np.abs(block.cost).sum())
    peer = linprog(
        block.cost, np.vstack([matrix, -matrix])[finite], limits, bounds=bounds, integrality=block.integer
    )
    if peer.success and block.is_feasible(block.rounded(peer.x)):
        assert search.bound <= peer.fun + 1e-6 * np.abs(block.cost).sum()


@pytest.mark.parametrize(
    ("cost", "row", "upper"),
    [(1, (3, [1, 2], math.inf), 1.5), (-1, (-math.inf, [-1, 2], 3), 2), (-1, (3, [1, 2], math.inf), None)],
    ids=["no more than is needed", "no more than is allowed", "unbounded"],
)
def test_a_missing_bound_is_found_where_the_rows_or_the_cost_give_one(cost, row, upper):
    box = boxed(program([1, cost], [row], upper=[1, math.inf], integer=[True, False]))
    assert box is None if upper is None else box.upper[1] == pytest.approx(upper, abs=1e-5)


def test_a_bound_that_is_too_wide_counts_as_missing():
    block = program([1, 1], [(3, [1, 2], math.inf)], upper=[1, 1e12], integer=[True, False])
    assert boxed(block).upper[1] == pytest.approx(1.5, abs=1e-5)


def test_a_box_keeps_the_optimum_whatever_bounds_are_missing():
    rng, boxes = np.random.default_rng(0), 0
    for _ in range(200):
        entries, point = rng.choice([-2, -1, 0, 0, 0, 1, 3], (4, 3)), rng.integers(-3, 4, 3)
        lines = [(-math.inf, row, row @ point + rng.integers(6)) for row in entries]
        lower, upper = point + [[-1], [1]] * rng.choice([0, 4, math.inf], (2, 3))
        block = program(rng.choice([-1, 0, 0, 2], 3), lines, lower=lower, upper=upper)
        if (box := boxed(block)) is not None:
            boxes += np.isinf(upper - lower).any()
            first, second = (
                linprog(block.cost, entries, block.row_upper, bounds=np.transpose([p.lower, p.upper]))
                for p in (block, box)
            )
            assert second.fun == pytest.approx(first.fun, abs=1e-7)
    assert boxes > 50
