"""One run under its limits: from checked settings to a result, however the method ends."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path

import attrs

from treecrg.analysis.conflict import Member, conflict_text, find_conflict
from treecrg.analysis.start import take_start
from treecrg.backends import session
from treecrg.certificates.writing import Certifying, certify
from treecrg.core.crg.goal import Goal
from treecrg.core.monolithic import solve_whole
from treecrg.errors import InputError, SolverError
from treecrg.formats.outputs import set_aside
from treecrg.model.conditions import Linearised, require_linear
from treecrg.model.model import Model
from treecrg.model.problem import Problem
from treecrg.model.spans import big_m_notes
from treecrg.presolve.presolved import Level, Presolved
from treecrg.run.checkpoints import archive
from treecrg.run.checkpoints.keeper import Keeper
from treecrg.run.completion import completed
from treecrg.run.config import as_used
from treecrg.run.duals import certified, with_duals, with_own_duals
from treecrg.run.log.layout import header
from treecrg.run.measures import Share, measured
from treecrg.run.planning import Plan, presolve_level
from treecrg.run.portfolio.entrants import run_planned
from treecrg.run.recourse import SHARE_BEFORE_RECOURSE, needs_recourse
from treecrg.run.result import Result, RunListener
from treecrg.run.roles import Roles, load_roles
from treecrg.run.screening import Evident, explain, require_unbounded, screen
from treecrg.run.settings import Settings
from treecrg.run.summary import begin_result, summarise
from treecrg.run.supervisor import stopping_on_signals, supervise
from treecrg.run.transformed import NO_INPUT, TransformedModel, UserInput
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Infeasible, Stopped, UnboundedBlock
from treecrg.runtime.monitor import Monitor
from treecrg.runtime.progress import BACKEND_FAILED, Record, Status
from treecrg.subproblems.host import Host

_CONFLICT_SECONDS, _CONFLICT_SHARE = 5.0, 0.2
"""The search for a conflict gets these seconds, or this share of a longer proof's time."""
_OWN_SHARE = 0.6
"""Of a time limit, for the model itself, when its VSS or EVPI is wanted too."""
_LINES_A_SECOND = 1e6
"""Of a result's file, each for one variable or block."""


def run(
    source: Problem | Callable[[], Problem],
    settings: Settings,
    listener: RunListener | None = None,
    started: float | None = None,
    *,
    progress: Callable[[Record], object] | None = None,
    checkpoint: Path | None = None,
    certificate: Path | None = None,
    user_input: UserInput = NO_INPUT,
    long_files: int = 0,
) -> Result:
    """Solve with checked settings.

    Args:
        source: The problem, or a function that reads it, which then runs under the limits too.
        started: From `time.monotonic`: when the time limit began.
        long_files: How many files of the whole result the caller is to write within the time limit.
    """
    if certificate:
        _require_certifiable(settings, user_input)
    whole = Budget(settings.time_limit, settings.threads, started, settings.memory_limit)
    goes_on = bool(settings.measures) or needs_recourse(settings)
    budget = Share(whole, 1) if goes_on or settings.duals or certificate else whole

    def prepare() -> _Run:
        model = TransformedModel.of(source if isinstance(source, Problem) else source(), settings, user_input)
        given = model.given
        lines = len(given.model.variables) + len(given.partition.names if given.partition else ())
        whole.deadline -= min(long_files * lines / _LINES_A_SECOND, whole.remaining / 2)
        if certificate and not model.given.model.program.integer.any():
            priced = attrs.evolve(settings, duals=True)
            return _Run(model, priced, roles, budget, listener, checkpoint, None, cluster)
        if certificate:
            _require_crg(model.given.model, settings)
        return _Run(model, settings, roles, budget, listener, checkpoint, certificate, cluster)

    with session(), ExitStack() as stack:
        roles = load_roles(settings)
        stack.enter_context(archive.claimed(checkpoint) if checkpoint else nullcontext())
        stack.enter_context(stopping_on_signals(whole))
        reason = "the cluster was not ready"
        try:
            cluster = stack.enter_context(_cluster(settings, budget))
            reason = "the model was still being read"
            attempt = prepare() if isinstance(source, Problem) else supervise(prepare, whole)
        except Stopped:
            status = budget.cause or Status.INTERRUPTED
            result = begin_result(status, reason, settings.method, settings, roles.backends, budget)
        else:
            model, again = attempt.transformed, partial(_quietly, roles)
            is_mixed = model.given.model.program.integer.any()
            if isinstance(budget, Share) and (goes_on or (settings.duals and is_mixed)):
                budget.take(_OWN_SHARE if settings.measures else SHARE_BEFORE_RECOURSE)
            result = attempt.result(progress)
            said, by_duals = len(result.notes), None if is_mixed else certificate
            if settings.duals or by_duals:
                result = with_duals(result, model, settings, whole, again)
                result = certified(result, model.given.model, by_duals) if by_duals else result
                duals = result._duals if settings.duals else None
                result = attrs.evolve(result, duals=duals, settings=as_used(settings), seconds=whole.elapsed)
            if listener:
                for added in result.notes[said:]:
                    listener.noted(added)
            if goes_on:
                result = measured(result, model, settings, roles.whole, whole, again)
    if certificate and result.certified_bound is None and (note := set_aside(certificate)):
        result = attrs.evolve(result, notes=(*result.notes, note))
        if listener:
            listener.noted(note)
    if listener:
        for name in settings.measures:
            listener.noted(f"the {name.upper()} is {getattr(result, name) or 'unknown'}")
        listener.finished(result)
    return result


