"""Risk, the VSS and the EVPI, against enumeration."""

import json
import math

import numpy as np
import pytest

import treecrg
from tests.analysis.stochastic import Depots, opened, tree
from tests.analysis.units import UNITS, in_units
from treecrg import Block, InputError, Problem, Scenario, solve
from treecrg.analysis.risk import Risk
from treecrg.model.outcomes import node_costs
from treecrg.report.files import json_pieces
from treecrg.report.page import page_text
from treecrg.structure import Trees

RISKS = [
    {},
    {"risk": 0.4, "confidence": 0.7},
    {"risk": 1, "confidence": 0.95},
    {"risk": 0.5, "confidence": 0},
]
x, y = treecrg.continuous("x"), treecrg.continuous("y")


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_and_both_measures(backend_name, seed):
    depots, risk = Depots(seed, ("min", "max")[seed // 4]), RISKS[seed % 4]
    result = solve(depots.problem(), vss=True, evpi=True, backend=backend_name, **risk)
    assert (result.status, depots.sign * result.objective) == (
        "optimal",
        pytest.approx(depots.optimum(**risk)),
    )
    assert len(result.solution) == 7 and len(result.first_stage) == 3
    for measure, right in ((result.vss, depots.vss(**risk)), (result.evpi, depots.evpi(**risk))):
        assert [measure.lower, measure.value, measure.upper] == pytest.approx([right] * 3, abs=1e-3)


@pytest.mark.parametrize("method", ["crg", "lshaped", "monolithic"])
def test_every_method_takes_risk_and_the_scenarios_keep_their_own_costs(method):
    depots, risk = Depots(3), RISKS[1]
    result = solve(depots.problem(), method=method, initial={opened: 1}, **risk)
    assert result.objective == pytest.approx(depots.optimum(**risk))
    assert [each.cost for each in result.scenarios] == pytest.approx(depots.costs(result.value(opened)))


def test_risk_keeps_the_star_and_each_node_s_objective():
    problem, risk = Depots(3).problem(), Risk(0.4, 0.7)
    transformed, values = risk.transformed(problem), np.arange(7.0)
    star = Trees(transformed.model, transformed.partition).given
    assert (len(star.nodes), star.is_star, star.widest_boundary) == (5, True, 4)
    wider = node_costs(transformed.partition, risk.extended(problem, values))
    assert wider == pytest.approx(node_costs(problem.partition, values))


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_hold_under_a_wide_gap(seed):
    """The gap ends each solve at its first solution, so only the bounds are right."""
    depots = Depots(seed, count=6)
    result = solve(depots.problem(), evpi=True, gap=10, initial={opened: 0})
    assert result.evpi.lower - 1e-9 <= depots.evpi() <= result.evpi.upper + 1e-9


def test_a_model_that_is_not_solved_gives_bounds_and_no_value(monkeypatch):
    monkeypatch.setattr("treecrg.run.runner._OWN_SHARE", 0)
    depots = Depots(5, count=6)
    start = solve(depots.problem(), fix={opened: 0})
    result = solve(depots.problem(), evpi=True, vss=True, time_limit=60, initial=start)
    assert result.status == "time_limit"
    for measure, right in ((result.vss, depots.vss()), (result.evpi, depots.evpi())):
        assert measure.value is None and measure.lower - 1e-9 <= right <= measure.upper + 1e-9
        assert str(measure).startswith("from ")


def test_without_time_nothing_is_claimed():
    result = solve(Depots(0).problem(), evpi=True, vss=True, time_limit=0)
    assert str(result.vss) == str(result.evpi) == "at least 0 (the run ended first)"


def test_the_mean_decision_is_infeasible_in_a_scenario():
    problem = tree(Block("now", objective=x), *(Block(f"d{d}", {"cover": x - y >= d}) for d in (1, 5)))
    result = solve(problem, vss=True, evpi=True)
    assert (result.objective, result.evpi.value, result.vss.value) == (5, 2, math.inf)
    assert "row 'd5.cover' in 'd5'" in result.vss.reason
    written = json.loads("".join(json_pieces(result)))["vss"]
    assert (written["value"], written["infinite"]) == (None, True)
    assert "infinite (the expected-value decision" in page_text(result)


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        ({"a": x + y >= 1}, {"b": x + y >= 2}, "row 'one.a' has no namesake"),
        ({"a": x + y >= 1}, {"a": x + y <= 2}, "row 'one.a' has another sense"),
        ({"a": x + y - 2 * y == -1}, {"a": y - 0 * x == 1}, None),
        ({"a": y + 0 * x == 1}, {"a": -y + 0 * x == -3}, "the expected-value problem is infeasible"),
    ],
)
def test_scenarios_that_have_no_mean(first, second, reason):
    vss = solve(tree(Block("now", objective=x), Block("one", first), Block("two", second)), vss=True).vss
    assert vss.value == 0 if reason is None else str(vss).startswith("undefined") and reason in vss.reason


def test_wait_and_see_without_a_limit():
    problem = tree(Block("now", objective=-x), Block("one", [x + y <= 1]), Block("two", [y >= x]))
    assert solve(problem, evpi=True).evpi.value == math.inf


