"""The baselines say why when rounding leaves them a gap, and take no LP's value for a bound."""

import attrs
import pytest

from tests.instances import assert_solved, penalised_star, reference_optimum
from treecrg import solve
from treecrg.backends.lp import EngineLp
from treecrg.subproblems.recourse.single import Recourse


def test_the_masters_lp_proves_only_what_its_duals_do(monkeypatch):
    genuine, problem = EngineLp.solve, penalised_star(1, 22)

    def overstated(lp, *limits):
        found = genuine(lp, *limits)
        return attrs.evolve(found, value=found.value + 1e3)

    monkeypatch.setattr(EngineLp, "solve", overstated)
    result = solve(problem, method="lshaped", preset="paper")
    assert_solved(problem, result, reference_optimum(problem))
    assert "relaxation" in {record.step for record in result.history}


@pytest.mark.parametrize("method", ["lshaped", "scenario"])
def test_a_gap_that_is_left_has_its_true_reason(monkeypatch, method):
    genuine, cut = Recourse.solve, Recourse.cut

    def weak_cut(*arguments, **keywords):
        found = cut(*arguments, **keywords)
        return attrs.evolve(found, constant=found.constant - 1e3)

    def weak_bound(recourse, point, *_, **__):
        return attrs.evolve(genuine(recourse, point), bound=-1e3)

    monkeypatch.setattr(Recourse, "cut", weak_cut)
    monkeypatch.setattr(Recourse, "solve", weak_bound)
    result = solve(penalised_star(0, 4), method=method, preset="paper")
    assert result.status == "stalled" and "the search is complete, but rounding errors" in result.reason
