"""Which blocks get the covering kernel, and what its pricer decides before the search."""

import math

import numpy as np
import pytest

from tests.backends.programs import program
from tests.instances import all_points
from tests.subproblems.pricing.blocks import Case, covering
from treecrg.backends import load
from treecrg.numerics.bits import unpack
from treecrg.problems import dominating_set
from treecrg.runtime.budget import Budget
from treecrg.subproblems.pricing import exact
from treecrg.subproblems.pricing.choice import choose
from treecrg.subproblems.pricing.kind import Block, Tools
from treecrg.subproblems.pricing.shapes import are_covers, binding_rows

INF = math.inf


def covering_rows(block):
    rows, limits = binding_rows(block)
    return -rows.sign() if are_covers(rows, limits).all() else None


def pricer_of(case, budget=None):
    choice = choose(Block(case.program, case.shared))
    assert choice.name.endswith("covering kernel")
    pricer = choice.pricer(Tools(load("highs"), budget or Budget()))
    return pricer, case.objective(pricer.keys)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ((1, [1, 1, 0], INF), [[1, 1, 0]]),
        ((0.5, [3, 0.5, 2], INF), [[1, 1, 1]]),
        ((-INF, [-2, 0, -2], -1), [[1, 0, 1]]),
        ((1, [1, 1, 1], 3), [[1, 1, 1]]),
        ((0, [1, 1, 1], INF), []),
        ((1, [1, 1, 1], 2), None),
        ((2, [1, 1, 1], INF), None),
        ((1, [1, 0.999, 1], INF), None),
        ((0, [1, 1, -1], INF), None),
        ((1, [0, 0, 0], INF), None),
    ],
)
def test_a_row_covers_if_any_one_of_its_variables_satisfies_it(row, expected):
    rows = covering_rows(program([1, 1, 1], [row], upper=1, integer=True))
    assert (None if rows is None else rows.toarray().tolist()) == expected


def test_rows_that_are_taken_for_covering_have_the_same_solutions():
    rng, points, taken = np.random.default_rng(0), all_points(3), 0
    for _ in range(300):
        entries, lower = rng.choice([-1, 0, 1, 2, 2.5], 3), rng.choice([-1, 0, 1, 2])
        rows = covering_rows(program([1, 1, 1], [(lower, entries, INF)], upper=1, integer=True))
        if rows is not None:
            taken += rows.shape[0]
            assert ((rows @ points.T > 0).all(axis=0) == (points @ entries >= lower)).all()
    assert taken > 20


@pytest.mark.parametrize("seed", range(12))
def test_zero_and_negative_costs_and_idle_multipliers(seed):
    """Shared variables without a multiplier need not be told apart in pricing, but must be in a listing."""
    rng, drawn = np.random.default_rng(seed), Case.draw(covering, seed, 13, 6)
    block = covering(np.random.default_rng(seed), 13)
    block.cost[:] = rng.choice([-1, 0, 0.5, 1, 1, 1], 13)
    products = {key: value * (rng.random() < 0.2) for key, value in drawn.products.items()}
    case = Case(block, drawn.shared, drawn.singles * (rng.random(6) < 0.4), products)
    (pricer, objective), values = pricer_of(case), case.values()
    assert pricer.price(objective, INF).bound == pytest.approx(min(values.values()))
    columns = pricer.enumerate(objective, INF, 100, INF)
    signatures = map(tuple, unpack(columns, 13)[:, case.shared].tolist())
    listed = objective.values(columns, pricer.cost_reader(columns)())
    assert dict(zip(signatures, listed, strict=True)) == pytest.approx(values)


def test_a_block_that_cannot_be_covered_has_an_infinite_bound():
    block = program([1, 1, 1], [(1, [1, 1, 0], INF)], upper=[0, 0, 1], integer=True)
    pricer, objective = pricer_of(Case(block, np.array([2]), np.ones(1), {}))
    assert pricer.price(objective, INF).bound == INF
    assert not len(pricer.enumerate(objective, INF, 10, INF))


def test_a_search_that_is_out_of_time_gives_a_valid_bound_and_no_list(monkeypatch):
    monkeypatch.setattr(exact.ExactPricer, "_turn", 0.02)
    block = dominating_set("path", 0, blocks=1, nodes=300, edges=3000).model.program
    budget = Budget(0.15)
    pricer, objective = pricer_of(Case(block, np.arange(10), np.zeros(10), {}), budget)
    assert pricer.enumerate(objective, 30, 10**6, effort=0) is None
    priced = pricer.price(objective, INF)
    assert budget.spent()
    assert -INF < priced.bound < pricer.cost_reader(priced.columns)().min(initial=300) - 1
