"""On every kind of model, no family of cuts removes a feasible point; and each raises some bounds."""

import math

import numpy as np
import pytest

from tests.stars import flow_star, interdiction_star, random_star, switched_star, workspace_of
from treecrg.backends import load
from treecrg.core.benders.cuts import KINDS
from treecrg.core.benders.cuts.mixing import Mixing
from treecrg.core.benders.rounds import cut_root, strengthen
from treecrg.subproblems.recourse.form import Holds

HIGHS = load("highs")
MAKERS = {
    "paths": interdiction_star,
    "sites": switched_star,
    "flows": flow_star,
    "binaries": lambda seed: random_star(seed, ["binary"], ["binary", "integer", "continuous"]),
    "integers": lambda seed: random_star(seed, ["integer", "binary"], ["integer", "continuous"]),
    "mixed": lambda seed: random_star(seed, ["continuous", "binary"], ["continuous"]),
}
RAISES = {Mixing: {"paths", "flows"}}


def random_point(first, rng):
    return rng.uniform(first.lower, first.upper)


def slacks(space, point, values):
    pool, subproblems = space.master.pool.in_unit(1.0), space.subproblems
    costs = np.bincount(subproblems.column_aggregate, subproblems.second.cost * values)
    return pool.matrix @ np.r_[point, costs] - pool.lower


def assert_no_feasible_point_is_cut(space, rng):
    for _ in range(8):
        point = space.first.rounded(random_point(space.first, rng))
        if space.first.is_feasible(point):
            for values in HIGHS.mip(space.subproblems.second.at(point)).solve().solutions:
                assert slacks(space, point, values).min(initial=0.0) >= -1e-6


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("family", KINDS)
def test_a_family_keeps_every_solution_whatever_it_is_worth(monkeypatch, family, kind):
    monkeypatch.setattr("treecrg.core.benders.workspace.Workspace.target", -math.inf)
    raised = 0
    for seed in range(8):
        space, rng = workspace_of(MAKERS[kind](seed)), np.random.default_rng(seed)
        for _ in range(6):
            space.separate(random_point(space.first, rng))
        *_, root = cut_root(space)
        if root.bound < math.inf:
            *_, last = (
                root,
                *(
                    master
                    for master, _ in zip(strengthen(space, family(space), root), range(4), strict=False)
                ),
            )
            raised += last.bound > root.bound + 1e-4
        assert_no_feasible_point_is_cut(space, rng)
    assert raised or kind not in RAISES[family]


def test_a_cut_that_says_so_holds_between_integer_points():
    """There it bounds the LP of the model's own recourse."""
    met = set()
    for make in MAKERS.values():
        for seed in range(4):
            space, rng = workspace_of(make(seed), kernels=False), np.random.default_rng(seed)
            for _ in range(4):
                space.separate(random_point(space.first, rng))
            pool, program = space.master.pool.in_unit(1.0), space.star.program.relaxed()
            met |= set(pool.holds[pool.kinds >= 0].tolist())
            cuts = pool.only(np.flatnonzero((pool.holds == Holds.EVERYWHERE) & (pool.kinds >= 0)))
            point, lp = random_point(space.first, rng), HIGHS.lp(program)
            lp.set_column_bounds(space.form.columns, point, point)
            heights = np.full(space.subproblems.aggregates, -math.inf)
            np.maximum.at(heights, cuts.kinds, cuts.lower - cuts.matrix[:, : pool.width] @ point)
            if not space.subproblems.second.integer.any():
                assert space.value_of(point, heights) + space.form.constant <= lp.solve().value + 1e-6
    assert met == set(Holds)


def test_each_source_of_a_path_gets_an_aggregate_unless_a_bound_may_be_passed():
    both = [workspace_of(interdiction_star(seed)).subproblems for seed in (0, 5)]
    assert [subproblems.aggregates > len(subproblems) for subproblems in both] == [True, False]
