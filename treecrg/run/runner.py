"""One run under its limits: from checked settings to a result, however the method ends."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path

import attrs
import numpy as np

from treecrg.backends import load
from treecrg.baselines.monolithic import solve_whole
from treecrg.certificates.witness import Certifying
from treecrg.certificates.writing import certify
from treecrg.core.backend import Backends, Outcome
from treecrg.core.budget import Budget
from treecrg.core.crg.goal import Goal
from treecrg.core.endings import Infeasible, Stopped, UnboundedBlock
from treecrg.core.host import Host
from treecrg.core.monitor import Monitor
from treecrg.core.progress import Record, Status
from treecrg.errors import InputError, SolverError
from treecrg.model.problem import Problem
from treecrg.model.tree import Tree
from treecrg.run.checkpoints.keeper import Keeper
from treecrg.run.log.header import header
from treecrg.run.planning import plan
from treecrg.run.result import Result, RunListener
from treecrg.run.screening import explain, screen
from treecrg.run.settings import Settings
from treecrg.run.summary import begin_result, summarise
from treecrg.run.supervisor import stopping_on_ctrl_c, supervise


def run(
    source: Problem | Callable[[], Problem],
    settings: Settings,
    listener: RunListener | None = None,
    started: float | None = None,
    *,
    progress: Callable[[Record], object] | None = None,
    checkpoint: Path | None = None,
    certificate: Path | None = None,
) -> Result:
    """Solve with checked settings.

    Args:
        source: The problem, or a function that reads it, which then runs under the limits too.
        started: From `time.monotonic`: when the time limit began.
    """
    if certificate:
        _require_certifiable(settings)
    backends = Backends(**{role: load(settings.backend_for(role)) for role in attrs.fields_dict(Backends)})
    budget = Budget(settings.time_limit, settings.threads, started, settings.memory_limit)
    with stopping_on_ctrl_c(budget), ExitStack() as stack:
        try:
            cluster = stack.enter_context(_cluster(settings, budget))
            problem = source if isinstance(source, Problem) else supervise(source, budget)
        except Stopped:
            status, reason = budget.cause or Status.INTERRUPTED, "the model was still being read"
            result = begin_result(status, reason, settings.method, settings, backends, budget)
        else:
            monitor = Monitor(problem.model, budget, settings.gap, listener, settings.encoding != "linear")
            attempt = _Run(problem, settings, backends, monitor, checkpoint, certificate, cluster)
            result = attempt.result(progress)
    if listener:
        listener.finished(result)
    return result


def _require_certifiable(settings: Settings) -> None:
    if settings.method not in ("auto", "crg"):
        raise InputError(f"the method {settings.method!r} gives no certificate; use 'crg' or 'auto'")
    if not isinstance(settings.encoding, str):
        raise InputError("an encoding of your own gives no certificate; use a built-in one")


def _cluster(settings: Settings, budget: Budget) -> AbstractContextManager[Host | None]:
    if settings.scheduler is None:
        return nullcontext()
    from treecrg.cluster import hosting

    return hosting(settings.scheduler, settings.backend_for("pricing"), budget)


class _Run:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        backends: Backends,
        monitor: Monitor,
        checkpoint: Path | None,
        certificate: Path | None,
        cluster: Host | None,
    ) -> None:
        self._problem, self._settings, self._backends = problem, settings, backends
        self._monitor, self._budget = monitor, monitor.budget
        self._method = settings.method
        self._tree: Tree | None = None
        self._certificate, self._cluster = certificate, cluster
        self._goal = Certifying() if certificate else Goal()
        self._keeper = Keeper(checkpoint, monitor) if checkpoint else None

    def result(self, progress: Callable[[Record], object] | None) -> Result:
        monitor, budget = self._monitor, self._budget
        try:
            with _calling(progress, monitor):
                status, reason = self._supervised()
        finally:
            budget.stop(Status.INTERRUPTED)
            budget.close(wait=False)
            if self._keeper:
                self._keeper.end()
        certified = None
        if self._certificate and isinstance(self._goal, Certifying):
            certified = certify(monitor, self._goal.best, status, self._certificate)
        monitor.listener = None  # What was left behind must not print after the summary.
        ending = begin_result(status, reason, self._method, self._settings, self._backends, budget)
        return summarise(attrs.evolve(ending, certified_bound=certified), self._problem, monitor, self._tree)

    def _supervised(self) -> tuple[Status, str]:
        try:
            return supervise(self._conclude, self._budget)
        except Stopped:
            return self._status("")

    def _conclude(self) -> tuple[Status, str]:
        try:
            try:
                return self._status(self._solve())
            except UnboundedBlock:
                return self._settle_unboundedness()
        except Infeasible as proof:
            if self._monitor.has_solution:
                raise SolverError(f"{proof}, yet a checked solution exists; rescale the model") from None
            return Status.INFEASIBLE, explain(proof, self._problem, self._backends.pricing, self._budget)
        except (Stopped, InputError, MemoryError):
            raise
        except Exception as error:
            if not self._monitor.has_solution:
                raise
            if isinstance(error, SolverError):
                return Status.STALLED, f"the backend failed: {error}"
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Status.STALLED, f"a worker failed: {error!r} at {place.filename}:{place.lineno}"

    def _solve(self) -> str:
        problem, settings, monitor = self._problem, self._settings, self._monitor
        chosen = None
        if settings.method != "monolithic":
            if problem.partition is None:
                self._budget.check()  # Detection calls METIS, which cannot be left behind.
            with monitor.phase("structure"):
                wanted = attrs.evolve(settings, method="crg") if self._certificate else settings
                chosen = plan(problem, wanted, self._goal)
                self._tree, self._method = chosen.tree, chosen.method
        if monitor.listener:
            facts = header(problem, settings, chosen)
            monitor.listener.started(
                facts | ({"method": "crg: it gives the certificate"} if self._certificate else {})
            )
        for note in (*problem.notes, *(chosen.tree.notes if chosen else ())):
            monitor.note(note)
        if self._keeper:
            self._keeper.begin(self._tree)
        if self._goal.is_reached(monitor):
            return ""
        screen(monitor)
        self._budget.check()
        if self._cluster and self._method == "monolithic":
            monitor.note("the backend alone runs here, so the cluster is not used")
        if chosen is None or (chosen.method == "monolithic" and not chosen.has_heuristics):
            solve_whole(monitor, load(settings.backend), settings.seed)
            return ""
        from treecrg.run.methods import run_planned

        self._method, rule = run_planned(chosen, self._backends, monitor, self._cluster)
        return rule

    def _settle_unboundedness(self) -> tuple[Status, str]:
        """Some cost falls without end, so the model is unbounded if it has any solution at all."""
        model = self._problem.model
        if self._backends.pricing.lp(model.program).solve(self._budget.limits()).outcome is Outcome.OPTIMAL:
            raise SolverError("a part of the model seemed unbounded, yet the whole is not; rescale the model")
        if not self._monitor.has_solution:
            free = attrs.evolve(model.program, cost=np.zeros(model.program.num_columns))
            probe = Monitor(attrs.evolve(model, program=free), self._budget)
            solve_whole(probe, self._backends.pricing, self._settings.seed)
            if not probe.has_solution:
                raise Stopped
        return Status.UNBOUNDED, "the model has solutions, and their objective has no limit"

    def _status(self, rule: str) -> tuple[Status, str]:
        monitor = self._monitor
        if monitor.closed:
            return Status.OPTIMAL, rule or (
                "integer_gap_closed" if monitor.closed_by_rounding else "gap_closed"
            )
        if self._budget.cause:
            return self._budget.cause, ""
        return Status.STALLED, "no violated row of the encoding is left, and the gap is open"


@contextmanager
def _calling(progress: Callable[[Record], object] | None, monitor: Monitor) -> Iterator[None]:
    """The user's function may be called inside a solver, so what it raises waits until the run has ended."""
    errors: list[BaseException] = []

    def call(record: Record) -> None:
        try:
            if progress and not errors and progress(record):
                monitor.budget.stop(Status.INTERRUPTED)
        except BaseException as error:
            errors.append(error)
            monitor.budget.stop(Status.INTERRUPTED)

    monitor.on_record = call
    yield
    if errors:
        raise errors[0]
