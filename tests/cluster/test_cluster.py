"""Runs on a Dask cluster give what embedded runs give, and survive what happens to clusters."""

import asyncio
import json
import os
import signal
import socket
import sys
import threading
import types

import distributed
import numpy as np
import pytest

import treecrg
from tests.cluster.conftest import start_cluster
from tests.instances import (
    assert_solved,
    assert_sound,
    endless_pair,
    frustrated_problem,
    pair,
    random_problem,
    reference_optimum,
    stock,
    wait_until,
)
from tests.study.bench.samples import SUITE
from treecrg.cli.main import main
from treecrg.cluster import connection, host
from treecrg.cluster.resident import cancellation
from treecrg.problems import dominating_set, stable_set
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped
from treecrg.runtime.progress import Status


def tasks_done(client):
    """For each worker."""
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def is_idle(client):
    """Whether the workers run nothing and hold nothing."""
    return not any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values())


@pytest.mark.parametrize("settings", [{"preset": "paper"}, {"pricing": "kernels"}], ids=["mip", "kernels"])
@pytest.mark.parametrize("seed", range(6))
def test_mixed_models_end_as_the_whole_model_does(client, seed, settings):
    problem = frustrated_problem(seed) if seed % 2 else random_problem(seed)
    result = treecrg.solve(problem, method="crg", scheduler=client, **settings)
    assert_solved(problem, result, reference_optimum(problem))


@pytest.mark.parametrize("method", ["crg", "lshaped", "scenario"])
@pytest.mark.parametrize("generate", [stable_set, dominating_set])
def test_every_method_works_on_every_worker_and_leaves_nothing_there(client, generate, method):
    problem, before = generate("star", 5, blocks=4, nodes=24, weighted=True), tasks_done(client)
    result = treecrg.solve(problem, method=method, scheduler=client)
    assert_solved(problem, result, reference_optimum(problem))
    assert all(count > before[worker] + 2 for worker, count in tasks_done(client).items())
    wait_until(lambda: is_idle(client))


def test_the_options_reach_the_workers(client, monkeypatch):
    sent, sealed = [], host._sealed
    monkeypatch.setattr(host, "_sealed", lambda value: sent.append(value) or sealed(value))
    problem, options = frustrated_problem(1), {"random_seed": 7}
    result = treecrg.solve(problem, method="crg", preset="paper", scheduler=client, options=options)
    assert_solved(problem, result, reference_optimum(problem))
    assert sent[0][1:] == ("highs", options)


def test_an_encoding_from_a_script_travels(client):
    class Parity:
        def separate(self, mismatch):
            return [(0, 1)]

        def evaluate(self, key, signatures):
            return signatures[:, list(key)].sum(axis=1) % 2

        def linearise(self, key, boundary, sign):
            odd, half = treecrg.binary("odd"), treecrg.binary("half")
            return odd, [boundary[0] + boundary[1] == odd + 2 * half]

    assert_solved(pair(), treecrg.solve(pair(), encoding=Parity(), scheduler=client), 1)


def test_an_unbounded_block_is_found_on_a_worker(client):
    problem = pair(extra_cost=-treecrg.continuous("ray"))
    assert treecrg.solve(problem, method="crg", scheduler=client).status == "unbounded"


def test_the_command_takes_an_address(client, tmp_path):
    address, path = client.scheduler.address, tmp_path / "result.json"
    flags = ["--method", "lshaped", "--scheduler", address, "--json", str(path)]
    assert main(["solve", "examples/data/depots.cor", *flags]) == 0
    result = json.loads(path.read_text())
    assert result["objective"] == pytest.approx(treecrg.solve("examples/data/depots.cor").objective)
    assert result["settings"]["scheduler"] == address
    assert treecrg.solve(stock(), scheduler=client).settings["scheduler"] == address


