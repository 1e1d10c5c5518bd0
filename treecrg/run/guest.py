"""A call from the user's program leaves nothing behind in it: no thread, no process and no changed setting."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

from treecrg.backends import session
from treecrg.backends.apart import solving_apart
from treecrg.runtime.forks import at_fork
from treecrg.runtime.threads import joining_threads

PARTING_SECONDS = 1.5
"""How long to wait for threads that have been told to stop. One that takes longer ends by itself."""
SWITCH_SECONDS = 2e-4
"""A solver's callback waits this long for a busy thread to give up the GIL. Python's own 5 ms add up."""


@contextmanager
def as_a_guest() -> Iterator[None]:
    with session(), joining_threads(PARTING_SECONDS), solving_apart():
        yield


class _Tuning:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs: set[object] = set()
        self._undo = ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        run = object()
        try:
            with self._lock:
                if not self._runs:
                    self._apply()
                self._runs.add(run)
            yield
        finally:
            with self._lock:
                self._runs.discard(run)
                if not self._runs:
                    self._undo.close()

    def _apply(self) -> None:
        # The matrices are small, and idle BLAS threads spin on the cores that solve blocks.
        self._undo.enter_context(threadpool_limits(1, user_api="blas"))
        # Python rounds the interval down to microseconds, so it would come back one too small.
        self._undo.callback(sys.setswitchinterval, sys.getswitchinterval() + 1e-7)
        sys.setswitchinterval(min(SWITCH_SECONDS, sys.getswitchinterval()))

    def forget_runs(self) -> None:
        """A forked child has none of its parent's runs."""
        self._lock, self._runs = threading.Lock(), set()
        self._undo.close()


_TUNING = _Tuning()
tuned_process = _TUNING.held

at_fork(after_in_child=_TUNING.forget_runs)
