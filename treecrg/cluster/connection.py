"""A client of a scheduler whose workers are known to run the same treecrg."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager

from distributed import Client

from treecrg.backends import load
from treecrg.core.version import VERSION
from treecrg.errors import InputError

CONNECTING_SECONDS = 10.0
WORKERLESS_SECONDS = 60.0
"""How long a cluster may be without workers, at the start or later, before the run gives up."""
_POLL_SECONDS = 0.1


@contextmanager
def connected(
    scheduler: str | Client, backends: Collection[str], stopped: Callable[[], bool] = lambda: False
) -> Iterator[Client]:
    """Waits for a first worker, unless `stopped`. A client that the user gave stays open."""
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            client = _connect(scheduler)
            stack.callback(client.close)
        elif scheduler.status != "running" or scheduler.asynchronous:
            raise InputError("the Dask client must be open, and not asynchronous")
        _await_workers(client, stopped)
        _check_workers(client, backends)
        yield client


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECTING_SECONDS, set_as_default=False, name="treecrg")
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {one_line(error)}") from None


def _await_workers(client: Client, stopped: Callable[[], bool]) -> None:
    deadline = time.monotonic() + WORKERLESS_SECONDS
    while not client.nthreads() and not stopped():
        if time.monotonic() > deadline:
            raise InputError(f"the Dask scheduler has had no workers for {WORKERLESS_SECONDS:g} s")
        time.sleep(_POLL_SECONDS)


def _check_workers(client: Client, backends: Collection[str]) -> None:
    wanted = f"every Dask worker needs treecrg {VERSION} and the backend"
    try:
        versions = client.run(_version, list(backends))
    except Exception as error:  # Whatever a worker raised, from unpickling onward.
        raise InputError(f"{wanted}: {one_line(error)}") from None
    for worker, version in versions.items():
        if version != VERSION:
            raise InputError(f"{wanted}: {worker} has treecrg {version}")


def _version(backends: list[str]) -> str:
    for name in backends:
        load(name)
    return VERSION


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__
