"""No rewrite of the second stage changes its cost at an integer first stage, and no cut passes that cost."""

import math

import numpy as np
import pytest

from tests.instances import all_points, reference_optimum
from tests.stars import (
    flow_star,
    form_of,
    in_other_units,
    interdiction_star,
    random_star,
    stock_star,
    switched_star,
    workspace_of,
)
from treecrg import Block, Problem, binary, continuous, total
from treecrg.backends import load
from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.rounds import cut_root
from treecrg.runtime.budget import Budget
from treecrg.subproblems.recourse import tightening
from treecrg.subproblems.recourse.batch import Batch, Primal
from treecrg.subproblems.recourse.form import Holds
from treecrg.subproblems.recourse.subproblems import split
from treecrg.subproblems.recourse.tightening import stocks
from treecrg.subproblems.recourse.tightening.implied import bound_flows

HIGHS = load("highs")
MAKERS = {
    "switched": switched_star,
    "flows": flow_star,
    "stocks": stock_star,
    "stocks in other units": lambda seed: in_other_units(stock_star(seed), seed),
    "flows in other units": lambda seed: in_other_units(flow_star(seed), seed),
    "random": lambda seed: random_star(seed, ["binary"], ["binary", "integer", "continuous"]),
}


def tightened(form):
    return split(tightening.tightened(form, Budget()), 2)


def points_of(form):
    points = all_points(form.first.num_columns).astype(float)
    return [point for point in points[:: 1 + len(points) // 20] if form.first.is_feasible(point)]


def best_at(form, point):
    """The second stage's least cost, and the tree's solution."""
    found = HIGHS.mip(form.second.at(point)).solve()
    if not found.solutions or not form.first.is_feasible(point):
        return math.inf, None
    return found.bound + form.constant, form.recover(point, found.solutions[0])


@pytest.mark.parametrize("kind", MAKERS)
def test_every_integer_point_keeps_its_cost_and_no_cut_passes_it(kind):
    for seed in range(12):
        tree, form = form_of(MAKERS[kind](seed))
        (final, subproblems), points, rng = tightened(form), points_of(form), np.random.default_rng(seed)
        costs = np.array([best_at(form, point)[0] for point in points])
        for point, cost in zip(points, costs, strict=True):
            value, solution = best_at(final, point)
            assert value == pytest.approx(cost, abs=1e-5)
            if solution is not None:
                assert tree.program.is_feasible(tree.program.rounded(solution))
                assert tree.program.cost @ solution == pytest.approx(form.first.cost @ point + cost, abs=1e-5)
        feasible = np.array([final.first.is_feasible(point) for point in points]) & (costs < math.inf)
        for compiled in (True, False) if len(subproblems) and feasible.any() else ():
            at = rng.random(form.first.num_columns)
            relaxed, _ = Batch(subproblems, HIGHS, Budget()).relax(at, Primal.NONE, compiled)
            changes = (np.array(points)[feasible] - at) @ relaxed.slopes.T
            if relaxed.violations.any():
                assert (relaxed.violations + changes)[:, relaxed.violations > 0].max() <= 1e-6
            else:
                assert (
                    relaxed.values.sum() + changes.sum(axis=1) + final.constant <= costs[feasible] + 1e-6
                ).all()


def test_path_inequalities_close_most_of_the_gap_of_lot_sizing(monkeypatch):
    def gaps():
        spaces = [
            (workspace_of(problem), reference_optimum(problem)) for problem in map(stock_star, range(6))
        ]
        return sum(best - [*cut_root(space)][-1].bound - space.offset for space, best in spaces if best)

    with_them = gaps()
    monkeypatch.setattr(stocks, "_path_inequalities", lambda form: (None, []))
    assert -1e-6 <= with_them < gaps() / 2


def test_clipped_cuts_hold_at_every_integer_point():
    rng, first = np.random.default_rng(0), form_of(switched_star(0, sites=5))[1].first
    slopes = rng.normal(size=(50, 5)) * 10.0 ** rng.integers(-12, 4, (50, 5))
    cuts, points = (
        Cuts(rng.random(5), np.arange(50), rng.normal(size=50), slopes, Holds.EVERYWHERE),
        all_points(5),
    )
    heights, least_costs = cuts.values + (points - cuts.point) @ slopes.T, rng.normal(size=50)
    constants, flat, holds = cuts.rows(least_costs, first)
    assert (flat != slopes).sum() > 20
    assert ((holds == Holds.EVERYWHERE) == (flat == slopes).all(axis=1)).all()
    np.testing.assert_allclose(
        np.maximum(constants + points @ flat.T, least_costs), np.maximum(heights, least_costs), atol=1e-6
    )
    np.testing.assert_allclose(cuts.least(first), heights.min(axis=0), atol=1e-6)


def relaxed_cost(form, point):
    return HIGHS.lp(form.second.at(np.array(point))).solve().value + form.constant


@pytest.mark.parametrize("elastic", [False, True])
def test_a_half_open_site_serves_half_a_demand(elastic):
    """As written, the row of capacity would let it serve all of it."""
    x = binary("x")
    blocks = [Block("hub", [x + binary("other") >= 1])]
    for name in "AB":
        served, spare, over = (continuous(name + kind) for kind in ("served", "spare", "over"))
        rows = [served + spare >= 4, served - int(elastic) * over <= 100 * x]
        blocks.append(Block(name, rows, served + 5 * spare + 3 * over))
    form = form_of(Problem(blocks))[1]
    assert relaxed_cost(form, [0.5, 0.5]) == pytest.approx(8)
    assert relaxed_cost(tightened(form)[0], [0.5, 0.5]) == pytest.approx(20 if elastic else 24)


def test_flows_are_bounded_by_their_supply():
    form = form_of(flow_star(3))[1]
    assert np.isinf(form.second.upper).all() and bound_flows(form).second.upper.min() < 10


def test_clients_part_and_merge_where_capacity_never_binds():
    opened, blocks = [binary(f"x{j}") for j in range(2)], []
    for s, present in enumerate([(1, 1, 0), (0, 1, 1), (1, 1, 1)]):
        y = [[binary(f"y{s}_{i}_{j}") for j in range(2)] for i in range(3)]
        rows = [total(to) == here for to, here in zip(y, present, strict=True)]
        rows += [total(to[j] for to in y) <= 9 * x for j, x in enumerate(opened)]
        blocks.append(
            Block(f"S{s}", rows, (1 + s) * total(to[0] + (2 + i) * to[1] for i, to in enumerate(y)))
        )
    assert len(tightened(form_of(Problem(blocks))[1])[1]) == 3


@pytest.mark.parametrize("make", [switched_star, flow_star, interdiction_star])
def test_the_same_is_recognised_in_other_units(make):
    for seed in range(7):
        given, other = (workspace_of(problem) for problem in (make(seed), in_other_units(make(seed), seed)))
        point = np.random.default_rng(seed).uniform(0.3, 0.9, given.first.num_columns)
        assert relaxed_cost(other.form, point) == pytest.approx(relaxed_cost(given.form, point), rel=1e-6)
        by_path = [space.subproblems.aggregates > len(space.subproblems) for space in (given, other)]
        assert by_path[0] == by_path[1]
        if by_path[0]:
            np.testing.assert_allclose(
                other.oracle.relax(point).slopes, given.oracle.relax(point).slopes, atol=1e-9
            )
