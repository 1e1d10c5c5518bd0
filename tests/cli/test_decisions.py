"""The questions after the optimum, and the backend's options, from the command."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import treecrg
from tests.analysis.stochastic import tree
from treecrg.cli.main import main

DATA = Path(__file__).parents[2] / "examples" / "data"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def solved(*flags):
    assert main(["solve", "depots.cor", "--json", "result.json", *flags]) == 0
    return json.loads(Path("result.json").read_text())


def table(path):
    return list(csv.reader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def test_the_tables_hold_the_result_and_the_decision_reads_back():
    result = solved("--first-stage", "plan.csv", "--scenarios", "costs.csv", "--sizing", "given")
    assert result["settings"]["sizing"] == "given"
    assert table("plan.csv") == [
        ["variable", "value"],
        *([k, str(v)] for k, v in result["first_stage"].items()),
    ]
    assert table("costs.csv") == [
        ["scenario", "probability", "cost"],
        *(list(map(str, scenario.values())) for scenario in result["scenarios"]),
    ]
    for flag in ("--fix", "--initial"):
        assert solved(flag, "plan.csv")["objective"] == pytest.approx(result["objective"])


def test_names_stay_text_and_read_back():
    names = ["=1+1", "+a", "-b", "@c", "'d", "007", "1/2", 'q"r,s', "größe", "12"]
    variables = [treecrg.integer(name, at, 20) for at, name in enumerate(names)]
    problem = tree(treecrg.Block("now", objective=treecrg.total(variables)), treecrg.Block("=cmd|x"))
    result = treecrg.solve(problem)
    result.write_csv(first_stage="plan.csv", scenarios="costs.csv")
    assert [row[0] for row in table("plan.csv")[1:]] == [f"'{name}" for name in names[:7]] + names[7:]
    assert table("costs.csv")[1][0] == "'=cmd|x"
    again = treecrg.solve(problem, fix="plan.csv")
    assert again.first_stage == result.first_stage and "10 variables fixed" in again.notes[0]


def test_an_infeasible_decision_sets_the_earlier_table_aside():
    name = next(iter(solved("--first-stage", "plan.csv")["first_stage"]))
    Path("bad.sol").write_text(f"{name} 7\n")
    result = solved("--fix", "bad.sol", "--first-stage", "plan.csv", "--scenarios", "costs.csv")
    assert result["conflict"][0]["name"] == name and not Path("plan.csv").exists()
    assert {row[2] for row in table("costs.csv")[1:]} == {""}


def test_measures_and_risk_from_flags_and_from_a_file(capsys):
    result = solved("--vss", "--evpi")
    assert [result["evpi"]["value"], result["vss"]["value"]] == pytest.approx(
        [9.4 - (0.5 * 5 + 0.3 * 9 + 0.2 * 16), 0]
    )
    assert "the EVPI is " in capsys.readouterr().out
    Path("risk.toml").write_text("risk = 1\nconfidence = 0.99\n")
    averse = solved("--config", "risk.toml")
    assert averse["objective"] == pytest.approx(max(each["cost"] for each in averse["scenarios"]))
    assert solved("--risk", "1", "--confidence", "0")["objective"] == pytest.approx(result["objective"])


def test_flags_override_the_file_s_options_one_by_one():
    Path("a.toml").write_text('[options]\nPresolve = "on"\nrandom_seed = 4\n')
    result = solved("--config", "a.toml", "--option", "presolve = off", "--option", "threads=1")
    assert result["settings"]["options"] == {"random_seed": 4, "presolve": "off", "threads": "1"}
    assert "'threads' holds where a whole model is solved" in result["notes"][0]


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        ("depots.cor --option presolve", "", "expected NAME=VALUE"),
        ("depots.cor --option mip_rel_gap=0.5", "", "is refused"),
        ("depots.cor --config a", "gap = 0\n[options]\npresolv = 1\n", "a:3: highs has no option 'presolv'"),
        ("depots.cor --config a", "[options]\nlp/threads = 1\n", "a:2: not valid TOML"),
        ("depots.cor --config a", "options = 3\n", "a:1: options must map"),
        ("depots.cor --config a", 'environment = "x"\n', "a:1: environment must be a gurobipy.Env"),
        ("depots.cor --config a", 'initial = "x"\n', "a:1: initial is no setting"),
        ("depots.cor --config a", 'vss = "yes"\n', "a:1: vss must be true or false"),
        ("depots.cor --risk 2", "", "risk must be a weight from 0 to 1"),
        ("depots.cor --confidence 95", "", "confidence must be from 0"),
        ("depots.cor --initial a --solution a", "x 1\n", "is an input of this run"),
        ("crews.lp --scenarios b", "", "--scenarios needs scenarios"),
    ],
)
def test_bad_usage_gets_one_line(capsys, flags, text, message):
    Path("a").write_text(text)
    assert main(["solve", *flags.split()]) == 2
    assert message in capsys.readouterr().err
