"""`solve` works wherever a program may call it, and leaves that program as it was."""

import asyncio
import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from tests.instances import assert_solved, endless_pair, frustrated_problem, pair, reference_optimum
from treecrg import solve
from treecrg.backends.seats import SEATS
from treecrg.run import guest

METHODS = ["auto", "crg", "lshaped", "scenario", "monolithic"]


def settings_of_the_process():
    blas = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
    return blas, sys.getswitchinterval(), signal.getsignal(signal.SIGINT)


@pytest.fixture
def nothing_left(monkeypatch):
    """Checked at once, without a wait."""
    monkeypatch.setattr(guest, "PARTING_SECONDS", 30)  # For a loaded machine.
    solve(pair())
    with threadpool_limits(2, user_api="blas"):
        threads, settings = set(threading.enumerate()), settings_of_the_process()
        yield
        assert set(threading.enumerate()) <= threads
        assert settings_of_the_process() == settings
        assert all(seat.closed for seat in SEATS._own)


@pytest.mark.usefixtures("nothing_left")
@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_leaves_no_thread_licence_or_setting(backend_name, method):
    result = solve(endless_pair(), backend=backend_name, method=method, workers=2, time_limit=0.3)
    assert result.status == "time_limit"


@pytest.mark.usefixtures("nothing_left")
def test_calls_overlap_on_threads(backend_name):
    problems, all_running = [frustrated_problem(seed) for seed in range(3)], threading.Barrier(3, timeout=60)

    def solved(problem):
        unmet = [all_running]

        def meet(_):
            if unmet:
                unmet.pop().wait()

        return solve(problem, backend=backend_name, method="crg", workers=2, progress=meet)

    with ThreadPoolExecutor(3) as pool:
        for problem, result in zip(problems, pool.map(solved, problems), strict=True):
            assert_solved(problem, result, reference_optimum(problem))


@pytest.mark.usefixtures("nothing_left")
def test_a_call_inside_an_event_loop_as_in_a_notebook(capsys):
    async def cell():
        return solve(pair(), log=True)

    assert_solved(pair(), asyncio.run(cell()), 1)
    assert "optimal" in capsys.readouterr().out


def test_a_thread_solves_after_the_main_thread_has_ended(backend_name):
    script = (
        "import threading, treecrg\n"
        "from treecrg.problems import stable_set\n"
        "def late():\n"
        "    threading.main_thread().join()\n"
        "    problem = stable_set('path', 5, blocks=3, nodes=24, weighted=True)\n"
        "    for method in ('crg', 'monolithic'):\n"
        f"        print(treecrg.solve(problem, method=method, backend={backend_name!r}, workers=2).status)\n"
        "threading.Thread(target=late).start()"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=240)
    assert (ended.stdout.split(), ended.stderr) == (["optimal"] * 2, "")


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("during", [False, True], ids=["after a run", "during a run"])
def test_a_forked_child_solves(backend_name, during):
    running, done = threading.Event(), threading.Event()
    settings = {"backend": backend_name, "workers": 2}

    def pause(_):
        running.set()
        return done.wait(120)

    def in_the_child():
        for method in ("crg", "monolithic"):
            assert_solved(pair(), solve(pair(), method=method, **settings), 1)

    child = multiprocessing.get_context("fork").Process(target=in_the_child, daemon=True)
    with ThreadPoolExecutor(1) as pool:
        parent = pool.submit(solve, endless_pair(), method="monolithic", progress=pause, **settings)
        assert running.wait(60)
        if not during:
            done.set()
            parent.result()
        child.start()
        child.join(60)
        done.set()
    assert (child.exitcode, parent.result().status) == (0, "interrupted")
