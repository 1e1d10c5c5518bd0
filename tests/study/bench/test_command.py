"""`treecrg bench` from end to end."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import attrs
import psutil
import pytest

from tests.study.bench.samples import SUITE
from treecrg.cli.main import main
from treecrg.study.bench import process as processes
from treecrg.study.bench.worker import measure

BENCH = ["bench", "suite.toml", "--out", "out"]
ENDLESS = '[[instances]]\nproblem = "dominating-set"\ntopology = "path"\ncoupling = 40\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Jobs run in the test's own process, unless the command is started in another."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(processes, "run_job", lambda job, _: measure(job))
    Path("suite.toml").write_text(SUITE)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def results():
    path = Path("out/results.jsonl")
    return path.read_text().splitlines() if path.exists() else []


def spoil(monkeypatch, **fields):
    """Change what L-shaped reports."""

    def spoilt(job, _):
        return attrs.evolve(measure(job), **fields if job.method == "lshaped" else {})

    monkeypatch.setattr(processes, "run_job", spoilt)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return outcome


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_slice_then_the_rest(capsys):
    """The second command makes only the missing runs, and writes every table in three formats."""
    assert main([*BENCH, "--topology", "star", "--no-stochastic", "--seed", "0"]) == 0
    first = results()
    assert "2 of the suite's 3 runs made" in capsys.readouterr().out
    assert main([*BENCH, "--jobs", "2"]) == 0
    assert "3/3  stable-set-path" in capsys.readouterr().out
    assert (results()[:2], len(results())) == (first, 3)
    assert len(list(Path("out/tables").iterdir())) == 6 * 3
    assert len(Path("out/runs.csv").read_text().splitlines()) == 4
    assert "(figures/profile-stable-set.png)" in Path("out/report.md").read_text()
    assert Path("out/figures/profile-stable-set.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT])
def test_a_bench_that_is_ended_leaves_no_process_and_goes_on(sent, no_figures, capsys):
    """While it runs, a second is refused, though its results can be read. The unfinished run is not kept."""
    Path("suite.toml").write_text(
        SUITE.replace("= 30", "= 600").replace('"star", "path"', '"path"') + ENDLESS
    )
    with subprocess.Popen([sys.executable, "-m", "treecrg", *BENCH], stdout=subprocess.DEVNULL) as bench:
        try:
            first = wait_for(results)
            workers = wait_for(psutil.Process(bench.pid).children)
            assert main(BENCH) == 2
            assert "another bench" in capsys.readouterr().err
            assert main([*BENCH, "--no-run"]) == 0
            wait_for(lambda: workers[0].num_threads() > 2)
            bench.send_signal(sent)
            assert bench.wait(60) == (130 if sent == signal.SIGINT else -sent)
        finally:
            bench.kill()
    wait_for(lambda: all(map(has_ended, workers)))
    assert main([*BENCH, "--problem", "stable-set"]) == 0
    assert results() == first


def test_a_contradiction_stops_the_bench_and_every_later_one(monkeypatch, capsys):
    spoil(monkeypatch, objective=99.0, bound=99.0)
    for flags in ([], [], ["--no-run"]):
        assert main([*BENCH, *flags]) == 1
        assert "but lshaped found a solution of value 99" in capsys.readouterr().err
    assert len(results()) == 2
    assert not Path("out/report.md").exists()


def test_a_crash_stays_until_it_is_retried(monkeypatch, no_figures, capsys):
    spoil(monkeypatch, status="crashed", reason="signal 11")
    assert main(BENCH) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("signal 11", "1 run FAILED", "figures need matplotlib"))
    spoil(monkeypatch)
    for flags, statuses in (([], ["optimal", "crashed", "optimal"]), (["--retry"], ["optimal"] * 3)):
        assert main([*BENCH, *flags]) == 0
        assert [json.loads(line)["status"] for line in results()] == statuses


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--backend higs", "did you mean 'highs'"),
        ("--backend scip", "pip install pyscipopt"),
        ("--time-limit -1", "time_limit must be"),
        ("--nodes 1", "coupling must be"),
        ("--jobs 0", "jobs must be"),
        ("--seed 0,x", "not a list of whole numbers"),
        ("--stochastic", "no run with stochastic True"),
        ("--no-run", "holds no runs"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_written(flags, message, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    assert main([*BENCH, *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()
