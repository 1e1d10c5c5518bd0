"""One run, embedded and on a Dask cluster of two worker processes on loopback.

    python benchmarks/cluster.py [MODEL]

Without a model, it is a run of CRG that pricing dominates, and a third run loses a worker.
"""

import os
import signal
import sys
from typing import Any

import psutil
from distributed import Client, LocalCluster
from measure import print_header, print_row

import treecrg
from treecrg.problems import stable_set

SETTINGS: dict[str, Any] = {"preset": "paper", "start": "search", "workers": 2}


def problem(nodes: int = 70) -> treecrg.Problem:
    return stable_set("path", 6, nodes=nodes, weighted=True, seed=101)


def loopback_bytes() -> int:
    counters = psutil.net_io_counters(pernic=True)
    return sum(counter.bytes_sent for name, counter in counters.items() if name.startswith("lo"))


def report(place: str, **settings: Any) -> None:
    sent = loopback_bytes()
    model, chosen = (treecrg.read(sys.argv[1]), {}) if sys.argv[1:] else (problem(), SETTINGS)
    result = treecrg.solve(model, **chosen, **settings)
    kilobytes, rounds = (loopback_bytes() - sent) / 1000, result.iterations
    pricing = sum(seconds for name, seconds in result.phases.items() if name.endswith(("pricing", "cuts")))
    each = (1000 * pricing / rounds, 1000 * (result.seconds - pricing) / rounds, kilobytes / rounds)
    print_row(place, result.status, result.objective, result.seconds, rounds, *each)


def main() -> None:
    print_header("place", "status", "objective", "seconds", "rounds", "blocks ms", "other ms", "kB")
    treecrg.solve(problem(12), **SETTINGS)
    report("embedded")
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        treecrg.solve(problem(12), **SETTINGS, scheduler=client)
        report("cluster", scheduler=client)
        if sys.argv[1:]:
            return
        victim = min(client.run(os.getpid).values())

        def kill(record: Any) -> None:
            if record.iteration == 10:
                os.kill(victim, signal.SIGKILL)

        report("cluster, one worker killed", scheduler=client, progress=kill)


if __name__ == "__main__":
    main()