@pytest.mark.parametrize("by_limit", [True, False], ids=["time limit", "ctrl-c"])
def test_a_stop_reaches_the_workers_in_the_middle_of_a_mip(client, by_limit):
    def interrupt():
        wait_until(lambda: any("call" in key for keys in client.processing().values() for key in keys))
        os.kill(os.getpid(), signal.SIGINT)

    if not by_limit:
        threading.Thread(target=interrupt).start()
    limit = 1 if by_limit else None
    result = treecrg.solve(endless_pair(), method="crg", pricing="mip", scheduler=client, time_limit=limit)
    assert result.status == ("time_limit" if by_limit else "interrupted")
    assert_sound(endless_pair(), result, 1)
    wait_until(lambda: is_idle(client))


def test_dasks_private_task_state_tells_a_task_that_it_was_cancelled(client):
    def watch():
        cancelled, worker = cancellation(), distributed.get_worker()
        worker.heard = [cancelled()]
        wait_until(cancelled)
        worker.heard.append(True)

    def heard():
        return max(client.run(lambda dask_worker: getattr(dask_worker, "heard", [])).values())

    task = client.submit(watch, pure=False)
    wait_until(lambda: task.done() or heard())
    assert not task.done(), "the state of a Dask worker has changed; see cluster/resident.py"
    task.cancel()
    wait_until(lambda: heard() == [False, True])


def test_a_killed_worker_costs_only_time(doomed):
    problem = stable_set("path", 6, blocks=6, nodes=24, weighted=True)
    victims = [min(doomed.run(os.getpid).values())]

    def kill_once(record):
        if record.iteration == 2:
            os.kill(victims.pop(), signal.SIGKILL)

    result = treecrg.solve(problem, pricing="mip", finish="converge", scheduler=doomed, progress=kill_once)
    assert not victims and result.iterations > 3
    assert_solved(problem, result, reference_optimum(problem))


def test_a_cluster_that_loses_every_worker_does_not_hang_the_run(doomed, monkeypatch):
    monkeypatch.setattr(connection, "WORKERLESS_SECONDS", 0.0)
    problem = stable_set("path", 6, blocks=6, nodes=24, weighted=True)

    def dismiss(record):
        doomed.cluster.scale(0)
        wait_until(lambda: not doomed.nthreads())

    result = treecrg.solve(problem, preset="paper", scheduler=doomed, progress=dismiss)
    assert result.status == "stalled" and "no workers" in result.reason
    assert_sound(problem, result, reference_optimum(problem))
    with pytest.raises(treecrg.InputError, match="no workers"):
        treecrg.solve(problem, scheduler=doomed)
    doomed.close()
    with pytest.raises(treecrg.InputError, match="client must be open"):
        treecrg.solve(problem, scheduler=doomed)


def test_a_lost_scheduler_ends_the_run_with_what_it_has(doomed):
    problem = stable_set("path", 6, blocks=6, nodes=24, weighted=True)
    address = doomed.scheduler.address
    result = treecrg.solve(
        problem, preset="paper", scheduler=address, progress=lambda _: doomed.cluster.close()
    )
    assert result.status == "stalled" and "scheduler was lost" in result.reason
    assert_sound(problem, result, reference_optimum(problem))
    with pytest.raises(treecrg.InputError, match="cluster must be open"):
        treecrg.solve(problem, scheduler=doomed.cluster)


def test_a_cluster_that_adapts_from_no_workers_gets_one():
    with start_cluster(0) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        assert_solved(pair(), treecrg.solve(pair(), preset="paper", method="crg", scheduler=cluster), 1)


def test_a_workers_own_error_is_not_blamed_on_the_scheduler(client):
    def build(backend, budget):
        raise OSError("the scratch disk is full")

    with (
        host.hosting(client, "highs", Budget(), {}) as cluster,
        pytest.raises(treecrg.SolverError, match=r"a Dask worker failed: .*scratch disk"),
    ):
        cluster.place(build).solve()


def test_a_worker_that_joins_with_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(host, "VERSION", "99")
    with (
        host.hosting(client, "highs", Budget(), {}) as cluster,
        pytest.raises(treecrg.SolverError, match="and not 99"),
    ):
        cluster.place(lambda *_: [1]).pop()


