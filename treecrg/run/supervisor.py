"""Runs a method on a thread of its own, so that limits and Ctrl-C hold even while a solver is busy."""

import math
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager
from typing import TypeVar

from treecrg.backends.apart import solver_processes
from treecrg.jit.cache.waiting import compiling_aside
from treecrg.run.tuning import tuned_process
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped
from treecrg.runtime.progress import Status
from treecrg.runtime.threads import in_thread

Answer = TypeVar("Answer")

GRACE_SECONDS = 1.0
"""How long a stopped method may take to return before it is left behind."""
_POLL_SECONDS = 0.05


def supervise(method: Callable[[], Answer], budget: Budget) -> Answer:
    """The method's answer or its exception; `Stopped` if it outlasts the grace."""
    with stopping_on_ctrl_c(budget), tuned_process(), compiling_aside(budget.check):
        _measure_memory(budget)
        outcome = in_thread(method)
        while not wait([outcome], _POLL_SECONDS).done and budget.overdue < GRACE_SECONDS:
            _measure_memory(budget)
    if outcome.done() and isinstance(outcome.exception(), MemoryError):
        budget.stop(Status.MEMORY_LIMIT)
    elif outcome.done():
        return outcome.result()
    raise Stopped


@contextmanager
def stopping_on_ctrl_c(budget: Budget) -> Iterator[None]:
    """A handler, as `KeyboardInterrupt` could strike between any two lines. A user's own is left alone."""
    in_main = threading.current_thread() is threading.main_thread()
    takes_over = in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if takes_over:
        signal.signal(signal.SIGINT, lambda *_: budget.stop(Status.INTERRUPTED))
    try:
        yield
    finally:
        if takes_over:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _measure_memory(budget: Budget) -> None:
    if budget.memory_limit < math.inf:
        budget.memory_held = sum(map(_bytes_held, [os.getpid(), *solver_processes()]))
        if budget.memory_held > budget.memory_limit:
            budget.stop(Status.MEMORY_LIMIT)


def _bytes_held(process: int) -> int:
    import psutil

    try:
        return psutil.Process(process).memory_info().rss
    except psutil.Error:  # It has just ended.
        return 0
