"""Counted work, by which a method rations its steps, so that a run repeats itself on any machine.

Each step charges what its nodes, entries or columns would cost one core of a typical machine, in seconds.
"""

import threading
from collections.abc import Callable
from typing import TypeVar

Answer = TypeVar("Answer")

KERNEL_UNIT = 3e-9
"""What the kernels count their work in."""
SLICE = 1e6
"""The units after which a kernel returns, so that its caller can look at the limits."""
LONG_SLICE = 50 * SLICE
"""The same for a kernel that solves many LPs."""
WORTH_SHARING = 0.006
"""Less than this is done before another thread has woken and handed back."""
CALL = 2e-4
"""One call of a kernel, or one step of a few calls of NumPy."""


class _Meter(threading.local):
    done = 0.0


_meter = _Meter()


def done() -> float:
    """By this thread's present task, with all the tasks that it has handed out."""
    return _meter.done


def charge(amount: float) -> None:
    _meter.done += amount


def charge_kernel(units: float) -> None:
    """For one call of a kernel, with the arrays that it needs."""
    charge(CALL + units * KERNEL_UNIT)


def apart(task: Callable[[], Answer]) -> tuple[Answer, float]:
    """The task's answer and its work, which is not charged. From zero, it rounds alike on any thread."""
    before, _meter.done = _meter.done, 0.0
    try:
        return task(), _meter.done
    finally:
        _meter.done = before
