"""A solver's environments, each of which may hold a licence and serves one thread at a time."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakValueDictionary

from treecrg.system.processes import at_fork


class Seat:
    """An environment and its models, which only the thread that holds the lock may use."""

    def __init__(self, environment: Any, *, borrowed: bool) -> None:
        self.environment, self.borrowed = environment, borrowed
        self.lock = threading.Lock()
        self.models: dict[int, Any] = {}
        self.abandoned: list[Any] = []
        self.closed = False
        self.overrides: dict[str, Any] | None = None
        """What each new model must set to undo the environment's parameters, once that is known."""

    def sweep(self) -> None:
        while self.abandoned:
            if (model := self.models.pop(id(self.abandoned.pop()), None)) is not None:
                model.dispose()

    def clear(self) -> None:
        """A licence is free only once every model on it is gone. The user's environment stays open."""
        self.overrides = None
        self.abandoned += self.models.values()
        self.sweep()
        if not (self.borrowed or self.closed):
            self.closed = True
            self.environment.dispose()


class Seats:
    """As many as there have been solves at once. A model whose seat is taken is built on another."""

    def __init__(self) -> None:
        self._own: list[Seat] = []
        self._borrowed: WeakValueDictionary[int, Seat] = WeakValueDictionary()
        self._lock = threading.Lock()
        self._sessions = 0
        self._closing = False

    def take(self, start: Callable[[], Any], environment: Any = None) -> Seat:
        """A free seat or a new one; with the user's environment, its only seat, once that is free."""
        if environment is not None:
            with self._lock:
                seat = self._borrowed.setdefault(id(environment), Seat(environment, borrowed=True))
            seat.lock.acquire()
            return seat
        for seat in self._own:
            if seat.lock.acquire(blocking=False):
                if not seat.closed:
                    return seat
                seat.lock.release()
        seat = Seat(start(), borrowed=False)
        seat.lock.acquire()
        with self._lock:
            self._own = [*(other for other in self._own if not other.closed), seat]
        return seat

    def leave(self, seat: Seat) -> None:
        """A finaliser may call this, so it waits for no lock."""
        seat.sweep()
        seat.lock.release()
        self._clear_if_closing(seat)

    def keep_open(self) -> None:
        """For use outside a session: seats stay until the next session has ended."""
        self._closing = False

    @contextmanager
    def session(self) -> Iterator[None]:
        """When the last of overlapping sessions ends, every environment that we opened is closed.

        One that a thread is still using closes when that thread leaves it.
        """
        with self._lock:
            self._sessions += 1
            self._closing = False
        try:
            yield
        finally:
            with self._lock:
                self._sessions -= 1
                self._closing = not self._sessions
                seats = [*self._own, *self._borrowed.values()]
            for seat in seats:
                self._clear_if_closing(seat)

    def disown(self) -> None:
        """A forked child must neither use nor free its parent's environments, so they stay locked."""
        for seat in self._own:
            seat.lock.acquire(blocking=False)
        self._lock, self._sessions = threading.Lock(), 0

    def _clear_if_closing(self, seat: Seat) -> None:
        if self._closing and seat.lock.acquire(blocking=False):
            try:
                seat.clear()
            finally:
                seat.lock.release()


SEATS = Seats()
at_fork(after_in_child=SEATS.disown)
