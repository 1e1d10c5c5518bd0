"""A run's threads. Each sees its starter's context variables, and can be awaited when the run ends.

`ThreadPoolExecutor` does neither, and refuses all work once the program's main thread has ended.
"""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

Answer = TypeVar("Answer")

POLL_SECONDS = 0.05
"""How often a wait looks whether it should end."""
GRACE_SECONDS = 1.0
"""How long what has been told to stop may take, before it is left behind. A solver gets half of it."""

_started: ContextVar[set[threading.Thread] | None] = ContextVar("started", default=None)


@contextmanager
def joining_threads(seconds: float) -> Iterator[None]:
    """At the end, wait at most so long for the threads that were started in this context."""
    threads: set[threading.Thread] = set()
    token = _started.set(threads)
    try:
        yield
    finally:
        _started.reset(token)
        deadline = time.monotonic() + seconds
        while (alive := _alive(threads)) and time.monotonic() < deadline:
            alive[0].join(deadline - time.monotonic())


def in_thread(task: Callable[[], Answer]) -> Future[Answer]:
    """Not a daemon thread: one that is inside a solver when Python exits would crash the process."""
    outcome: Future[Answer] = Future()
    _start(partial(copy_context().run, _settle, outcome, task))
    return outcome


class Workers:
    """Up to so many threads, which start when there is work for them and stay until `close`."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._tasks: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._idle, self._lock = threading.Semaphore(0), threading.Lock()
        self._threads: list[threading.Thread] = []
        self._closed = False

    def submit(self, task: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
        """After `close`, the task is cancelled."""
        outcome: Future[Answer] = Future()
        with self._lock:
            if self._closed:
                outcome.cancel()
                return outcome
            self._tasks.put(partial(copy_context().run, _settle, outcome, partial(task, *arguments)))
            if not self._idle.acquire(blocking=False) and len(self._threads) < self._most:
                self._threads.append(_start(partial(_serve, self._tasks, self._idle), daemon=True))
        return outcome

    def close(self, wait: bool) -> None:
        with self._lock:
            self._closed = True
        self._tasks.put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def __del__(self) -> None:
        self._tasks.put(None)


def _serve(tasks: SimpleQueue[Callable[[], None] | None], idle: threading.Semaphore) -> None:
    """A daemon may do this, since whoever gave it a task waits for the answer."""
    while task := tasks.get():
        task()
        del task
        idle.release()
    tasks.put(None)


def _start(work: Callable[[], None], daemon: bool = False) -> threading.Thread:
    thread = threading.Thread(target=work, name="treecrg", daemon=daemon)
    thread.start()
    if (threads := _started.get()) is not None:
        threads.difference_update([other for other in list(threads) if not other.is_alive()])
        threads.add(thread)
    return thread


def _alive(threads: set[threading.Thread]) -> list[threading.Thread]:
    return [thread for thread in list(threads) if thread.is_alive()]


def _settle(outcome: Future[Answer], task: Callable[[], Answer]) -> None:
    if outcome.set_running_or_notify_cancel():
        try:
            outcome.set_result(task())
        except BaseException as error:
            outcome.set_exception(error)
