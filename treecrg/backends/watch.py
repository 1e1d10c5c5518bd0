"""The limits and callbacks of one solve. No solver passes on a callback's exception, so it is kept here."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager
from typing import TypeVar

import attrs

from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import INFINITE
from treecrg.runtime.budget import Limits
from treecrg.system.processes import at_fork
from treecrg.system.threads import GRACE_SECONDS, POLL_SECONDS, in_thread

T = TypeVar("T")


class Watch:
    """One deadline and one interrupt for all the solver calls that make up a solve."""

    def __init__(self, limits: Limits) -> None:
        self.nodes, self.interruptible = limits.nodes, limits.interrupted is not None
        self._deadline = time.monotonic() + limits.seconds
        self._interrupted = limits.interrupted
        self._stopped = False
        self._error: BaseException | None = None

    @property
    def seconds(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    def stopped(self) -> bool:
        """Whether the solver should be interrupted. It never raises, and once true it stays true."""
        if not self._stopped and self._interrupted is not None:
            try:
                if self._interrupted():
                    self._stopped = True
            except BaseException as error:
                self.fail(error)
        return self._stopped

    def expired(self) -> bool:
        return self.stopped() or time.monotonic() >= self._deadline

    def expire(self) -> None:
        """A solver's clock has run out, which may be a little before ours."""
        self._deadline = -math.inf

    def fail(self, error: BaseException) -> None:
        self._stopped = True
        if self._error is None:
            self._error = error

    def reraise(self) -> None:
        if self._error is not None:
            raise self._error


@attrs.define
class Progress:
    """Passes on every new best solution, and the bound a few times a second."""

    _listener: Callable[[float, Floats | None], None]
    _watch: Watch
    hint: Callable[[], Floats | None]
    _next: float = -math.inf

    def due(self) -> bool:
        return time.monotonic() >= self._next

    def report(self, bound: float, solution: Floats | None = None) -> None:
        if self._watch.stopped():
            return
        self._next = time.monotonic() + 2 * POLL_SECONDS
        try:
            # A solver shows an infinite bound in passing, before it has settled what that means.
            self._listener(bound if abs(bound) < INFINITE else -math.inf, solution)
        except BaseException as error:
            self._watch.fail(error)


class _Sentry:
    """One thread that stops running solvers from outside, which spares them a Python callback."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Condition()
        self._solves: dict[Watch, Callable[[], object]] = {}
        self._thread: threading.Thread | None = None

    @contextmanager
    def guarding(self, watch: Watch, stop: Callable[[], object]) -> Iterator[None]:
        with self._lock:
            self._solves[watch] = stop
            if self._thread is None or not self._thread.is_alive():
                self._thread = threading.Thread(target=self._patrol, name="treecrg-sentry", daemon=True)
                self._thread.start()
        try:
            yield
        finally:
            with self._lock:
                self._solves.pop(watch, None)

    def dismiss(self) -> None:
        """If it guards nothing, it has ended when this returns."""
        with self._lock:
            if self._solves or self._thread is None:
                return
            thread, self._thread = self._thread, None
            self._lock.notify_all()
        thread.join()

    def _patrol(self) -> None:
        me = threading.current_thread()
        with self._lock:
            while not self._lock.wait_for(lambda: self._thread is not me, POLL_SECONDS):
                if not self._solves:
                    self._thread = None
                for watch, stop in self._solves.items():
                    if watch.stopped():
                        stop()


SENTRY = _Sentry()
guarding = SENTRY.guarding
at_fork(after_in_child=SENTRY.reset)


def run_detached(work: Callable[[], T], watch: Watch) -> T | None:
    """Runs a solver that can be deaf for minutes. After an interrupt it is left to stop by itself."""
    running = in_thread(work)
    try:
        while not (wait([running], POLL_SECONDS).done or watch.stopped()):
            pass
    except KeyboardInterrupt as interrupt:
        watch.fail(interrupt)
    return running.result() if wait([running], GRACE_SECONDS / 2).done else None
