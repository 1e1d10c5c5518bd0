"""The worker's side: an object that is built where Dask keeps it, and calls to it that can be cut short."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from distributed import get_worker

from treecrg.backends import load, session
from treecrg.backends.protocol import Backend
from treecrg.errors import SolverError, TreecrgError
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Infeasible, Stopped, UnboundedBlock
from treecrg.runtime.progress import Status
from treecrg.runtime.version import VERSION


def require_install(version: str, backends: list[str]) -> None:
    if version != VERSION:
        raise SolverError(f"a Dask worker has treecrg {VERSION}, and not {version}")
    for name in backends:
        load(name)


def cancellation() -> Callable[[], bool]:
    """Within a task: a test of whether its client has dropped it, or has itself gone."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: task is None or task.state == "cancelled"


def free_licences() -> None:
    """Calls leave their environments open, until a session ends. Another run's models are built again."""
    with session():
        pass


class _TaskBudget(Budget):
    cancelled: Callable[[], bool]

    @property
    def cause(self) -> Status | None:
        return super().cause or (Status.INTERRUPTED if self.cancelled() else None)


class Resident:
    """Only the recipe is pickled, so Dask may move, spill or recompute this like any other result."""

    def __init__(
        self, build: Callable[[Backend, Budget], Any], backend: str, options: Mapping[str, object]
    ) -> None:
        self._build, self._backend, self._options = build, backend, options
        self._lock, self._budget = threading.Lock(), _TaskBudget()
        self._built: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Resident, (self._build, self._backend, self._options)

    def call(self, method: Callable[[Any], Any], seconds: float) -> Any:
        with self._lock:
            self._budget.deadline, self._budget.cancelled = time.monotonic() + seconds, cancellation()
            try:
                if self._built is None:
                    self._built = self._build(load(self._backend, self._options), self._budget)
                return method(self._built)
            except (Infeasible, Stopped, UnboundedBlock, TreecrgError) as error:
                return error  # If it were raised, Dask would log this answer as a failure.
