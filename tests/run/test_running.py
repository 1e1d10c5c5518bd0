"""Runs that are cut short, or whose solver misbehaves, end promptly and claim only what is proved."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import attrs
import numpy as np
import pytest

from tests.instances import (
    assert_solved,
    assert_sound,
    endless_pair,
    frustrated_problem,
    pair,
    reference_optimum,
    stock,
    wait_until,
    x1,
)
from treecrg import InputError, SolverError, continuous, solve
from treecrg.backends import highs
from treecrg.backends.lp import EngineLp
from treecrg.backends.protocol import Outcome
from treecrg.cli.main import main
from treecrg.formats import write_dec, write_mps
from treecrg.run import supervisor
from treecrg.runtime import budget
from treecrg.runtime.endings import UnboundedBlock
from treecrg.subproblems.pricing.mip.block import BlockMip

PROMPT_SECONDS = 10
"""The promise is 3; the rest is for a loaded machine."""
WAYS = {
    "auto": {"workers": 2},
    "fast": {"method": "crg"},
    "paper": {"method": "crg", "preset": "paper"},
    "lshaped": {"method": "lshaped"},
    "scenario": {"method": "scenario"},
    "monolithic": {"method": "monolithic"},
}
BY_THE_BACKEND = {"method": "crg", "preset": "paper"}


@pytest.fixture(scope="module")
def endless():
    return endless_pair()


@pytest.fixture(scope="module")
def endless_file(endless, tmp_path_factory):
    path = tmp_path_factory.mktemp("running") / "endless.mps"
    write_mps(endless.model, path)
    write_dec(endless.model, endless.partition, path.with_suffix(".dec"))
    return path


@pytest.fixture
def no_thread_left():
    before = set(threading.enumerate())
    yield
    wait_until(lambda: set(threading.enumerate()) <= before)


@pytest.mark.usefixtures("no_thread_left")
@pytest.mark.parametrize("way", WAYS)
def test_the_time_limit_holds_in_the_middle_of_a_mip(endless, backend_name, way):
    result = solve(endless, backend=backend_name, time_limit=0.4, **WAYS[way])
    assert result.status == "time_limit" and result.seconds < PROMPT_SECONDS
    assert_sound(endless, result, 1)


def run_command(model, folder, settings, interrupt):
    """The exit status and the JSON result, once no process of the command's is left."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    with subprocess.Popen(
        [sys.executable, "-m", "treecrg", "solve", model, "--json", folder / "result.json", *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A shell's background jobs inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline()
            if interrupt:
                time.sleep(0.4)
                process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=PROMPT_SECONDS)[1] == b""
        finally:
            process.kill()
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    return process.returncode, json.loads((folder / "result.json").read_text())


@pytest.mark.parametrize("way", WAYS)
def test_ctrl_c_ends_the_command_with_its_result(endless_file, tmp_path, backend_name, way):
    status, result = run_command(
        endless_file, tmp_path, WAYS[way] | {"backend": backend_name}, interrupt=True
    )
    assert (status, result["status"]) == (130, "interrupted")
    assert result["bound"] is None or 0 <= result["bound"] <= 1
    assert (result["objective"] is None) == (result["solution"] is None)


def test_the_time_limit_ends_the_command_with_its_result(endless_file, tmp_path, backend_name):
    settings = {"backend": backend_name, "time_limit": 2}
    status, result = run_command(endless_file, tmp_path, settings, interrupt=False)
    assert (status, result["status"]) == (0, "time_limit")
    assert result["bound"] is None or 0 <= result["bound"] <= 1


@pytest.mark.parametrize("way", WAYS)
def test_a_missing_bound_or_solution_is_null(way):
    free = continuous("free", lower=-np.inf)
    result = solve(pair([free >= x1, 2 * free >= 1], free), time_limit=0, **WAYS[way]).to_dict()
    assert [result[key] for key in ("objective", "bound", "gap", "solution")] == [None] * 4
    assert json.loads(json.dumps(result, allow_nan=False))["status"] == "time_limit"


@pytest.mark.usefixtures("no_thread_left")
def test_the_memory_limit_has_its_own_status(endless):
    result = solve(endless, memory_limit=0.001)
    assert result.status == "memory_limit"
    assert_sound(endless, result, 1)


def loaded_engines(monkeypatch):
    """A list that grows whenever HiGHS is given a model."""
    genuine, loaded = highs._Model.__init__, []
    monkeypatch.setattr(highs._Model, "__init__", lambda *given: loaded.append(None) or genuine(*given))
    return loaded


def test_resident_lps_are_shed_when_memory_is_short(monkeypatch):
    loaded = loaded_engines(monkeypatch)
    problem = stock()
    solve(problem, method="lshaped", memory_limit=1000)
    with_room = len(loaded)
    monkeypatch.setattr(budget, "_SHEDDING_SHARE", 0.0)
    assert_solved(problem, solve(problem, method="lshaped", memory_limit=1000), 4)
    assert len(loaded) > 2 * with_room