def _quietly(roles: Roles, transformed: TransformedModel, settings: Settings, budget: Budget) -> Result:
    return _Run(transformed, settings, roles, budget).result(None)


def _require_certifiable(settings: Settings, user_input: UserInput) -> None:
    if user_input.fix is not None or settings.risk:
        cause = "risk" if settings.risk else "fix"
        raise InputError(f"a certificate speaks of the model as it is given, so there is none with {cause}")


def _require_crg(model: Model, settings: Settings) -> None:
    require_linear(model, "a certificate")
    if settings.method not in ("auto", "crg"):
        raise InputError(
            f"the method {settings.method!r} gives no certificate with integers; use 'crg' or 'auto'"
        )
    if not isinstance(settings.encoding, str):
        raise InputError("an encoding of your own gives no certificate; use a built-in one")


def _cluster(settings: Settings, budget: Budget) -> AbstractContextManager[Host | None]:
    if settings.scheduler is None:
        return nullcontext()
    from treecrg.cluster import hosting

    name = settings.backend_for("pricing")
    return hosting(settings.scheduler, name, budget, settings.options if name == settings.backend else {})


class _Run:
    def __init__(
        self,
        transformed: TransformedModel,
        settings: Settings,
        roles: Roles,
        budget: Budget,
        listener: RunListener | None = None,
        checkpoint: Path | None = None,
        certificate: Path | None = None,
        cluster: Host | None = None,
    ) -> None:
        transformed = transformed.linear(roles.backends.pricing, budget)
        self.transformed, self._settings, self._budget = transformed, settings, budget
        self._roles, self._backends = roles, roles.backends
        self._keeper = Keeper(checkpoint, transformed.problem.model) if checkpoint else None
        # A certificate speaks of the user's own variables and rows.
        level = Level.SCALING if certificate else presolve_level(settings)
        level = min(level, self._keeper.deepest_presolve) if self._keeper else level
        presolved = Presolved.of(transformed.problem, level)
        wants_duals = settings.duals and not presolved.model.program.integer.any()
        wants_duals = wants_duals and not isinstance(transformed.given.model, Linearised)
        gap = 0.0 if wants_duals else settings.gap
        self._monitor = Monitor(presolved, budget, gap, listener, settings.encoding != "linear")
        self._monitor.wants_duals = wants_duals
        self._infeasibility = ""
        self._conflict: tuple[Member, ...] = ()
        self._method = settings.method
        self._plan: Plan | None = None
        self._certificate, self._cluster = certificate, cluster
        self._goal = Certifying() if certificate else Goal()

    def result(self, progress: Callable[[Record], object] | None) -> Result:
        monitor, budget = self._monitor, self._budget
        if self._keeper:
            self._keeper.attach(monitor)
        try:
            with _calling(progress, monitor):
                status, reason = self._supervised()
        finally:
            budget.stop(Status.INTERRUPTED)
            budget.close(wait=False)
            if self._keeper:
                self._keeper.end()
        if monitor.wants_duals and monitor.gap <= self._settings.gap and status is not Status.OPTIMAL:
            status, reason = Status.OPTIMAL, "gap_closed"  # Only the duals' last digits were left.
        bound = None
        if self._certificate and isinstance(self._goal, Certifying):
            if not monitor.has_solution and (note := set_aside(self._certificate)):
                monitor.note(note)
            bound = certify(monitor, self._goal.best, status, self._certificate)
        monitor.listener = None  # What was left behind must not print after the summary.
        ending = begin_result(status, reason, self._method, self._settings, self._backends, budget)
        ending = attrs.evolve(ending, certified_bound=bound, conflict=self._conflict)
        result = summarise(ending, self.transformed.given, monitor, self._plan)
        return with_own_duals(result, self.transformed.given.model, monitor)

    def _supervised(self) -> tuple[Status, str]:
        try:
            return supervise(self._conclude, self._budget)
        except Stopped:
            return (Status.INFEASIBLE, self._infeasibility) if self._infeasibility else self._status("")

    def _conclude(self) -> tuple[Status, str]:
        try:
            try:
                return self._status(self._solve())
            except UnboundedBlock as ray:
                if not (ray.has_ray and self._monitor.has_solution):
                    require_unbounded(self._monitor, self._backends.pricing, self._settings.seed)
                return Status.UNBOUNDED, "the model has solutions, and their objective has no limit"
        except Infeasible as proof:
            if self._monitor.has_solution:
                raise SolverError(f"{proof}, yet a checked solution exists; rescale the model") from None
            self._explain(proof)
            return Status.INFEASIBLE, self._infeasibility
        except (Stopped, InputError, MemoryError):
            raise
        except Exception as error:
            if not self._monitor.has_solution:
                raise
            if isinstance(error, SolverError):
                return Status.STALLED, f"{BACKEND_FAILED}: {error}"
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Status.STALLED, f"a worker failed: {error!r} at {place.filename}:{place.lineno}"

    def _explain(self, proof: Infeasible) -> None:
        """The proof stands even if the time runs out in here."""
        model, backend, budget, monitor = (
            self.transformed,
            self._backends.pricing,
            self._budget,
            self._monitor,
        )
        self._infeasibility = "the model has no solution"
        seconds = max(_CONFLICT_SECONDS, _CONFLICT_SHARE * budget.elapsed)
        self._infeasibility = explain(proof, model.held, backend, budget, _CONFLICT_SHARE * seconds)
        if not model.given.model.program.can_expand:
            monitor.note("the model is too large to search for a small set of conflicting rows")
            return
        with monitor.phase("conflict"):
            self._conflict, is_minimal = find_conflict(model.given, model.fixed, backend, budget, seconds)
        if not self._conflict:
            monitor.note("no small set of conflicting rows was found in time")
            return
        monitor.note(f"these cannot all hold: {conflict_text(self._conflict)}", keep=False)
        if not is_minimal:
            monitor.note("the search for a conflict was cut short, so not all of its members may be needed")

    def _solve(self) -> str:
        settings, monitor, transformed = self._settings, self._monitor, self.transformed
        problem, start = transformed.problem, transformed.start
        if start is not None and problem.model.program.is_feasible(start):
            monitor.offer_given(start)  # At once, as finding the blocks may outlast the time.
        chosen = None if settings.method == "monolithic" else self._planned()
        self._announce(chosen)
        if transformed.misfit:
            raise Evident(transformed.misfit)
        if self._keeper:
            self._keeper.begin(chosen.tree if chosen and not chosen.is_nested else None)
        if self._goal.is_reached(monitor):
            return ""
        screen(monitor)
        if start is not None:
            complete = None
            if chosen and chosen.is_nested and monitor.model.program.staged:
                complete = partial(completed, problem, settings, self._backends, self._budget)
            with monitor.phase("initial"):
                take_start(problem, start, monitor, self._backends.pricing, complete)
        if monitor.closed and (not self._certificate or not monitor.model.program.num_columns):
            return ""
        self._budget.check()
        if self._cluster and self._method == "monolithic":
            monitor.note("the backend alone runs here, so the cluster is not used")
        if chosen is None:
            solve_whole(monitor, self._roles.whole, settings.seed)
            return ""
        self._method, rule = run_planned(chosen, self._backends, monitor, self._cluster)
        return rule

    def _planned(self) -> Plan:
        if self.transformed.problem.partition is None:
            self._budget.check()  # Detection cannot be stopped.
        with self._monitor.phase("structure"):
            wanted = attrs.evolve(self._settings, method="crg") if self._certificate else self._settings
            chosen = Plan(self._monitor.presolved, wanted, self._goal)
            chosen.outline  # noqa: B018 (Once time is up, the summary must not have to find the blocks.)
            self._method, self._plan = chosen.method, chosen
        return chosen

    def _announce(self, chosen: Plan | None) -> None:
        monitor, transformed = self._monitor, self.transformed
        if monitor.listener:
            facts = header(transformed.problem, self._settings, chosen)
            if self._certificate:
                facts["method"] = "crg: it gives the certificate"
            monitor.listener.started(facts)
        for note in (
            *transformed.problem.notes,
            *transformed.notes,
            *self._roles.notes,
            *big_m_notes(monitor.model),
            *(chosen.notes if chosen else ()),
        ):
            monitor.note(transformed.risk.worded(note, transformed.held) if transformed.risk.weight else note)

    def _status(self, rule: str) -> tuple[Status, str]:
        monitor = self._monitor
        if self.transformed.risk.weight and monitor.has_solution:
            # With a poor threshold, the objective would overstate the solution's risk.
            monitor.offer_given(self.transformed.extended(monitor.solution))
        if monitor.closed:
            return Status.OPTIMAL, rule or (
                "integer_gap_closed" if monitor.closed_by_rounding else "gap_closed"
            )
        if self._budget.cause:
            return self._budget.cause, ""
        if self._method == "crg":
            return Status.STALLED, "no violated row of the encoding is left, and the gap is open"
        return Status.STALLED, "the search has ended, and rounding error leaves the gap open"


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
