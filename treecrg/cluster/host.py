"""The client's side: each object gets a home on a worker, and its calls become tasks there."""

import pickle
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any, cast

import cloudpickle
from distributed import Client, Future, KilledWorker

from treecrg.backends.protocol import Backend
from treecrg.cluster.connection import (
    POLL_SECONDS,
    WORKERLESS_SECONDS,
    Scheduler,
    connected,
    in_parting,
)
from treecrg.cluster.resident import Raised, Resident, free_licences
from treecrg.errors import SolverError
from treecrg.model.expressions.printing import one_line
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped
from treecrg.subproblems.host import Solver

_CALLS_A_THREAD, _MOST_CALLS = 8, 512
"""Calls queue at their workers, so that none waits for the network or for its next block."""
_CENSUS_SECONDS = 2.0
_GRACE_SECONDS = 0.4
"""A call that the time limit cuts short still has a bound to bring."""


@contextmanager
def hosting(
    scheduler: Scheduler, backend: str, budget: Budget, options: Mapping[str, object]
) -> Iterator["Cluster"]:
    with connected(scheduler, [backend], budget.spent) as client:
        cluster = Cluster(client, backend, budget, options)
        try:
            yield cluster
        finally:
            cluster.close()


class Cluster:
    """A `Host`. If a worker is lost, Dask remakes its residents elsewhere and runs their calls again."""

    def __init__(self, client: Client, backend: str, budget: Budget, options: Mapping[str, object]) -> None:
        self._client, self._backend, self._budget, self._options = client, backend, budget, options
        self._threads: dict[str, int] = client.nthreads()
        self._tenants: Counter[str] = Counter()
        self._residents: list[Future] = []
        self._counted_at = self._staffed_at = time.monotonic()
        calls = min(_CALLS_A_THREAD * sum(self._threads.values()), _MOST_CALLS)
        budget.keep_in_flight(max(calls, budget.workers))

    def place(self, build: Callable[[Backend, Budget], Solver]) -> Solver:
        self._budget.check()
        home = min(self._threads, key=lambda worker: self._tenants[worker] / self._threads[worker])
        self._tenants[home] += 1
        resident = self._submit("block", home, _settle, _sealed((build, self._backend, self._options)))
        self._residents.append(resident)
        return cast(Solver, _StandIn(partial(self._call, resident, home)))

    def close(self) -> None:
        """Frees the workers' memory and licences, and ends any call that is still under way."""
        client = self._client
        if client.status == "running":
            in_parting(client, lambda: client.cancel(self._residents))
            if self._backend == "gurobi":
                in_parting(client, lambda: client.run(free_licences))

    def _submit(self, kind: str, home: str, task: Callable[..., Any], *arguments: Any) -> Future:
        key = f"treecrg-{kind}-{uuid.uuid4().hex}"
        return self._client.submit(task, *arguments, key=key, workers=[home], allow_other_workers=True)

    def _call(self, resident: Future, home: str, method: str, *arguments: Any) -> Any:
        self._budget.check()
        sealed = _sealed((method, arguments, self._budget.remaining))
        try:
            answer = self._awaited(self._submit("call", home, _call, resident, sealed))
        except KilledWorker as error:
            raise SolverError(f"a block's problem killed {error.allowed_failures + 1} Dask workers") from None
        except (OSError, CancelledError) as error:
            raise SolverError(f"the Dask scheduler was lost: {one_line(error)}") from None
        if isinstance(answer, Raised):
            raise answer.error
        return answer

    def _awaited(self, future: Future) -> Any:
        budget, done = self._budget, threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(POLL_SECONDS) and not future.done():
            if budget.spent() and not 0 <= -budget.remaining < _GRACE_SECONDS:
                future.release()
                raise Stopped
            self._require_workers()
        return future.result()

    def _require_workers(self) -> None:
        if (now := time.monotonic()) > self._counted_at + _CENSUS_SECONDS:
            self._counted_at = now
            if self._client.status != "running":
                raise ConnectionError("the connection is closed")
            if self._client.nthreads():
                self._staffed_at = now
            elif now > self._staffed_at + WORKERLESS_SECONDS:
                raise SolverError(f"the Dask scheduler has had no workers for {WORKERLESS_SECONDS:g} s")


class _StandIn:
    def __init__(self, call: Callable[..., Any]) -> None:
        self._call = call

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._call, method)


def _sealed(value: object) -> bytes:
    """Bytes pass through the scheduler unopened. cloudpickle also takes a class from a script."""
    return cloudpickle.dumps(value)


def _settle(sealed: bytes) -> Resident:
    return Resident(*pickle.loads(sealed))


def _call(resident: Resident, sealed: bytes) -> Any:
    return resident.call(*pickle.loads(sealed))
