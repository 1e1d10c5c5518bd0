"""Tabu search keeps true books on every kind of row, and finds the optimum of small blocks."""

import math

import numpy as np
import pytest

from tests.backends.programs import program
from tests.subproblems.pricing.blocks import Case, covering, knapsacks, packing, signed
from treecrg.numerics import two_way
from treecrg.numerics.bits import pack, unpack
from treecrg.subproblems.pricing.binary import tabu
from treecrg.subproblems.pricing.binary.pricer import Walk
from treecrg.subproblems.pricing.shapes import typical_cost

FAMILIES = [covering, packing, knapsacks, signed]


def searched(case, starts, frozen, steps=600):
    """The points found and the values claimed for them."""
    block, size = case.program, case.program.num_columns
    objective, codes = case.objective(np.arange(size)), np.zeros(size, dtype=np.uint64)
    codes[case.shared] = np.random.default_rng(0).integers(2**63, size=len(case.shared))
    found, values = pack(np.zeros((8, size), dtype=bool)), np.full(8, math.inf)
    linear = block.cost + objective.linear
    products = two_way.index_products(objective.terms.ones, objective.terms.zeros, size)
    tabu.search(
        Walk(block, case.shared, 0).rows,
        tabu.Costs(linear, products, objective.nonlinear, typical_cost(linear)),
        pack(starts),
        frozen,
        codes,
        steps,
        0,
        found,
        values,
    )
    return unpack(found[values < math.inf], size), values[values < math.inf]


def random_starts(block, rng):
    return np.clip(rng.integers(2, size=(3, block.num_columns)), block.lower, block.upper) > 0


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("size", "width"), [(14, 6), (32, 20), (140, 70)])
def test_points_are_feasible_distinct_and_worth_what_is_claimed(family, size, width):
    for seed in range(3):
        case = Case.draw(family, seed, size, width)
        block = case.program
        starts = random_starts(block, np.random.default_rng(seed))
        points, values = searched(case, starts, block.lower >= block.upper)
        assert len({point[case.shared].tobytes() for point in points}) == len(points) > 0
        for point, value in zip(points, values, strict=True):
            assert block.is_feasible(point.astype(float))
            assert value == pytest.approx(block.cost @ point + case.multiplied(point[case.shared]))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_optimum_of_a_small_block_is_found(family):
    for seed in range(5):
        case = Case.draw(family, seed, 14, 6)
        starts = random_starts(case.program, np.random.default_rng(seed))
        _, values = searched(case, starts, case.program.lower >= case.program.upper)
        assert values.min() == pytest.approx(min(case.values().values()))


@pytest.mark.parametrize("share", [0.5, 1])
def test_frozen_variables_stay(share):
    case = Case.draw(covering, 0, 40, 10)
    frozen = np.random.default_rng(0).random(40) < share
    points, _ = searched(case, np.ones((1, 40), dtype=bool), frozen)
    assert len(points) and points[:, frozen].all()


@pytest.mark.parametrize("row", [(3, [1, 1, 0], math.inf), (1, [0, 0, 0], math.inf)])
def test_a_block_with_no_solution_gives_no_point(row):
    case = Case(program([1, 1, 1], [row], upper=1, integer=True), np.arange(2), np.zeros(2), {})
    assert not len(searched(case, np.zeros((1, 3), dtype=bool), np.zeros(3, dtype=bool))[0])
