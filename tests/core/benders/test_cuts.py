"""Each family of cuts raises some bounds, and removes no feasible point."""

import math

import numpy as np
import pytest

from tests.instances import all_points
from tests.stars import form_of, interdiction_star, switched_star
from treecrg.backends import load
from treecrg.backends.protocol import Backends
from treecrg.core.benders.cuts.lagrangian import Lagrangian
from treecrg.core.benders.cuts.mixing import Mixing
from treecrg.core.benders.method import prepare
from treecrg.core.benders.root import cut_root, strengthen
from treecrg.core.benders.workspace import Resources
from treecrg.runtime.budget import Budget
from treecrg.runtime.monitor import Monitor
from treecrg.subproblems.host import Embedded

HIGHS = load("highs")


def workspace(problem):
    budget, backends = Budget(), Backends(master=HIGHS, pricing=HIGHS, separation=HIGHS)
    resources = Resources(
        backends=backends, host=Embedded(HIGHS, budget), batches=2, kernels=True, compiled=lambda: True
    )
    return prepare(form_of(problem)[0], resources, Monitor(problem.model, budget))


def assert_no_feasible_point_is_cut(space):
    second, rows = space.subproblems.second, space.master.rows
    points = [point for point in all_points(space.first.num_columns) * 1.0 if space.first.is_feasible(point)]
    for point in points[:: 1 + len(points) // 12]:
        for values in HIGHS.mip(second.at(point)).solve().solutions:
            costs = np.bincount(space.subproblems.column_aggregate, second.cost * values)
            assert (rows.matrix @ (np.r_[point, costs] / rows.units) >= rows.lower - 1e-6).all()


@pytest.mark.parametrize(("family", "make"), [(Mixing, interdiction_star), (Lagrangian, switched_star)])
def test_a_family_raises_the_bound_and_keeps_every_solution(monkeypatch, family, make):
    monkeypatch.setattr("treecrg.core.benders.cuts.lagrangian._WORTH", -math.inf)
    raised = 0
    for seed in range(8):
        space, rng = workspace(make(seed)), np.random.default_rng(seed)
        for _ in range(6):
            space.cut(rng.random(space.first.num_columns))
        *_, root = cut_root(space)
        if root.bound < math.inf:
            *_, last = root, *strengthen(space, family(space), root)
            raised += last.bound > root.bound + 1e-4
        assert_no_feasible_point_is_cut(space)
    assert raised


def test_each_source_of_a_path_gets_a_group_unless_paths_do_not_fit():
    aggregates = [workspace(interdiction_star(seed)).subproblems for seed in (0, 6)]
    assert [subproblems.aggregates > len(subproblems) for subproblems in aggregates] == [True, False]
