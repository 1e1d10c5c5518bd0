"""The duals are feasible and meet the optimum, whichever method gives them."""

import csv
import json
import time

import numpy as np
import pytest

import treecrg
from tests.duals.trees import assert_optimal_duals, optimum, random_tree
from tests.units.changes import changed
from treecrg import Block, Problem, Scenario
from treecrg.cli.main import main
from treecrg.core.benders.nested.duals import Ledger
from treecrg.model import limits
from treecrg.run import runner
from treecrg.run.portfolio import claims, scheduler
from treecrg.runtime.monitor import Monitor

NESTED = {"method": "lshaped", "pricing": "kernels", "workers": 1, "duals": True}


@pytest.fixture
def one_solve(monkeypatch):
    monkeypatch.setattr(runner, "_quietly", lambda *_: pytest.fail("the model was solved again"))


def mix(sense="min", whole=False):
    """With x = 2 and y = 4, the first two rows bind."""
    x, y = (treecrg.integer if whole else treecrg.continuous)("x"), treecrg.continuous("y")
    rows = {"need": x + y >= 6, "most": y <= 4 + whole / 2, "idle": x <= 9}
    return Problem([Block("b", rows, (1 if sense == "min" else -1) * (3 * x + y))], sense=sense)


@pytest.mark.parametrize("seed", range(18))
def test_nested_benders_puts_them_together_on_any_tree_and_in_any_units(seed, backend_name, one_solve):
    problem = random_tree(seed)
    written, _ = changed(problem, np.random.default_rng(seed))
    for each, factor in ((problem, 1), (written.problem(), written.factor)):
        result = treecrg.solve(each, backend=backend_name, **NESTED)
        assert result.objective / factor == pytest.approx(optimum(problem.model), rel=1e-7, abs=1e-7)
        assert_optimal_duals(each.model, result)


@pytest.mark.parametrize("seed", range(6))
def test_the_backend_hands_over_its_own(seed, backend_name, one_solve):
    problem = changed(random_tree(seed), np.random.default_rng(seed))[0].problem()
    result = treecrg.solve(problem, method="monolithic", backend=backend_name, duals=True)
    assert_optimal_duals(problem.model, result)


@pytest.mark.parametrize("seed", range(12))
def test_a_model_in_stages_is_not_expanded(seed, monkeypatch, one_solve):
    monkeypatch.setattr(limits, "COMPETITIVE_ENTRIES", 0)
    problem = random_tree(seed)
    result = treecrg.solve(problem, **NESTED)
    assert "expanded" not in vars(problem.model.program.staged)
    assert_optimal_duals(problem.model, result)


@pytest.mark.parametrize("method", ["auto", "crg", "lshaped", "scenario"])
@pytest.mark.parametrize("integers", [False, True])
def test_every_method_gives_them_and_integers_are_held(method, integers):
    problem = random_tree(3, integers=integers)
    result = treecrg.solve(problem, method=method, duals=True, workers=1)
    assert result.status == "optimal"
    assert_optimal_duals(problem.model, result)


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_a_dual_is_the_objectives_derivative_by_the_side(sense, sign):
    expected = {"b.need": 3 * sign, "b.most": -2 * sign, "b.idle": 0}
    assert treecrg.solve(mix(sense), duals=True).duals == pytest.approx(expected)
    held = {"b.need": sign, "b.most": 0, "b.idle": 0}
    assert treecrg.solve(mix(sense, whole=True), duals=True).duals == pytest.approx(held)
    assert treecrg.solve(mix(sense), duals=True, fix={"x": 3}).duals == pytest.approx(held)


def test_rows_that_tie_copies_get_theirs(one_solve):
    """Each scenario has its own copy of the order, so the ties' duals are the prices of foresight."""
    order, blocks = treecrg.continuous("order"), []
    for name, demand in {"low": 2, "mid": 5, "high": 9}.items():
        own, sold = treecrg.continuous(f"order_{name}"), treecrg.continuous(f"sold_{name}", upper=demand)
        blocks.append(Block(name, {"tie": own - order == 0, "stock": sold <= own}, 1.5 * own - 4 * sold))
    problem = Problem([Block("first", [order <= 20]), *blocks])
    result = treecrg.solve(problem, **NESTED)
    assert [result.duals[f"{name}.tie"] for name in ("low", "mid", "high")] == pytest.approx([1.5, 1, -2.5])


