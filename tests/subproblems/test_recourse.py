"""The cuts and values of a recourse problem, at every point of its boundary."""

import math

import attrs
import numpy as np
import pytest

from tests.instances import all_points, penalised_star
from tests.subproblems.pricing.blocks import Case, mixed
from treecrg.backends import load
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.runtime.budget import Budget
from treecrg.structure import Trees
from treecrg.subproblems.recourse.single import Recourse, RecourseProblem


def leaf(seed, **scaling):
    problem = penalised_star(seed, 4, **scaling)
    tree = Trees(problem.model, problem.partition).binary
    block = [node.name for node in tree.nodes].index("S0")
    return Case(tree.nodes[block].program, tree.shared_in(block), np.zeros(4), {})


def assert_true_to(costs, case, backend_name, tight):
    """`costs` has each signature that has a solution. The block may hold further rows."""
    outer = np.isin(np.arange(case.program.num_columns), case.shared)
    inside, _, linked = RecourseProblem.of(case.program, outer)
    recourse, places = Recourse(inside, load(backend_name), Budget()), np.searchsorted(case.shared, linked)
    cuts = [recourse.first_cut()]
    for signature in all_points(len(case.shared)):
        cuts += [recourse.cut(signature[places].astype(float), deepest) for deepest in (False, True)]
    for signature, cost in costs.items():
        point = np.array(signature, dtype=float)[places]
        own = cost - case.program.cost[case.shared] @ signature
        slack = 1e-6 * max(1.0, abs(own))
        assert recourse.solve(point).bound * inside.scale == pytest.approx(own, abs=slack)
        for cut in cuts:
            assert cut.at(point) <= (FEASIBILITY if cut.feasibility else (own + slack) / inside.scale)
        if tight:
            assert recourse.cut(point, deepest=True).at(point) * inside.scale == pytest.approx(own, abs=slack)


@pytest.mark.parametrize("seed", [1, 2])
def test_integer_recourse_that_is_not_complete(backend_name, seed):
    case = Case.draw(mixed, seed, 12, 5)
    assert len(case.costs) < 2**5
    assert_true_to(case.costs, case, backend_name, tight=False)


@pytest.mark.parametrize("seed", range(3))
def test_big_m_rows_and_costs_spread_over_fourteen_powers_of_ten(backend_name, seed):
    scaling = {"penalty": 1e10, "spread": 4}
    assert_true_to(leaf(seed, **scaling).costs, leaf(seed, big_m=1e6, **scaling), backend_name, tight=True)


def test_problems_that_differ_only_in_scale_have_one_fingerprint():
    case = leaf(0, penalty=1e10, spread=4)
    outer = np.isin(np.arange(case.program.num_columns), case.shared)
    changed = np.where(np.arange(len(outer)) == np.argmin(outer), math.pi, 1.0)
    first, scaled, other = (
        RecourseProblem.of(attrs.evolve(case.program, cost=case.program.cost * factor), outer)[
            0
        ].fingerprint()
        for factor in (1.0, 0.3, changed)
    )
    assert first == scaled != other
