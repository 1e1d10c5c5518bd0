"""Solves a large whole model in a child process, which can be killed.

HiGHS and SCIP heed no interrupt in parts of their presolve and first LP. On a thread they would hold a core,
and the program's exit, long after `solve` had returned.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from queue import SimpleQueue
from typing import IO, Any

import attrs

from treecrg.backends.engine import MipEngine, MipRequest
from treecrg.backends.protocol import MipSolution, Outcome
from treecrg.backends.watch import Progress, Watch, guarding
from treecrg.errors import SolverError
from treecrg.numerics.arrays import Floats
from treecrg.runtime.budget import Limits
from treecrg.system.processes import at_fork, start_child
from treecrg.system.threads import GRACE_SECONDS, POLL_SECONDS

LARGE = 100_000
"""In entries. On fewer, a solver is seldom deaf for as long as a process takes to start."""

_wanted: ContextVar[bool] = ContextVar("wanted", default=False)
_children: set[int] = set()
at_fork(after_in_child=_children.clear)


@contextmanager
def solving_apart() -> Iterator[None]:
    """For a caller whose process goes on. The command has no need, as it exits without its threads."""
    token = _wanted.set(True)
    try:
        yield
    finally:
        _wanted.reset(token)


def belongs_apart(entries: int, request: MipRequest) -> bool:
    """Only a search that reports as it goes can be killed without loss."""
    return _wanted.get() and entries > LARGE and request.progress is not None


def solver_processes() -> list[int]:
    return list(_children)


def solve_apart(build: Callable[[], MipEngine], request: MipRequest) -> MipSolution | None:
    """None if no child could be started."""
    # The child's own output carries its messages, so the solver's log goes round by its errors.
    if (child := start_child(serve, stdout=subprocess.PIPE, stderr=1)) is None:
        return None
    deadline = time.monotonic() + request.watch.seconds

    def stop() -> None:
        # At its own time limit the solver may have a last bound to bring.
        if not -POLL_SECONDS < time.monotonic() - deadline < GRACE_SECONDS / 2:
            child.kill()

    _children.add(child.pid)
    try:
        with guarding(request.watch, stop):
            return _exchange(child, build, request)
    finally:
        _children.discard(child.pid)
        child.kill()
        with suppress(OSError), child:
            child.wait()


def _exchange(child: Any, build: Callable[[], MipEngine], request: MipRequest) -> MipSolution | None:
    """The parent's side. The child waits for a reply to each report, so it pauses when the listener does."""
    watch, progress, best_bound, solutions = request.watch, request.progress, -math.inf, list[Floats]()
    assert progress is not None
    if started := _receive(child.stdout) is not None:
        plain = attrs.asdict(request, recurse=False, filter=attrs.filters.exclude("watch", "progress"))
        _send(child.stdin, (build, Limits(seconds=watch.seconds, nodes=watch.nodes), plain))
    while (message := _receive(child.stdout)) is not None:
        if isinstance(message, MipSolution):
            return message
        if isinstance(message, Exception):
            raise message
        bound, solution = message
        best_bound, solutions = max(best_bound, bound), solutions if solution is None else [solution]
        progress.report(bound, solution)
        _send(child.stdin, progress.hint())
    if watch.stopped():
        return MipSolution(outcome=Outcome.LIMIT, bound=best_bound, solutions=solutions)
    if started:
        raise SolverError(f"the solver's process ended with the status {child.wait()}")
    return None


def serve() -> None:
    """The child's side."""
    output, replies = os.fdopen(os.dup(1), "wb"), SimpleQueue[Any]()
    os.dup2(2, 1)
    threading.Thread(target=_listen, args=[replies], daemon=True).start()
    hints: list[Floats] = []

    def report(bound: float, solution: Floats | None) -> None:
        _send(output, (bound, solution))
        if (hint := replies.get()) is not None:
            hints[:] = [hint]

    _send(output, "ready")
    build, limits, plain = replies.get()
    watch = Watch(limits)
    progress = Progress(report, watch, lambda: hints.pop() if hints else None)
    try:
        _send(output, build().solve(MipRequest(watch=watch, progress=progress, **plain)))
    except Exception as error:
        _send(output, error)
    os._exit(0)


def _listen(replies: SimpleQueue[Any]) -> None:
    """The input closes however the parent ends, and then the child ends too."""
    try:
        while True:
            replies.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(1)


def _send(pipe: IO[bytes], message: object) -> None:
    """If the other side is gone, the next read shows it."""
    with suppress(OSError):
        pickle.dump(message, pipe)
        pipe.flush()


def _receive(pipe: IO[bytes]) -> Any:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        return pickle.load(pipe)
    return None