def test_with_risk_they_are_derivatives_of_that_objective():
    def shop(most):
        order, short = treecrg.continuous("order"), treecrg.continuous("short")
        later = [Scenario(Block(f"s{d}", [order + short >= d], 5 * short), 0.25) for d in (2, 4, 6, 8)]
        return Scenario(Block("first", {"most": order <= most}, order), children=later).to_problem()

    for risk in (0.5, 1):
        low, high = (treecrg.solve(shop(most), risk=risk, confidence=0.5, duals=True) for most in (5, 5.5))
        assert list(low.duals) == list(shop(5).model.rows)
        assert low.duals["first.most"] == pytest.approx((high.objective - low.objective) / 0.5)


CONDITIONS = """Minimize
 cost: - 2 x - 3 y + 4 s - a - 2 b + 10 off - on
Subject To
 cap: x <= 10
 unused: off = 1 -> x <= 3
 used: on = 1 -> y <= 4
 wide: y <= 4.1
 floor: s >= 3
 pair: a + b <= 5
Bounds
 2 <= s <= 9
Binaries
 off on
Semi-Continuous
 s
SOS
 one: S1:: a:1 b:2
End
"""


def test_conditions_keep_their_case_and_their_rows_get_the_prices(tmp_path):
    (tmp_path / "m.lp").write_text(CONDITIONS)
    result = treecrg.solve(tmp_path / "m.lp", duals=True)
    assert result.duals == pytest.approx(
        {"cap": -2, "unused": 0, "used": -3, "wide": 0, "floor": 4, "pair": -2}
    )


def test_a_loose_gap_does_not_loosen_them(one_solve):
    problem = random_tree(4)
    assert_optimal_duals(problem.model, treecrg.solve(problem, gap=0.5, **NESTED))


def test_a_poor_start_gives_way_to_the_solution_that_they_price():
    result = treecrg.solve(mix(whole=True), duals=True, gap=2, initial={"x": 2, "y": 4.5})
    assert result.objective == pytest.approx(10)
    assert result.gap == pytest.approx(abs(10 - result.bound) / 10)
    assert_optimal_duals(mix(whole=True).model, result)


def test_a_portfolio_waits_for_them(monkeypatch, one_solve):
    assemble = Ledger.duals
    monkeypatch.setattr(limits, "COMPETITIVE_ENTRIES", 10**9)
    monkeypatch.setattr(claims, "head_start", lambda monitor: np.inf)
    monkeypatch.setattr(scheduler, "GRACE_SECONDS", 0.0)
    monkeypatch.setattr(Ledger, "duals", lambda *given: time.sleep(0.3) or assemble(*given))
    problem = random_tree(1, stages=6)
    result = treecrg.solve(problem, duals=True, workers=1)
    assert result.method == "lshaped"
    assert_optimal_duals(problem.model, result)


def test_a_run_that_was_closed_before_finds_them(tmp_path):
    problem = random_tree(1)
    treecrg.solve(problem, checkpoint=tmp_path / "run")
    assert_optimal_duals(problem.model, treecrg.solve(problem, checkpoint=tmp_path / "run", duals=True))


def test_false_ones_are_replaced_or_left_out(monkeypatch):
    problem, assemble = random_tree(1), Ledger.duals
    monkeypatch.setattr(Ledger, "duals", lambda *given: 1.01 * assemble(*given))
    assert_optimal_duals(problem.model, treecrg.solve(problem, **NESTED))
    # Zeros give the right bound here, if the row may stand in for the variable's.
    x = treecrg.continuous("x")
    monkeypatch.setattr(Monitor, "offer_duals", lambda self, duals: setattr(self, "duals", 0 * duals))
    result = treecrg.solve(Problem([Block("b", [x <= 5, x <= 7], -x)]), duals=True)
    assert (result.status, result.objective, result.duals) == ("optimal", -5, None)
    assert result.notes[-1].startswith("there are no duals: none that were found")


def test_there_are_none_unless_asked_for_and_solved(tmp_path):
    plain, stopped = treecrg.solve(mix()), treecrg.solve(mix(), duals=True, time_limit=0)
    infeasible = treecrg.solve(mix(), duals=True, fix={"y": 5})
    assert [result.to_dict()["duals"] for result in (plain, stopped, infeasible)] == [None] * 3
    with pytest.raises(treecrg.InputError, match="solve with duals=True"):
        plain.write_csv(duals=tmp_path / "duals.csv")


def test_the_command_writes_them_as_json_and_as_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    treecrg.write(mix("max"), "m.mps")
    assert main(["solve", "m.mps", "--duals", "--json", "r.json"]) == 0
    assert main(["solve", "m.mps", "--duals-table", "d.csv"]) == 0
    heading, *lines = csv.reader((tmp_path / "d.csv").read_text().splitlines())
    assert heading == ["row", "dual"]
    written = json.loads((tmp_path / "r.json").read_text())["duals"]
    assert written == {row: float(dual) for row, dual in lines} == {"b.need": -3, "b.most": 2, "b.idle": 0}