def test_three_stages():
    """Demands of 0, 2, 4 and 6 are met now at 1, later at 1.5, or last at 2.5 a unit."""
    z = treecrg.continuous("z")

    def later(name, *demands):
        last = [Scenario(Block(f"d{d}", {"need": x + y + z >= d}, 2.5 * z), 0.5) for d in demands]
        return Scenario(Block(name, objective=1.5 * y), 0.5, last)

    problem = Scenario(
        Block("now", objective=x), children=[later("low", 0, 2), later("high", 4, 6)]
    ).to_problem()
    result = solve(problem, vss=True, evpi=True)
    assert [result.objective, result.evpi.value, result.vss.value] == pytest.approx([4.75, 1.75, 0.25])
    with pytest.raises(InputError, match="two stages, and this one has 3"):
        solve(problem, risk=0.5)


def test_pyomo_rows_on_the_first_stage_alone_stay_with_their_scenarios():
    pyo = pytest.importorskip("pyomo.environ")

    def built(demand):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0, None))
        model.cover, model.most = pyo.Constraint(expr=model.x >= demand), pyo.Constraint(expr=model.x <= 9)
        model.cost = pyo.Objective(expr=model.x)
        return model

    result = treecrg.solve_pyomo_scenarios([built(1), built(5)], first_stage=["x"], vss=True, evpi=True)
    assert (result.objective, result.evpi.value, result.vss.value) == (5, 2, math.inf)


@pytest.mark.parametrize("setting", [{"vss": True}, {"evpi": True}, {"risk": 0.5}])
def test_a_model_without_scenarios_is_refused(setting):
    with pytest.raises(InputError, match="needs scenarios"):
        solve(Problem([Block("A", [x >= 1], x)]), **setting)


def test_an_infeasible_model_has_no_measures():
    problem = tree(Block("now", [x <= 1]), Block("one", [x - y >= 2]))
    assert str(solve(problem, vss=True).vss) == "undefined (the model is infeasible)"


def test_a_pyomo_row_of_the_middle_stage_has_its_namesakes():
    """The model of `test_three_stages`. The limit on y is known in the middle stage, below "low" only."""
    pyo = pytest.importorskip("pyomo.environ")

    def built(demand):
        model = pyo.ConcreteModel()
        model.x, model.y, model.z = (pyo.Var(bounds=(0, None)) for _ in range(3))
        model.need = pyo.Constraint(expr=model.x + model.y + model.z >= demand)
        model.room = pyo.Constraint(expr=model.x + model.y <= 20 + demand // 4)
        model.most = pyo.Constraint(expr=model.y <= max(14, 10 + demand))
        model.cost = pyo.Objective(expr=model.x + 1.5 * model.y + 2.5 * model.z)
        return model

    models = {("low" if demand < 4 else "high", demand): built(demand) for demand in (0, 2, 4, 6)}
    result = treecrg.solve_pyomo_scenarios(models, first_stage=["x"], later_stages=[["y"]], vss=True)
    assert [result.objective, result.vss.value] == pytest.approx([4.75, 0.25])


@pytest.mark.parametrize("method", ["crg", "lshaped", "monolithic"])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_at_full_risk_every_scenario_has_its_best_recourse(method, sense):
    depots, risk = Depots(3, sense, count=6), {"risk": 1, "confidence": 0.9}
    result = solve(depots.problem(), method=method, initial={"bought@s0": 9}, **risk)
    costs = depots.costs(result.value(opened))
    assert [depots.sign * each.cost for each in result.scenarios] == pytest.approx(costs)
    assert depots.sign * result.objective == pytest.approx(depots.optimum(**risk))
    assert not any("not proved" in note for note in result.notes)


def test_the_best_recourse_of_a_poor_start_lowers_its_objective(monkeypatch):
    depots, risk = Depots(3), {"risk": 1, "confidence": 0.5}
    start = {opened: 1} | {f"bought@s{at}": 40 for at in range(4)}
    assert "not proved" in solve(depots.problem(), initial=start, time_limit=0, **risk).notes[-1]
    monkeypatch.setattr("treecrg.run.runner.SHARE_BEFORE_RECOURSE", 0)
    result = solve(depots.problem(), initial=start, time_limit=60, **risk)
    assert result.objective == pytest.approx(depots.averse(depots.costs(np.ones(3)), **risk))


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("risk", [0, 0.5, 1])
def test_measures_and_risk_in_any_units(units, risk):
    """Demands of 2 and 6 are met now at 2, or later at 3 a unit."""
    later = (Block(f"d{d}", {"need": x + y >= d}, 3 * y) for d in (2, 6))
    problem = in_units(tree(Block("now", objective=2 * x), *later), *units)
    result = solve(problem, vss=True, evpi=True, risk=risk, confidence=0.5)
    right = {0: [10, 2, 1], 0.5: [12, 2, 0.5], 1: [12, 0, 2]}[risk]
    found = [result.objective, result.evpi.value, result.vss.value]
    assert np.divide(found, units[2]) == pytest.approx(right, abs=1e-4)
