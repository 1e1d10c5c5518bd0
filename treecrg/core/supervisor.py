"""Runs a method on a thread of its own, so that limits and Ctrl-C hold even while a solver is busy."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

from treecrg.core.budget import Budget
from treecrg.core.endings import Stopped
from treecrg.core.result import Status

Answer = TypeVar("Answer")

GRACE_SECONDS = 1.0
"""How long a stopped method may take to return before it is left behind."""
_POLL_SECONDS = 0.05


def in_thread(task: Callable[[], Answer]) -> Future[Answer]:
    """Not a daemon thread: one that is inside a solver when Python exits would crash the process."""
    outcome: Future[Answer] = Future()

    def work() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, name="treecrg").start()
    return outcome


def supervise(method: Callable[[], Answer], budget: Budget, memory_limit: float | None) -> Answer:
    """The method's answer or its exception; `Stopped` if it outlasts the grace. The limit is in gigabytes."""
    over_limit = _memory_check(memory_limit)
    give_up_at = math.inf
    with _stopping_on_ctrl_c(budget):
        outcome = in_thread(method)
        while not outcome.done() and time.monotonic() < give_up_at:
            if over_limit():
                budget.stop(Status.MEMORY_LIMIT)
            if budget.cause:
                give_up_at = min(give_up_at, time.monotonic() + GRACE_SECONDS)
            wait([outcome], _POLL_SECONDS)
    if outcome.done() and isinstance(outcome.exception(), MemoryError):
        budget.stop(Status.MEMORY_LIMIT)
    elif outcome.done():
        return outcome.result()
    raise Stopped


@contextmanager
def _stopping_on_ctrl_c(budget: Budget) -> Iterator[None]:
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


def _memory_check(gigabytes: float | None) -> Callable[[], bool]:
    if gigabytes is None:
        return lambda: False
    import psutil

    process = psutil.Process()
    return lambda: process.memory_info().rss > gigabytes * 2**30
