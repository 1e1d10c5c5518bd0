"""A client of a scheduler whose workers run the same treecrg. Every wait for it can be stopped."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker

from treecrg.cluster.resident import require_install
from treecrg.errors import InputError, SolverError
from treecrg.model.expressions.printing import one_line
from treecrg.runtime.endings import Stopped
from treecrg.runtime.version import VERSION
from treecrg.system.threads import GRACE_SECONDS, POLL_SECONDS, in_thread

CONNECTING_SECONDS = 10.0
WORKERLESS_SECONDS = 60.0
"""How long a cluster may be without workers, at the start or later, before the run gives up."""

Scheduler = Any
"""An address, a `Client`, or a cluster object such as a `LocalCluster`."""


@contextmanager
def connected(
    scheduler: Scheduler, backends: Collection[str], stopped: Callable[[], bool] = lambda: False
) -> Iterator[tuple[Client, dict[str, int]]]:
    """A client, and its workers' threads. Raises `Stopped` once `stopped`. What the user gave stays open."""
    if not isinstance(scheduler, str):
        _require_open(scheduler)
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            loop = stack.enter_context(_event_loop())
            client = awaited(loop, lambda: _connect(scheduler), stopped)
            stack.callback(in_parting, client, client.close)
        yield client, awaited(client.loop.asyncio_loop, lambda: _checked_workers(client, backends), stopped)


async def workers_of(client: Client) -> dict[str, int]:
    """The threads of each, once there is one."""
    deadline, demand = time.monotonic() + WORKERLESS_SECONDS, None
    while not (threads := await client.nthreads()):
        if time.monotonic() > deadline:
            raise InputError(f"the Dask scheduler has had no workers for {WORKERLESS_SECONDS:g} s")
        demand = demand or client.submit(int, pure=False)  # An adaptive cluster grows only for a task.
        await asyncio.sleep(POLL_SECONDS)
    return threads


@contextmanager
def explained(task: Any) -> Iterator[None]:
    """Say which part of the cluster kept a task's result from coming."""
    try:
        yield
    except KilledWorker as error:
        raise SolverError(f"a task killed {error.allowed_failures + 1} Dask workers") from None
    except (OSError, CancelledError) as error:
        culprit = "a Dask worker failed" if task.status == "error" else "the Dask scheduler was lost"
        raise SolverError(f"{culprit}: {one_line(error)}") from None


def in_parting(client: Client, request: Callable[[], Awaitable[object]]) -> None:
    """A last request, which is given up if the cluster is gone or does not answer."""
    deadline = time.monotonic() + GRACE_SECONDS
    with suppress(Exception):
        awaited(client.loop.asyncio_loop, request, lambda: time.monotonic() > deadline)


def _require_open(given: Any) -> None:
    kind = "client" if isinstance(given, Client) else "cluster"
    # A client's status is a word, and a cluster's is a member of an enum, if it has one.
    status = getattr(given, "status", "running")
    if getattr(status, "name", status) != "running" or getattr(given, "asynchronous", False):
        raise InputError(f"the Dask {kind} must be open, and not asynchronous")


@contextmanager
def _event_loop() -> Iterator[asyncio.AbstractEventLoop]:
    """On a loop that Dask starts for itself, connecting could not be cancelled."""
    loop, ended = asyncio.SelectorEventLoop(), asyncio.Event()

    def serve() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(ended.wait())

    serving = in_thread(serve)
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(ended.set)
        wait([serving], GRACE_SECONDS)


def awaited(
    loop: asyncio.AbstractEventLoop, request: Callable[[], Awaitable[Any]], stopped: Callable[[], bool]
) -> Any:
    """On its own loop, a client's methods give awaitables."""

    async def answer() -> Any:
        return await request()

    outcome = asyncio.run_coroutine_threadsafe(answer(), loop)
    try:
        while not wait([outcome], POLL_SECONDS).done:
            if stopped():
                raise Stopped
        return outcome.result()
    finally:
        outcome.cancel()


async def _connect(scheduler: Scheduler) -> Client:
    address = scheduler if isinstance(scheduler, str) else scheduler.scheduler_address
    settings = {"timeout": CONNECTING_SECONDS, "security": getattr(scheduler, "security", None)}
    try:
        client = Client(address, asynchronous=True, set_as_default=False, name="treecrg", **settings)
        try:
            return await client
        except BaseException:
            await client.close()
            raise
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {one_line(error)}") from None


async def _checked_workers(client: Client, backends: Collection[str]) -> dict[str, int]:
    threads = await workers_of(client)
    try:
        await client.run(require_install, VERSION, list(backends))
    except Exception as error:  # Whatever a worker raised, from unpickling onward.
        cause = one_line(error)
        raise InputError(f"every Dask worker needs treecrg {VERSION} and the backend: {cause}") from None
    return threads
