"""Runs a method on a thread of its own, so that limits and Ctrl-C hold even while a solver is busy."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from treecrg.core.budget import Budget
from treecrg.core.endings import Stopped
from treecrg.core.result import Status

Answer = TypeVar("Answer")

GRACE_SECONDS = 2.0
"""How long a stopped method may take to return before it is left behind."""
_POLL_SECONDS = 0.05


def supervise(method: Callable[[], Answer], budget: Budget, memory_limit: float | None) -> Answer:
    """The method's answer or its exception; `Stopped` if it outlasts the grace. The limit is in gigabytes."""
    outcome: Future[Answer] = Future()
    done = threading.Event()

    def work() -> None:
        try:
            outcome.set_result(method())
        except MemoryError:
            budget.stop(Status.MEMORY_LIMIT)
            outcome.set_exception(Stopped())
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            done.set()

    over_limit = _memory_check(memory_limit)
    threading.Thread(target=work, name="treecrg-method", daemon=True).start()
    give_up_at = None
    while give_up_at is None or time.monotonic() < give_up_at:
        try:
            if done.wait(_POLL_SECONDS):
                return outcome.result()
            if over_limit():
                budget.stop(Status.MEMORY_LIMIT)
            if give_up_at is None and budget.spent():
                give_up_at = time.monotonic() + GRACE_SECONDS
        except KeyboardInterrupt:
            budget.stop(Status.INTERRUPTED)
    raise Stopped


def _memory_check(gigabytes: float | None) -> Callable[[], bool]:
    if gigabytes is None:
        return lambda: False
    import psutil

    process = psutil.Process()
    return lambda: process.memory_info().rss > gigabytes * 2**30
