"""A client of a scheduler whose workers run the same treecrg. Every wait for it can be stopped."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client

from treecrg.backends import load
from treecrg.errors import InputError
from treecrg.model.expressions.printing import one_line
from treecrg.runtime.endings import Stopped
from treecrg.runtime.threads import in_thread
from treecrg.runtime.version import VERSION

CONNECTING_SECONDS = 10.0
WORKERLESS_SECONDS = 60.0
"""How long a cluster may be without workers, at the start or later, before the run gives up."""
POLL_SECONDS = 0.1
_PARTING_SECONDS = 1.0

Scheduler = Any
"""An address, a `Client`, or a cluster object such as a `LocalCluster`."""


@contextmanager
def connected(
    scheduler: Scheduler, backends: Collection[str], stopped: Callable[[], bool] = lambda: False
) -> Iterator[Client]:
    """Waits for a first worker, and raises `Stopped` once `stopped`. What the user gave stays open."""
    if not isinstance(scheduler, str):
        _require_open(scheduler)
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            loop = stack.enter_context(_event_loop())
            client = _awaited(loop, lambda: _connect(scheduler), stopped)
            stack.callback(in_parting, client, client.close)
        _awaited(client.loop.asyncio_loop, lambda: _check_workers(client, backends), stopped)
        yield client


def in_parting(client: Client, request: Callable[[], Awaitable[object]]) -> None:
    """A last request, which is given up if the cluster is gone or does not answer."""
    deadline = time.monotonic() + _PARTING_SECONDS
    with suppress(Exception):
        _awaited(client.loop.asyncio_loop, request, lambda: time.monotonic() > deadline)


def _require_open(given: Any) -> None:
    kind = "client" if isinstance(given, Client) else "cluster"
    # A client's status is a word, and a cluster's is a member of an enum, if it has one.
    status = getattr(given, "status", "running")
    if getattr(status, "name", status) != "running" or getattr(given, "asynchronous", False):
        raise InputError(f"the Dask {kind} must be open, and not asynchronous")


@contextmanager
def _event_loop() -> Iterator[asyncio.AbstractEventLoop]:
    """On a loop that Dask starts for itself, connecting could not be cancelled."""
    loop, ended = asyncio.SelectorEventLoop(), Future[None]()

    async def idle() -> None:
        await asyncio.wrap_future(ended)

    def serve() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(idle())

    serving = in_thread(serve)
    try:
        yield loop
    finally:
        ended.set_result(None)
        wait([serving], _PARTING_SECONDS)


def _awaited(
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


async def _check_workers(client: Client, backends: Collection[str]) -> None:
    deadline = time.monotonic() + WORKERLESS_SECONDS
    while not await client.nthreads():
        if time.monotonic() > deadline:
            raise InputError(f"the Dask scheduler has had no workers for {WORKERLESS_SECONDS:g} s")
        await asyncio.sleep(POLL_SECONDS)
    wanted = f"every Dask worker needs treecrg {VERSION} and the backend"
    try:
        versions = await client.run(_version, list(backends))
    except Exception as error:  # Whatever a worker raised, from unpickling onward.
        raise InputError(f"{wanted}: {one_line(error)}") from None
    for worker, version in versions.items():
        if version != VERSION:
            raise InputError(f"{wanted}: {worker} has treecrg {version}")


def _version(backends: list[str]) -> str:
    for name in backends:
        load(name)
    return VERSION
