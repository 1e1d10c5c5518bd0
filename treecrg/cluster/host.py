"""The client's side: objects that live on a worker, whose calls become tasks there; and independent jobs."""

import asyncio
import pickle
import uuid
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from operator import methodcaller
from typing import Any, NoReturn, TypeVar, cast

import cloudpickle
from distributed import Client, Future, as_completed

from treecrg.backends.protocol import Backend
from treecrg.cluster.connection import Scheduler, awaited, connected, explained, in_parting, workers_of
from treecrg.cluster.resident import Resident, cancellation, free_licences, require_install
from treecrg.errors import InputError, SolverError
from treecrg.runtime.budget import Budget
from treecrg.runtime.version import VERSION
from treecrg.subproblems.host import Solver
from treecrg.system.threads import GRACE_SECONDS

_CALLS_A_THREAD, _MOST_CALLS = 8, 512
"""Calls queue at their workers, so that none waits for the network or for its next block."""
Job = TypeVar("Job")
Answer = TypeVar("Answer")
Work = Callable[[Job, Callable[[], bool]], Answer]
"""Does a job, unless its second argument says that the job has been cancelled."""


@contextmanager
def hosting(
    scheduler: Scheduler, backend: str, budget: Budget, options: Mapping[str, object]
) -> Iterator["Cluster"]:
    with (
        connected(scheduler, [backend], budget.spent) as (client, threads),
        closing(Cluster(client, threads, backend, budget, options)) as cluster,
    ):
        yield cluster


class Cluster:
    """A `Host`. If a worker is lost, Dask remakes its residents elsewhere and runs their calls again.

    Only the client's event loop talks to the scheduler, so a limit ends every wait for it.
    """

    def __init__(
        self,
        client: Client,
        threads: dict[str, int],
        backend: str,
        budget: Budget,
        options: Mapping[str, object],
    ) -> None:
        self._client, self._backend, self._budget, self._options = client, backend, budget, options
        self._threads, self._loop = threads, client.loop.asyncio_loop
        self._tenants: Counter[str] = Counter()
        self._residents: list[Future] = []
        self._census = asyncio.run_coroutine_threadsafe(self._count_workers(), self._loop)
        budget.keep_in_flight(max(min(_CALLS_A_THREAD * sum(threads.values()), _MOST_CALLS), budget.workers))

    def place(self, build: Callable[[Backend, Budget], Solver]) -> Solver:
        self._budget.check()
        threads = self._threads
        home = min(threads, key=lambda worker: self._tenants[worker] / threads[worker])
        self._tenants[home] += 1
        recipe = _sealed((build, self._backend, self._options))
        resident = self._submit("block", home, _settle, VERSION, recipe)
        self._residents.append(resident)
        return cast(Solver, _StandIn(partial(self._call, resident, home)))

    def close(self) -> None:
        """Frees the workers' memory and licences, and ends any call that is still under way."""
        self._census.cancel()
        for resident in self._residents:
            resident.release()
        if self._backend == "gurobi":
            in_parting(self._client, lambda: self._client.run(free_licences))

    def _submit(self, kind: str, home: str, task: Callable[..., Any], *arguments: Any) -> Future:
        key = f"treecrg-{kind}-{uuid.uuid4().hex}"
        return self._client.submit(task, *arguments, key=key, workers=[home], allow_other_workers=True)

    def _call(self, resident: Future, home: str, method: str, /, *arguments: Any, **keywords: Any) -> Any:
        self._budget.check()
        sealed = _sealed((methodcaller(method, *arguments, **keywords), self._budget.remaining))
        task = self._submit("call", home, _call, resident, sealed)
        try:
            with explained(task):
                answer = awaited(self._loop, task.result, self._is_in_vain)
        finally:
            task.release()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _is_in_vain(self) -> bool:
        # A call that the time limit cuts short still has a bound to bring.
        if self._budget.spent():
            return not 0 <= -self._budget.remaining < GRACE_SECONDS / 2
        if self._client.status != "running":
            raise ConnectionError("the connection is closed")
        return self._census.done() and self._census.result()

    async def _count_workers(self) -> NoReturn:
        try:
            while True:
                await asyncio.sleep(GRACE_SECONDS)
                self._threads = await workers_of(self._client)
        except InputError as error:
            raise SolverError(error.cause) from None


class _StandIn:
    def __init__(self, call: Callable[..., Any]) -> None:
        self._call = call

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._call, method)


def _sealed(value: object) -> bytes:
    """Bytes pass through the scheduler unopened. cloudpickle also takes a class from a script."""
    return cloudpickle.dumps(value)


def _settle(version: str, sealed: bytes) -> Resident:
    require_install(version, [])  # It may have joined after the start.
    return Resident(*pickle.loads(sealed))


def _call(resident: Resident, sealed: bytes) -> Any:
    return resident.call(*pickle.loads(sealed))


def run_spread(
    work: Work[Job, Answer], jobs: Sequence[Job], scheduler: str, backends: Collection[str]
) -> Generator[Answer, None, None]:
    """The answers, as they come. Closing the generator cancels the rest."""
    with connected(scheduler, backends) as (client, _):
        futures = [client.submit(_run, work, job, pure=False) for job in jobs]
        try:
            for ended in as_completed(futures, loop=client.loop):
                with explained(ended):
                    answer = ended.result()
                yield answer
        finally:
            in_parting(client, lambda: client.cancel(futures))


def _run(work: Work[Job, Answer], job: Job) -> Answer:
    return work(job, cancellation())
