"""The cuts and values of a recourse problem, at every point of its boundary."""

import math
from types import SimpleNamespace

import attrs
import numpy as np
import pytest

from tests.backends.programs import program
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


def assert_true_to(costs, case, backend, tight):
    """`costs` has each signature that has a solution. The block may hold further rows."""
    outer = np.isin(np.arange(case.program.num_columns), case.shared)
    problem, _, linked = RecourseProblem.of(case.program, outer)
    recourse, places = Recourse(problem, backend, Budget()), np.searchsorted(case.shared, linked)
    cuts = [recourse.first_cut()]
    for signature in all_points(len(case.shared)):
        cuts += [recourse.cut(signature[places].astype(float), deepest) for deepest in (False, True)]
    for signature, cost in costs.items():
        point = np.array(signature, dtype=float)[places]
        own = cost - case.program.cost[case.shared] @ signature
        slack = 1e-6 * max(1.0, abs(own))
        assert recourse.solve(point).bound * problem.scale == pytest.approx(own, abs=slack)
        for cut in cuts:
            assert cut.at(point) <= (FEASIBILITY if cut.feasibility else (own + slack) / problem.scale)
        if tight:
            assert recourse.cut(point, deepest=True).at(point) * problem.scale == pytest.approx(
                own, abs=slack
            )


@pytest.mark.parametrize("seed", [1, 2])
def test_integer_recourse_that_is_not_complete(backend_name, seed):
    case = Case.draw(mixed, seed, 12, 5)
    assert len(case.costs) < 2**5
    assert_true_to(case.costs, case, load(backend_name), tight=False)


@pytest.mark.parametrize("seed", range(3))
def test_big_m_rows_and_costs_spread_over_fourteen_powers_of_ten(backend_name, seed):
    scaling = {"penalty": 1e10, "spread": 4}
    assert_true_to(
        leaf(seed, **scaling).costs, leaf(seed, big_m=1e6, **scaling), load(backend_name), tight=True
    )


class Lying:
    """A backend whose LPs overstate their values, and have wrong duals and rays."""

    def __init__(self, error):
        self._backend, self._error, self._rng = load("highs"), error, np.random.default_rng(0)
        self.mip = self._backend.mip

    def lp(self, block):
        lp = self._backend.lp(block)
        return SimpleNamespace(
            set_row_bounds=lp.set_row_bounds, solve=lambda limits: self._spoilt(lp.solve())
        )

    def _spoilt(self, found):
        duals, ray = (part + self._rng.normal(0, self._error, len(part)) for part in (found.duals, found.ray))
        return attrs.evolve(found, value=found.value + 1, duals=duals, ray=ray)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("error", [1e-6, 1e-2, 10])
def test_wrong_values_duals_and_rays_give_no_false_cut(seed, error):
    case = Case.draw(mixed, seed, 12, 5)
    assert_true_to(case.costs, case, Lying(error), tight=False)


def test_a_bound_that_holds_at_one_point_makes_no_cut_for_another():
    """The row bounds `y` only for each point. Duals of 0 leave its whole cost to that bound."""
    block = program([0, -1], [(-math.inf, [-99, 1], 1)], upper=[1, math.inf], integer=[True, False])
    recourse = Recourse(RecourseProblem.of(block, np.array([True, False]))[0], Lying(10), Budget())
    assert all(recourse.cut(np.zeros(1)).at(np.ones(1)) <= -100 for _ in range(20))


def test_a_feasibility_cut_excludes_its_point():
    block = program([0, 0, 1], [(3, [2, 2, 1], math.inf)], upper=[1, 1, 1.5], integer=[True, True, False])
    recourse = Recourse(RecourseProblem.of(block, block.integer)[0], load("highs"), Budget())
    cut = recourse.cut(np.zeros(2))
    assert cut.feasibility
    assert [cut.at(point) > FEASIBILITY for point in all_points(2)] == [True, False, False, False]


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
