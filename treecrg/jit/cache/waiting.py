"""A run waits for a kernel while a helper process compiles it. This module does not load numba.

On a thread, the compiler would hold the GIL for seconds, and could not be stopped at a limit.
"""

import atexit
import os
import pickle
import pkgutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

from treecrg.jit.cache import folders
from treecrg.system.processes import at_fork, start_child
from treecrg.system.threads import POLL_SECONDS

_CACHING = "compiling kernels; they are cached for later runs, and `treecrg compile` caches them all"
_NOT_CACHING = "compiling kernels; to cache them, set NUMBA_CACHE_DIR to a folder that can be written"

_check: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)
_announce: ContextVar[Callable[[str], None]] = ContextVar("announce", default=lambda _: None)


class Job(NamedTuple):
    kernel: str
    signature: tuple[Any, ...]
    entry: str

    def do(self) -> bool:
        pkgutil.resolve_name(self.kernel).compile(self.signature)
        return bool(folders.find(self.entry))


class Helper:
    """Its process exits at the first job that fails. Whoever waits then does the job, and sees the cause."""

    def __init__(self) -> None:
        self.runs: set[object] = set()
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._given: set[str] = set()

    def wait_for(self, job: Job, check: Callable[[], None]) -> None:
        check()
        while not folders.find(job.entry) and self._takes(job):
            time.sleep(POLL_SECONDS)
            check()

    def _takes(self, job: Job) -> bool:
        with self._lock:
            if not self._process or self._process.poll() is not None:
                if job.entry in self._given:
                    return False
                self._given = set()
                quiet = subprocess.DEVNULL
                self._process = start_child(serve, bufsize=0, stdout=quiet, stderr=quiet)
            # A process that has been dismissed takes no more, and the next one starts when it has ended.
            if (
                self._process
                and (pipe := self._process.stdin)
                and not (pipe.closed or job.entry in self._given)
            ):
                self._given.add(job.entry)
                with suppress(OSError):
                    pipe.write(pickle.dumps(job))
            return self._process is not None

    def release(self, finish: bool = False) -> None:
        """End the process at once, or when it has finished its jobs."""
        with self._lock:
            if self._process and self._process.stdin:
                self._process.stdin.close()
                if not finish:
                    self._process.kill()
                    self._process.wait()
                    self._given = set()

    def forget(self) -> None:
        """A forked child has none of its parent's runs, and must not hold the helper's input open."""
        self._lock = threading.Lock()
        self.release(finish=True)
        self.runs, self._process, self._given = set(), None, set()


def serve() -> None:
    """The helper's own side."""
    with suppress(EOFError):
        while pickle.load(sys.stdin.buffer).do():
            pass
    os._exit(0)


_HELPER = Helper()
end_helpers = atexit.register(_HELPER.release)
at_fork(after_in_child=_HELPER.forget)


@contextmanager
def compiling_aside(check: Callable[[], None]) -> Iterator[None]:
    """In this context the helper compiles, and a wait for it ends when `check` raises.

    Unless it was stopped, the last run lets the helper finish: many short runs would else never get a kernel.
    """
    token, finish = _check.set(check), False
    _HELPER.runs.add(run := object())
    try:
        yield
        with suppress(Exception):
            check()
            finish = True
    finally:
        _check.reset(token)
        _HELPER.runs.discard(run)
        if not _HELPER.runs:
            _HELPER.release(finish)


@contextmanager
def announcing_compilation(announce: Callable[[str], None]) -> Iterator[None]:
    """Give `announce` one message, if a kernel has to be compiled in this context."""
    first = threading.Lock()
    token = _announce.set(lambda message: announce(message) if first.acquire(blocking=False) else None)
    try:
        yield
    finally:
        _announce.reset(token)


def await_compilation(job: Job) -> None:
    """Returns once the job is done, or is left to the caller: outside a run, or with nowhere to write."""
    if not folders.find(job.entry):
        _announce.get()(_CACHING if folders.own_folder() else _NOT_CACHING)
        if (check := _check.get()) and folders.own_folder():
            _HELPER.wait_for(job, check)
