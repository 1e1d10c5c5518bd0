"""Runs a method on a thread of its own, so that limits and signals hold even while a solver is busy."""

import math
import os
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import AbstractContextManager
from typing import TypeVar

from treecrg.backends.apart import solver_processes
from treecrg.jit.cache.waiting import compiling_aside
from treecrg.run.guest import tuned_process
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped
from treecrg.runtime.progress import Status
from treecrg.runtime.signals import on_signal
from treecrg.system.threads import GRACE_SECONDS, POLL_SECONDS, in_thread

Answer = TypeVar("Answer")


def supervise(method: Callable[[], Answer], budget: Budget) -> Answer:
    """The method's answer or its exception; `Stopped` if it outlasts the grace."""
    with stopping_on_signals(budget), tuned_process(), compiling_aside(budget.check):
        _measure_memory(budget)
        outcome = in_thread(method)
        while not wait([outcome], POLL_SECONDS).done and budget.overdue < GRACE_SECONDS:
            _measure_memory(budget)
    if outcome.done() and isinstance(outcome.exception(), MemoryError):
        budget.stop(Status.MEMORY_LIMIT)
    elif outcome.done():
        return outcome.result()
    raise Stopped


def stopping_on_signals(budget: Budget) -> AbstractContextManager[None]:
    return on_signal(lambda: budget.stop(Status.INTERRUPTED))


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
