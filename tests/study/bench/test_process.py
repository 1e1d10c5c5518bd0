"""One job in a process of its own: what it records, and how it ends."""

import sys

import attrs
import pytest

from tests.instances import reference_optimum
from tests.study.bench.samples import instance, job
from treecrg import SolverError, solve
from treecrg.core.crg.separation import Separation
from treecrg.formats import write_dec, write_mps
from treecrg.problems import opposing_faces_gadget
from treecrg.study.bench import process
from treecrg.study.bench.instance import Instance
from treecrg.study.bench.process import run_job
from treecrg.study.bench.worker import measure


@pytest.fixture
def gadget(tmp_path):
    problem = opposing_faces_gadget(6)
    write_mps(problem.model, tmp_path / "faces.mps")
    write_dec(problem.model, problem.partition, tmp_path / "faces.dec")
    return Instance.from_file("faces.mps", tmp_path)


def replace_worker(monkeypatch, code):
    monkeypatch.setattr(process, "_WORKER", (sys.executable, "-c", code))


def test_a_run_has_the_optimum_and_what_it_cost(backend_name):
    wanted = job("scenario", backend=backend_name)
    run = run_job(wanted)
    assert (run.job, run.status, run.finished_by) == (wanted, "optimal", "scenario")
    assert run.objective == reference_optimum(instance().build())
    assert {"treecrg", "python", backend_name} <= run.versions.keys()
    assert min(run.seconds, run.cpu_seconds) > 0
    assert 0.02 < run.peak_memory < 1


def test_rows_are_recorded_round_by_round(gadget):
    """The counts are the result's, and the signatures those of the first round."""
    run = measure(job("vertex", gadget))
    result = solve(gadget.build(), method="crg", encoding="vertex", preset="paper", workers=1)
    assert (run.cuts, run.iterations, run.columns) == (result.rows, result.iterations - 1, result.columns)
    assert len(run.rounds) > 1
    assert all(added.literals == [7 * added.cuts[0]] for added in run.rounds)
    assert [sorted(map(abs, row)) for row in run.signatures[0]] == [list(range(1, 8))] * run.rounds[0].cuts[0]
    assert (run.trace[0][1:], run.trace[-1][1:]) == ([-2, 0], [0, 0])


def test_an_error_is_a_run_that_keeps_its_bounds(gadget, monkeypatch):
    """Such as a licence that refuses a master that has grown, or a file that has gone."""

    def refuse(*_):
        raise SolverError("the licence is too small")

    monkeypatch.setattr(Separation, "separate", refuse)
    run = measure(job("vertex", gadget))
    assert (run.status, run.bound, run.objective) == ("error", -2, 0)
    assert "licence" in run.reason
    run = measure(job("vertex", attrs.evolve(gadget, source={"file": "absent.mps"})))
    assert (run.status, run.failed, run.bound) == ("error", True, None)


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("import os; os.kill(os.getpid(), 9)", "signal 9"),
        ("print('{'); 1 / 0", "exit status 1: ZeroDivisionError"),
        ("pass", "exit status 0"),
    ],
)
def test_a_crash_is_a_run(monkeypatch, code, reason):
    replace_worker(monkeypatch, code)
    run = run_job(job())
    assert (run.status, run.solved) == ("crashed", False)
    assert run.reason.startswith(reason)


def test_a_process_that_ignores_its_limits_is_killed(monkeypatch):
    replace_worker(monkeypatch, "import time; held = b'x' * 2**26; time.sleep(600)")
    run = run_job(job(memory_limit=0.05))
    assert (run.status, run.failed) == ("memory_limit", False)
    assert run.peak_memory > 0.05
    monkeypatch.setattr(process, "GRACE_SECONDS", 0.1)
    assert run_job(job(time_limit=0.1)).status == "time_limit"