@pytest.mark.parametrize("request_name", ["ncores", "gather"])
def test_a_stop_ends_the_wait_for_a_scheduler_that_no_longer_answers(client, monkeypatch, request_name):
    budget, resumed = Budget(), threading.Event()

    async def pause(**_):
        budget.stop(Status.TIME_LIMIT)
        await asyncio.to_thread(resumed.wait)
        return {}

    def build(_, own_budget):
        return types.SimpleNamespace(solve=lambda: request_name == "gather" or wait_until(own_budget.spent))

    try:
        with host.hosting(client, "highs", budget, {}) as cluster, pytest.raises(Stopped):
            monkeypatch.setitem(client.cluster.scheduler.handlers, request_name, pause)
            cluster.place(build).solve()
    finally:
        resumed.set()


def test_bench_spreads_its_runs(client, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    (tmp_path / "suite.toml").write_text(SUITE)
    before, flags = tasks_done(client), ["--scheduler", client.scheduler.address, "--seed", "0"]
    assert main(["bench", str(tmp_path / "suite.toml"), "--out", str(tmp_path / "out"), *flags]) == 0
    runs = list(map(json.loads, (tmp_path / "out/results.jsonl").read_text().splitlines()))
    assert {run["status"] for run in runs} == {"optimal"}
    assert len(runs) == sum(tasks_done(client).values()) - sum(before.values())


def test_workers_of_another_version_are_refused(client, monkeypatch):
    monkeypatch.setattr("treecrg.cluster.connection.VERSION", "99")
    with pytest.raises(treecrg.InputError, match="every Dask worker needs treecrg 99"):
        treecrg.solve(pair(), scheduler=client)


def test_a_cluster_object_is_used_and_left_open(client):
    before = sum(tasks_done(client).values())
    result = treecrg.solve(pair(), preset="paper", method="crg", scheduler=client.cluster)
    assert_solved(pair(), result, 1)
    assert result.settings["scheduler"] == client.scheduler.address
    assert sum(tasks_done(client).values()) > before
    wait_until(lambda: len(client.cluster.scheduler.clients) <= 2)


@pytest.mark.parametrize("by_limit", [True, False], ids=["time limit", "ctrl-c"])
def test_a_stop_ends_the_wait_for_a_silent_scheduler(by_limit, monkeypatch):
    monkeypatch.setattr(connection, "CONNECTING_SECONDS", 3600.0)
    callers, before = [], set(threading.enumerate())

    def interrupt():
        callers.append(silent.accept()[0])
        os.kill(os.getpid(), signal.SIGINT)

    with socket.create_server(("127.0.0.1", 0)) as silent:
        if not by_limit:
            threading.Thread(target=interrupt, daemon=True).start()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        result = treecrg.solve(pair(), scheduler=address, time_limit=0.5 if by_limit else None)
        wait_until(lambda: set(threading.enumerate()) <= before)
    for caller in callers:
        caller.close()
    assert result.status == ("time_limit" if by_limit else "interrupted")
    assert result.reason == "the cluster was not ready"


@pytest.mark.parametrize("backend_name", ["gurobi"])
def test_the_workers_give_their_licences_back(client, backend_name):
    def seats():
        from treecrg.backends.seats import SEATS

        return [seat.closed for seat in SEATS._own]

    pytest.importorskip("gurobipy")
    result = treecrg.solve(pair(), preset="paper", method="crg", scheduler=client, backend=backend_name)
    assert_solved(pair(), result, 1)
    closed = [flag for flags in client.run(seats).values() for flag in flags]
    assert closed and all(closed)


def test_an_address_where_nothing_listens_is_refused(monkeypatch):
    monkeypatch.setattr(connection, "CONNECTING_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(treecrg.InputError, match="cannot reach a Dask scheduler"):
            treecrg.solve(pair(), scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize("scheduler", ["", 8786, np.zeros(2), "nonsense://127.0.0.1", "tcp://127.0.0.1:port"])
def test_what_is_no_scheduler_is_refused(scheduler):
    with pytest.raises(treecrg.InputError, match="scheduler"):
        treecrg.solve(pair(), scheduler=scheduler)
