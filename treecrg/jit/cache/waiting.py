"""How a run waits for a kernel that is not in the cache: within its limits, and never in silence.

Outside a run, or with nowhere to write, numba compiles on the calling thread. This module does not load it.
"""

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from treecrg.jit.cache.helper import Helper, Job
from treecrg.runtime.forks import at_fork

_POLL_SECONDS = 0.02
_CACHING = "compiling kernels; they are cached for later runs, and `treecrg compile` caches them all"
_NOT_CACHING = "compiling kernels; to cache them, set NUMBA_CACHE_DIR to a folder that can be written"

_check: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)
_announce: ContextVar[Callable[[str], None]] = ContextVar("announce", default=lambda _: None)


class _Helpers:
    """One serves all overlapping runs. If the last of them is stopped, by a limit or Ctrl-C, so is it.

    Otherwise it finishes the kernels in hand: a program of many short runs would else never get them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs: set[object] = set()
        self._serving: Helper | None = None
        self._finishing: list[Helper] = []

    @contextmanager
    def kept(self, check: Callable[[], None]) -> Iterator[None]:
        stopped = True
        self._runs.add(run := object())
        try:
            yield
            with suppress(Exception):
                check()
                stopped = False
        finally:
            with self._lock:
                self._runs.discard(run)
                if not self._runs:
                    self._release(stopped)

    def give(self, job: Job) -> Helper:
        with self._lock:
            for helper in self._finishing:
                if helper.has(job):
                    return helper
            helper = self._serving = self._serving or Helper()
            helper.give(job)
            if not self._runs:
                self._release(stopped=False)
        return helper

    def end(self) -> None:
        """No helper outlives the program."""
        with self._lock:
            self._release(stopped=True)

    def forget(self) -> None:
        """A forked child has none of its parent's runs, and must not hold a helper's input open."""
        if self._serving:
            self._serving.dismiss()
        self._lock, self._runs, self._serving, self._finishing = threading.Lock(), set(), None, []

    def _release(self, stopped: bool) -> None:
        helpers, self._serving = list(filter(None, [*self._finishing, self._serving])), None
        for helper in helpers:
            (helper.kill if stopped else helper.dismiss)()
        self._finishing = [helper for helper in helpers if helper.is_alive]


_HELPERS = _Helpers()
end_helpers = _HELPERS.end

atexit.register(end_helpers)
at_fork(after_in_child=_HELPERS.forget)


@contextmanager
def compiling_aside(check: Callable[[], None]) -> Iterator[None]:
    """In this context a helper compiles, and a wait for it ends when `check` raises."""
    token = _check.set(check)
    try:
        with _HELPERS.kept(check):
            yield
    finally:
        _check.reset(token)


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
    """Returns once the job is done, or has been left to the caller."""
    _announce.get()(_CACHING if job.folders.own else _NOT_CACHING)
    if (check := _check.get()) is None:
        return
    check()
    if job.folders.own:
        helper = _HELPERS.give(job)
        while helper.is_alive and not job.is_done():
            check()
            time.sleep(_POLL_SECONDS)
        check()
