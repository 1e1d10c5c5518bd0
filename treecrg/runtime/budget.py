"""The time, the memory and the threads that a run may use."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

import attrs

from treecrg.runtime import work
from treecrg.runtime.endings import Stopped
from treecrg.runtime.progress import Status
from treecrg.system.threads import POLL_SECONDS, Workers

Item = TypeVar("Item")
Answer = TypeVar("Answer")

BRIEF_NODES = 100
"""The limit of a MIP that only looks for a solution."""
_IDLE_SECONDS = 0.001
_SHEDDING_SHARE = 0.8
"""Of the memory limit. Beyond it, whatever can be rebuilt or done without is let go."""


@attrs.frozen(kw_only=True)
class Limits:
    """When one solve gives up. `interrupted` is polled from any thread."""

    seconds: float = math.inf
    nodes: int | None = None
    interrupted: Callable[[], bool] | None = None


NO_LIMITS = Limits()


class Budget:
    """A deadline, a stop flag that any thread may raise, and a pool of workers."""

    def __init__(
        self,
        seconds: float | None = None,
        workers: int = 1,
        started: float | None = None,
        gigabytes: float | None = None,
    ) -> None:
        self.started = time.monotonic() if started is None else started
        self.deadline = math.inf if seconds is None else self.started + seconds
        self.workers = workers
        self.closed = False
        self.memory_limit = math.inf if gigabytes is None else gigabytes * 2**30
        self.memory_held = 0
        """In bytes, as the supervisor last measured it; 0 without a limit."""
        self._cause: Status | None = None
        self._stopped_at = math.inf
        self._failing: set[object] = set()
        self.keep_in_flight(workers)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def clock(self) -> float:
        """In seconds from any origin, for timing work. It stands still while the work is paused."""
        return time.monotonic()

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def cause(self) -> Status | None:
        """Why the run has to stop, if it has to."""
        return self._cause or (Status.TIME_LIMIT if self.remaining <= 0 else None)

    @property
    def overdue(self) -> float:
        """The seconds since the run had to stop; negative before."""
        return time.monotonic() - min(self.deadline, self._stopped_at)

    @property
    def spare_memory(self) -> float:
        """The bytes that may still be taken before shedding begins."""
        return _SHEDDING_SHARE * self.memory_limit - self.memory_held

    def keep_in_flight(self, calls: int) -> None:
        """Let `map` have so many calls under way: more than `workers`, if they only wait for a cluster."""
        self._in_flight = calls
        self._threads = Workers(max(1, calls - 1))

    def stop(self, cause: Status) -> None:
        self._cause = self._cause or cause
        self._stopped_at = min(self._stopped_at, time.monotonic())

    def spent(self) -> bool:
        """Whether work in hand should end: the run has to stop, or a task beside it has failed."""
        return self._must_end()

    def _must_end(self) -> bool:
        return self.cause is not None or bool(self._failing)

    def _may_work(self, thread: int) -> bool:
        """Whether this thread of a `map` may take a further item."""
        return True

    def check(self) -> None:
        if self.spent():
            raise Stopped

    def limits(self, seconds: float = math.inf, nodes: int | None = None) -> Limits:
        # The margin keeps a solver's own clock from ending a solve just before `spent` turns true.
        return Limits(
            seconds=min(seconds, self.remaining + POLL_SECONDS), nodes=nodes, interrupted=self._must_end
        )

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Apply the function in parallel, keeping the order. The calling thread works too.

        If a call raises, those beside it are cut short, and its exception is raised once they have returned.
        """
        waiting = list(enumerate(items))[::-1]
        answers: dict[int, tuple[Answer, float]] = {}
        errors: list[BaseException] = []

        def drain(thread: int) -> None:
            while not errors and waiting:
                if not self._may_work(thread):
                    time.sleep(_IDLE_SECONDS)
                    continue
                try:
                    index, item = waiting.pop()
                except IndexError:
                    return
                try:
                    answers[index] = work.apart(partial(function, item))
                except BaseException as error:
                    errors.append(error)
                    self._failing.add(drain)

        others = [self._threads.submit(drain, k) for k in range(1, min(self._in_flight, len(waiting)))]
        drain(0)
        for other in others:
            if not other.cancel():
                other.result()
        self._failing.discard(drain)
        if errors:
            raise min(errors, key=lambda error: isinstance(error, Stopped))
        work.charge(math.fsum(amount for _, amount in answers.values()))
        return [answers[index][0] for index in range(len(answers))]

    def close(self, wait: bool) -> None:
        """End the run. What a thread that was left behind finds from now on is ignored."""
        self.closed = True
        self._threads.close(wait)


class Allowance(Budget):
    """One method's part of a run's budget. Whoever hands out the cores may pause it, or stop it alone."""

    def __init__(self, whole: Budget) -> None:
        super().__init__(None, whole.workers, whole.started)
        self._whole, self.deadline, self.memory_limit = whole, whole.deadline, whole.memory_limit
        self.keep_in_flight(whole._in_flight)
        self.cores = whole.workers
        self._paused_at, self._paused_for = math.inf, 0.0
        self._running, self._resting = threading.Event(), threading.Lock()
        self._running.set()

    @property
    def cause(self) -> Status | None:
        return self._whole.cause or self._cause

    @property
    def spare_memory(self) -> float:
        return self._whole.spare_memory

    def clock(self) -> float:
        return min(time.monotonic(), self._paused_at) - self._paused_for

    def grant(self, cores: int) -> None:
        """With none, the method rests at its next call of `spent`."""
        self.cores = cores
        (self._running.set if cores else self._running.clear)()

    def spent(self) -> bool:
        if not self._running.is_set():
            with self._resting:
                self._paused_at = time.monotonic()
                while not (self._must_end() or self._running.wait(POLL_SECONDS)):
                    pass
                self._paused_for += time.monotonic() - self._paused_at
                self._paused_at = math.inf
        return self._must_end()

    def _may_work(self, thread: int) -> bool:
        if not thread:
            self.spent()
        return not thread or thread < self.cores or self._in_flight > self.workers
