"""A large linear program in stages goes through a whole run without its extensive form."""

import json
import pickle

import numpy as np
import pytest

import treecrg
from treecrg import Block, Scenario, binary, continuous
from treecrg.core.benders.nested.loop import NestedBenders
from treecrg.model import limits
from treecrg.model.staged import StagedMatrix
from treecrg.report import files
from treecrg.run import runner
from treecrg.run.settings import Settings
from treecrg.subproblems.recourse.lp import Unproved

BUILD, BUY = continuous("build", shape=3), continuous("buy2", shape=3)


def planning(unit=1.0, switch=False, stages=3):
    """What is built at first is needed in every stage. One subtree stands under all nodes of a level."""
    rng, children = np.random.default_rng(0), []
    for stage in range(stages - 1, 0, -1):
        buy, keep = continuous(f"buy{stage}", shape=3), continuous(f"keep{stage}", shape=3, upper=4 * unit)
        supply = BUILD + buy + continuous(f"keep{stage - 1}", shape=3, upper=4 * unit) - keep
        children = [
            Scenario(
                Block(f"{stage}{name}", {"need": supply >= unit * rng.integers(1, 9, 3)}, 3 * buy.sum()),
                0.25,
                children,
            )
            for name in "abcd"
        ]
    rows = {"room": BUILD.sum() <= 12 * unit * (binary("go") if switch else 1)}
    first = Block("first", rows, 2 * BUILD.sum() + continuous("keep0", shape=3, upper=4 * unit).sum())
    return Scenario(first, children=children).to_problem()


def optimum(problem, **more):
    return treecrg.solve(problem, method="monolithic", **more).objective


@pytest.fixture
def stay_in_stages(monkeypatch):
    """From the call on, every program is large, and none can be expanded."""

    def call():
        monkeypatch.setattr(limits, "COMPETITIVE_ENTRIES", 0)
        monkeypatch.setattr(StagedMatrix, "expanded_size", 2 * limits.EXPANDED_SIZE)

    return call


@pytest.mark.parametrize("unit", [1.0, 1e7, 1e-6])
def test_a_run_needs_no_extensive_form(stay_in_stages, tmp_path, capsys, unit):
    expected = optimum(planning(unit))
    stay_in_stages()
    result = treecrg.solve(planning(unit), checkpoint=tmp_path / "run", log=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-6))
    assert "21, sharing up to 6" in (log := capsys.readouterr().out) and "beside it" not in log
    assert sum(each.probability * each.cost for each in result.scenarios) == pytest.approx(result.objective)
    assert [(block.parent, block.boundary) for block in result.blocks[::5]] == [
        (None, 0),
        *((k, 6) for k in range(1, 5)),
    ]
    assert "going on from" in treecrg.solve(planning(unit), checkpoint=tmp_path / "run").notes[-1]
    assert "on a tree of 3 levels" in treecrg.describe(planning(unit))


def test_the_dict_of_values_waits_until_it_is_read(stay_in_stages):
    stay_in_stages()
    result = treecrg.solve(planning())
    bought = result.value(BUY, scenario="1b/2c")
    assert len(result.first_stage) == 6 and "whole" not in vars(result._solution)
    assert isinstance(result.solution, dict) and result.solution is result.solution
    assert bought.tolist() == [result.solution[f"buy2[{k}]@1b/2c"] for k in range(3)]
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_result_is_written_in_pieces(monkeypatch):
    monkeypatch.setattr(files, "STRETCH", 7)
    result = treecrg.solve(planning(), method="crg")
    text, lines = "".join(files.json_pieces(result)), list(files.solution_lines(result))
    assert not any("whole" in vars(part) for part in (result._solution, result._scenarios, result._blocks))
    assert text == json.dumps(result.to_dict(), indent=2) + "\n"
    assert {name: float(value) for name, value in map(str.split, lines[1:])} == result.solution


def test_time_is_kept_back_for_writing(monkeypatch):
    left = []
    monkeypatch.setattr(runner, "_LINES_A_SECOND", 1e-3)
    monkeypatch.setattr(runner, "screen", lambda monitor: left.append(monitor.budget.remaining))
    for count in (0, 1):
        runner.run(planning(stages=2), Settings(time_limit=1000, method="monolithic"), long_files=count)
    assert left[0] > 500 >= left[1]


def test_held_integers_leave_a_linear_program(stay_in_stages):
    held = {"go": 1, "build[0]": 2.5, "buy1[2]@1c": 1}
    expected = optimum(planning(switch=True), fix=held)
    stay_in_stages()
    result = treecrg.solve(planning(switch=True), fix=held)
    assert result.objective == pytest.approx(expected) and {k: result.solution[k] for k in held} == held


def test_a_start_is_checked_and_completed(stay_in_stages):
    best, expected = treecrg.solve(planning()), optimum(planning(), fix={BUILD: 1})
    stay_in_stages()

    def told(initial):
        return treecrg.solve(planning(), initial=initial).notes[-1]

    assert told(best).startswith("the start has the objective")
    assert float(
        told({BUILD: 1}).removeprefix("the start was completed, and has the objective")
    ) == pytest.approx(expected, rel=1e-3)
    assert told({BUILD: 5}) == "the start is not used: it breaks row 'first.room' by 3"
    assert told({"build[0]": 13}) == "the start is not used: no solution has its values"


def test_infeasibility_is_proved_without_a_conflict(stay_in_stages):
    stay_in_stages()
    nothing = {f"buy1[{k}]@1a": 0 for k in range(3)} | {f"keep0[{k}]": 0 for k in range(3)}
    result = treecrg.solve(planning(), fix=nothing | {"build[0]": 12})
    assert result.status == "infeasible" and "too large to search" in result.notes[-1]


def test_another_method_says_what_it_needs(stay_in_stages):
    stay_in_stages()
    with pytest.raises(treecrg.InputError, match="this needs the extensive form"):
        optimum(planning())


def test_the_backend_takes_over_if_there_is_room(stay_in_stages, monkeypatch):
    def fail(_):
        raise Unproved("the cuts are spoilt")

    expected = optimum(planning())
    monkeypatch.setattr(NestedBenders, "run", fail)
    monkeypatch.setattr(limits, "COMPETITIVE_ENTRIES", 0)
    result = treecrg.solve(planning())
    assert (result.method, result.objective) == ("monolithic", pytest.approx(expected))
    stay_in_stages()
    with pytest.raises(treecrg.SolverError, match="the cuts are spoilt"):
        treecrg.solve(planning())


@pytest.mark.parametrize("unit", [1.0, 1e7])
def test_a_large_integer_program_is_presolved_by_a_few_nodes(monkeypatch, unit):
    expected = optimum(planning(unit, switch=True, stages=2))
    monkeypatch.setattr(limits, "COMPETITIVE_ENTRIES", 0)
    assert optimum(planning(unit, switch=True, stages=2)) == pytest.approx(expected)
