"""No earlier result is lost to a run that has none, or left to pass for that run's."""

import errno
import json
import os
from pathlib import Path

import pytest

import treecrg
from tests.instances import pair
from treecrg.cli.main import main

MODEL = str(Path(__file__).parents[2] / "examples" / "data" / "depots.cor")
FILES = {
    "--json": "result.json",
    "--solution": "values",
    "--first-stage": "plan.csv",
    "--scenarios": "costs.csv",
    "--report": "page.html",
    "--certificate": "proof.json",
}
SOLVE = ["solve", MODEL, *(word for flag in FILES.items() for word in flag)]


@pytest.fixture(autouse=True)
def earlier_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in FILES.values():
        Path(name).write_text("earlier")


def holding(text):
    return {path.name for path in Path().iterdir() if path.read_bytes() == text.encode()}


def kept_as(count):
    return {f"{Path(name).stem}.earlier-{count}{Path(name).suffix}" for name in FILES.values()}


def test_a_run_with_a_solution_replaces_them():
    assert main(SOLVE) == 0
    assert not holding("earlier") and {path.name for path in Path().iterdir()} == set(FILES.values())


def test_a_run_without_a_solution_renames_them_and_overwrites_nothing(capsys):
    for name in kept_as(1):
        Path(name).write_text("still earlier")
    assert main([*SOLVE, "--time-limit", "0"]) == 0
    assert (holding("still earlier"), holding("earlier")) == (kept_as(1), kept_as(2))
    assert json.loads(Path("result.json").read_text())["status"] == "time_limit"
    log = capsys.readouterr().out
    assert all(f"is kept as {name}" in log for name in kept_as(2))


@pytest.mark.parametrize("error", [treecrg.SolverError("no licence"), MemoryError(), KeyboardInterrupt()])
def test_a_run_that_fails_renames_them(error, monkeypatch):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("treecrg.run.runner.run", fail)
    assert main(SOLVE) != 0
    assert holding("earlier") == kept_as(1)


def test_a_run_that_cannot_write_renames_them(monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    assert main(SOLVE) == 2
    assert holding("earlier") == kept_as(1)


def test_a_refused_command_leaves_them():
    assert main([*SOLVE, "--initial", "absent.sol"]) == 2
    assert holding("earlier") == set(FILES.values())


def test_solve_renames_a_certificate_that_it_cannot_replace():
    result = treecrg.solve(pair([treecrg.binary("never") >= 2]), certificate="proof.json")
    assert result.status == "infeasible" and not Path("proof.json").exists()
    assert "the earlier proof.json is kept as proof.earlier-1.json" in result.notes
