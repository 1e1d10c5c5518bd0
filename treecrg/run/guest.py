"""A call from the user's program leaves nothing behind in it: no thread, process or changed setting."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

from treecrg.backends import session
from treecrg.backends.apart import solving_apart
from treecrg.system.processes import at_fork
from treecrg.system.threads import joining_threads

PARTING_SECONDS = 1.5
"""How long to wait for threads that have been told to stop. One that takes longer ends by itself."""
SWITCH_SECONDS = 2e-4
"""A solver's callback waits this long for a busy thread to give up the GIL. Python's own 5 ms add up."""


@contextmanager
def as_a_guest() -> Iterator[None]:
    with session(), joining_threads(PARTING_SECONDS), solving_apart():
        yield


_lock, _undo = threading.Lock(), ExitStack()
_runs: set[object] = set()


@contextmanager
def tuned_process() -> Iterator[None]:
    """Settings of the whole process, which are put back when the last of overlapping runs ends."""
    run = object()
    try:
        with _lock:
            if not _runs:
                # The matrices are small, and idle BLAS threads spin on the cores that solve blocks.
                _undo.enter_context(threadpool_limits(1, user_api="blas"))
                # Python rounds the interval down to microseconds, so it would come back one too small.
                _undo.callback(sys.setswitchinterval, sys.getswitchinterval() + 1e-7)
                sys.setswitchinterval(min(SWITCH_SECONDS, sys.getswitchinterval()))
            _runs.add(run)
        yield
    finally:
        with _lock:
            _runs.discard(run)
            if not _runs:
                _undo.close()


def _forget_runs() -> None:
    """A forked child has none of its parent's runs."""
    global _lock
    _lock = threading.Lock()
    _runs.clear()
    _undo.close()


at_fork(after_in_child=_forget_runs)
