"""Ctrl-C and SIGTERM as requests to stop, which a run answers with the result that it has.

`KeyboardInterrupt` could strike between any two lines, and SIGTERM would end the process at once.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from treecrg.system.processes import at_fork

PATIENCE_SECONDS = 5.0
"""After a signal, the time to put a result away."""

_DEFAULTS: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_terminations: list[threading.Timer] = []


class Catcher:
    """The handler of both signals."""

    def __init__(self) -> None:
        self.first_heard: dict[int, float] = {}
        self.reactions: list[Callable[[], None]] = []

    def __call__(self, number: int, _: object) -> None:
        # A quick repeat means nothing: `timeout` signals the process, and then its group.
        now = time.monotonic()
        if now > self.first_heard.setdefault(number, now) + PATIENCE_SECONDS:
            raise KeyboardInterrupt
        for react in self.reactions:
            react()


@contextmanager
def on_signal(react: Callable[[], None]) -> Iterator[None]:
    """Call `react` at either signal, and at once if an enclosing context has caught one."""
    with catching(owns_program=False) as catcher:
        catcher.reactions.append(react)
        try:
            if catcher.first_heard:
                react()
            yield
        finally:
            catcher.reactions.remove(react)


@contextmanager
def catching(owns_program: bool) -> Iterator[Catcher]:
    """Catch each signal that has its default handler, if this is the main thread.

    A program that is not ours was still told to terminate. It does so at its next run, or is terminated
    after the patience.
    """
    if any(timer.is_alive() for timer in _terminations):
        raise SystemExit(exit_status(signal.SIGTERM))
    if threading.current_thread() is not threading.main_thread():
        yield Catcher()
        return
    if enclosing := [each for each in map(signal.getsignal, _DEFAULTS) if isinstance(each, Catcher)]:
        yield enclosing[0]
        return
    catcher = Catcher()
    try:
        for number, default in _DEFAULTS.items():
            if signal.getsignal(number) is default:
                signal.signal(number, catcher)
        yield catcher
    finally:
        _restore_defaults()
        if signal.SIGTERM in catcher.first_heard and not owns_program:
            timer = threading.Timer(PATIENCE_SECONDS, os.kill, (os.getpid(), signal.SIGTERM))
            _terminations.append(timer)
            timer.daemon = True
            timer.start()


def exit_status(number: int) -> int:
    """As a shell reports a process that this signal ended."""
    return 128 + number


def _restore_defaults() -> None:
    for number, default in _DEFAULTS.items():
        if isinstance(signal.getsignal(number), Catcher):
            signal.signal(number, default)


at_fork(after_in_child=_restore_defaults)
