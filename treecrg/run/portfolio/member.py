"""One method of a portfolio: its thread, its share of the cores, and what it has achieved on its own."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from treecrg.numerics.arrays import Floats
from treecrg.runtime.budget import Allowance
from treecrg.runtime.monitor import Monitor
from treecrg.runtime.progress import Status
from treecrg.system.threads import in_thread


class Window(Monitor):
    """A method's view of the run's monitor. Everything goes through to it, and the method's part is noted."""

    budget: Allowance

    def __init__(self, whole: Monitor) -> None:
        self._whole, self.budget = whole, Allowance(whole.budget)
        self.phases = defaultdict(float)
        self.own_bound = self.outlook = -math.inf
        """The outlook is the method's estimate of its bound, where it has one."""
        self.improved_at = -math.inf
        """On the allowance's clock: when it last found the best solution."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    def offer(self, values: Floats, wins_ties: bool = False) -> bool:
        if improved := self._whole.offer(values, wins_ties):
            self.improved_at = self.budget.clock()
        return improved

    def offer_duals(self, duals: Floats) -> None:
        self._whole.offer_duals(duals)

    def prove(self, bound: float) -> None:
        self._whole.prove(bound)
        self.own_bound = max(self.own_bound, bound)
        self.outlook = max(self.outlook, bound)

    def record(self, step: str, estimate: float = math.inf, columns: int = 0, rows: int = 0) -> None:
        if math.isfinite(estimate):
            self.outlook = max(self.own_bound, estimate if estimate < self.incumbent else -math.inf)
        last = self.history[-1] if self.history and not (columns or rows) else None
        self._whole.record(step, estimate, last.columns if last else columns, last.rows if last else rows)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        before = self.phases[name]
        try:
            with super().phase(name):
                yield
        finally:
            self._whole.phases[name] += self.phases[name] - before


class OneWayWindow(Window):
    """The method hears nothing from the others, so their timing cannot change its route."""

    def __init__(self, whole: Monitor) -> None:
        super().__init__(whole)
        self.incumbent, self.values, self._proved = whole.incumbent, whole.values, whole.bound
        self._terms = whole._terms

    def offer(self, values: Floats, wins_ties: bool = False) -> bool:
        if improved := Monitor.offer(self, values, wins_ties):
            self._whole.offer(values, wins_ties=True)
            self.improved_at = self.budget.clock()
        return improved

    def prove(self, bound: float) -> None:
        Monitor.prove(self, bound)
        super().prove(bound)


class Member:
    """`title` names it in the log, and `method` in the result."""

    def __init__(
        self,
        method: str,
        title: str,
        work: Callable[[Monitor], str],
        whole: Monitor,
        most_cores: int = 1,
        view: type[Window] = Window,
    ) -> None:
        self.method, self.title, self.most_cores = method, title, most_cores
        self.monitor, self._work, self._whole = view(whole), work, whole
        self.outcome: Future[str] | None = None
        self.credit = 0.0
        """The core-seconds that it is owed."""
        self._began = math.inf
        self._times: list[float] = []
        self._bounds: list[tuple[float, float]] = []

    @property
    def cores(self) -> int:
        return self.monitor.budget.cores if self.outcome else 0

    @property
    def seconds(self) -> float:
        """How long it has worked."""
        return max(self.monitor.budget.clock() - self._began, 0.0)

    @property
    def gap(self) -> float:
        """Relative, between the best solution of all and the bound that this method has, or expects."""
        return self._gap(self.monitor.outlook, self.monitor.incumbent)

    def shrinkage(self, seconds: float) -> float:
        """Its gap as a share of what it was so many seconds of its own work ago."""
        at = bisect(self._times, self.seconds - seconds) - 1
        before = self._gap(*self._bounds[at]) if at >= 0 else math.inf
        return 0.0 if before == math.inf > self.gap else self.gap / before if 0 < before < math.inf else 1.0

    def grant(self, cores: int) -> None:
        """It starts with its first core."""
        self.monitor.budget.grant(cores)
        if cores and not self.outcome:
            self._began = self.monitor.budget.clock()
            self.outcome = in_thread(self._run)
        if cores:
            self._times.append(self.seconds)
            self._bounds.append((self.monitor.outlook, self.monitor.incumbent))

    def again(self) -> "Member":
        """The same method, not yet started."""
        return Member(self.method, self.title, self._work, self._whole, self.most_cores)

    def stop(self) -> None:
        self.monitor.budget.stop(Status.INTERRUPTED)

    def _run(self) -> str:
        try:
            return self._work(self.monitor)
        finally:
            self.monitor.budget.close(wait=False)

    def _gap(self, bound: float, incumbent: float) -> float:
        return max(incumbent - bound, 0.0) / self.monitor.magnitude if incumbent < math.inf else math.inf