@pytest.mark.parametrize("interrupt", [False, True])
def test_limits_hold_while_the_model_is_read(tmp_path, monkeypatch, interrupt):
    released = threading.Event()

    def read_slowly(*_, **__):
        if interrupt:
            signal.raise_signal(signal.SIGINT)
        released.wait(30)

    monkeypatch.setattr("treecrg.cli.commands.solve.read", read_slowly)
    monkeypatch.setattr(supervisor, "GRACE_SECONDS", 0.05)
    outputs = [f"--{flag}={tmp_path / flag}" for flag in ("json", "solution", "report")]
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        status = main(["solve", str(tmp_path / "slow.mps"), f"--time-limit={60 * interrupt}", *outputs])
    finally:
        signal.signal(signal.SIGINT, previous)
        released.set()
    result = json.loads((tmp_path / "json").read_text())
    assert (status, result["status"]) == ((130, "interrupted") if interrupt else (0, "time_limit"))
    assert (result["reason"], result["bound"]) == ("the model was still being read", None)


def test_the_progress_function_sees_every_round():
    seen = []
    assert solve(pair(), progress=seen.append, **BY_THE_BACKEND).history == tuple(seen) != ()


@pytest.mark.usefixtures("no_thread_left")
@pytest.mark.parametrize("way", ["auto", "lshaped", "monolithic"])
def test_the_progress_function_can_stop_the_run(endless, way):
    result = solve(endless, progress=lambda record: True, time_limit=60, **WAYS[way])
    assert result.status == "interrupted"
    assert_sound(endless, result, 1)


@pytest.mark.usefixtures("no_thread_left")
def test_an_error_in_the_progress_function_reaches_the_caller(endless, backend_name):
    with pytest.raises(KeyError, match="mine"):
        solve(endless, progress=raising(KeyError("mine")), method="monolithic", backend=backend_name)


@pytest.fixture
def script_pricing(monkeypatch):
    """Passes each pricing MIP's true result through a function."""

    def script(change):
        genuine = BlockMip.solve
        monkeypatch.setattr(BlockMip, "solve", lambda *arguments: change(genuine(*arguments)))

    return script


@pytest.mark.parametrize("settings", [BY_THE_BACKEND | {"start": "search"}, {"method": "crg"}], ids=str)
def test_pricing_that_stops_early_gives_its_bound_and_not_its_incumbent(script_pricing, settings):
    script_pricing(
        lambda found: attrs.evolve(
            found, outcome=Outcome.LIMIT, bound=found.bound - 3, solutions=found.solutions[-1:]
        )
    )
    problem = frustrated_problem(14)
    optimum, result = reference_optimum(problem), solve(problem, **settings)
    assert result.status == "stalled" and result.bound <= optimum - 3
    assert_sound(problem, result, optimum)


def test_a_held_column_that_seems_to_improve_ends_nothing_and_proves_nothing(script_pricing, monkeypatch):
    genuine = EngineLp.solve

    def with_loose_convexity_duals(lp, limits):
        solution = genuine(lp, limits)
        solution.duals[:2] += 2e-4
        return solution

    monkeypatch.setattr(EngineLp, "solve", with_loose_convexity_duals)
    script_pricing(lambda found: attrs.evolve(found, bound=found.bound - 2e-4))
    result = solve(pair(extra_cost=continuous("unused")), **BY_THE_BACKEND)
    assert (result.status, result.objective, result.bound) == ("stalled", 1, pytest.approx(1 - 4e-4))


def raising(error):
    def change(found):
        raise error

    return change


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (SolverError("out of luck"), "the backend failed: out of luck"),
        (KeyError("a bug"), f"a worker failed: KeyError('a bug') at {__file__}:"),
    ],
    ids=["backend", "bug"],
)
def test_a_failed_worker_costs_neither_the_solution_nor_the_bound(script_pricing, error, reason):
    script_pricing(raising(error))
    result = solve(pair(), workers=2, **BY_THE_BACKEND)
    assert result.status == "stalled" and result.reason.startswith(reason)
    assert (result.objective, result.bound) == (1, 0)


@pytest.mark.usefixtures("no_thread_left")
@pytest.mark.parametrize("error", [SolverError("out of luck"), KeyError("a bug")])
def test_a_worker_that_raises_does_not_wait_for_a_slow_one(endless, script_pricing, error):
    """Block B fails at once, while A would take hours. There is nothing to keep yet."""
    script_pricing(raising(error))
    began = time.monotonic()
    with pytest.raises(type(error)):
        solve(endless, workers=2, start="search", time_limit=60, **BY_THE_BACKEND)
    assert time.monotonic() - began < PROMPT_SECONDS


def test_a_false_ray_is_not_reported_as_unboundedness(script_pricing):
    script_pricing(raising(UnboundedBlock()))
    result = solve(pair(), **BY_THE_BACKEND)
    assert (result.status, result.objective) == ("stalled", 1) and "seemed unbounded" in result.reason


@pytest.mark.parametrize(("method", "copies"), [("auto", 1000), ("crg", 1000)])
def test_equal_scenarios_share_their_solvers(monkeypatch, method, copies):
    loaded = loaded_engines(monkeypatch)
    monkeypatch.setattr("treecrg.run.portfolio.entrants.OPENING_SECONDS", 600)
    problem = stock(copies)
    result = solve(problem, method=method)
    assert_solved(problem, result, 4)
    assert result.first_stage == {"x": 1} and len(loaded) < 50


def test_memory_grows_about_linearly_with_the_scenarios():
    peaks = []
    for problem in map(stock, [1, 40, 160]):
        tracemalloc.start()
        solve(problem, method="lshaped", workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 6 * peaks[1]


def test_an_absent_backend_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(InputError, match="pip install pyscipopt"):
        solve(pair(), separation_backend="scip")
