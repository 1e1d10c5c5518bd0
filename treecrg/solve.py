"""The entry point: from a problem and settings to a checked result."""

import sys
import time
from itertools import compress
from os import PathLike
from typing import Any

import attrs
import numpy as np

import treecrg
from treecrg.backends import load
from treecrg.baselines.monolithic import solve_whole
from treecrg.config import as_used, load_settings
from treecrg.core.backend import Backends, Outcome
from treecrg.core.budget import Budget
from treecrg.core.endings import Infeasible, Stopped, UnboundedBlock
from treecrg.core.monitor import Monitor
from treecrg.core.problem import Problem
from treecrg.core.result import BlockSummary, Listener, Result, Status
from treecrg.core.screening import explain, screen
from treecrg.core.settings import Settings
from treecrg.core.supervisor import supervise
from treecrg.core.tree import Tree
from treecrg.errors import InputError, SolverError
from treecrg.planning import Plan, plan
from treecrg.report.header import header

__all__ = ["Plan", "plan", "run", "solve"]


def solve(
    problem: Problem | str | PathLike[str],
    *,
    config: str | PathLike[str] | None = None,
    log: bool = False,
    **settings: Any,
) -> Result:
    """Solve a problem, or the model in a file.

    Args:
        problem: From `Problem`, `read` or a scenario tree; or a path, as the command takes it.
        config: A TOML file of settings, which the keywords override.
        log: Whether to print progress.
        **settings: The command's flags with underscores, such as `time_limit=60` or `backend="scip"`.

    Raises:
        InputError: For a bad file or setting, or a backend that is not installed.
        SolverError: If a backend fails.
    """
    started = time.monotonic()
    chosen = load_settings(config, settings)
    if isinstance(problem, str | PathLike):
        from treecrg.formats import read

        problem = read(problem)
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem or the path of a model file, not {type(problem).__name__}")
    listener = None
    if log:
        from treecrg.report.log import listener_for

        listener = listener_for(sys.stdout)
    return run(problem, chosen, listener, started)


def run(
    problem: Problem, settings: Settings, listener: Listener | None = None, started: float | None = None
) -> Result:
    """Solve with checked settings. `started`, from `time.monotonic`, is when the time limit began."""
    return _Run(problem, settings, listener, started).result()


class _Run:
    def __init__(
        self, problem: Problem, settings: Settings, listener: Listener | None, started: float | None
    ) -> None:
        self._problem, self._settings = problem, settings
        self._backends = Backends(
            **{role: load(settings.backend_for(role)) for role in attrs.fields_dict(Backends)}
        )
        self._budget = Budget(settings.time_limit, settings.threads, started)
        self._monitor = Monitor(
            problem.model, self._budget, settings.gap, listener, settings.encoding != "linear"
        )
        self._method = settings.method
        self._tree: Tree | None = None

    def result(self) -> Result:
        monitor, budget = self._monitor, self._budget
        try:
            status, reason = supervise(self._conclude, budget, self._settings.memory_limit)
        except Stopped:
            status, reason = self._status("")
        finally:
            # Whatever still runs must stop, and must not print after the summary.
            listener, monitor.listener = monitor.listener, None
            budget.stop(Status.INTERRUPTED)
            budget.close(wait=False)
        result = self._summarise(status, reason)
        if listener:
            listener.finished(result)
        return result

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
        except SolverError as error:
            if not self._monitor.has_solution:
                raise
            return Status.STALLED, f"the backend failed: {error}"

    def _solve(self) -> str:
        problem, settings, monitor = self._problem, self._settings, self._monitor
        chosen = None
        if settings.method != "monolithic":
            with monitor.phase("structure"):
                chosen = plan(problem, settings)
                self._tree, self._method = chosen.tree, chosen.method
        if monitor.listener:
            monitor.listener.started(header(problem, settings, chosen))
        for note in (*problem.notes, *(chosen.tree.notes if chosen else ())):
            monitor.note(note)
        screen(monitor)
        self._budget.check()
        if chosen is None or chosen.method == "monolithic":
            solve_whole(monitor, load(settings.backend), settings.seed)
            return ""
        from treecrg.methods import decompose

        self._method, rule = decompose(chosen, self._backends, monitor)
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

    def _summarise(self, status: Status, reason: str) -> Result:
        monitor, model, partition = self._monitor, self._problem.model, self._problem.partition
        bounded = status not in (Status.INFEASIBLE, Status.UNBOUNDED)
        solution = first_stage = None
        if bounded and monitor.has_solution:
            solution = dict(zip(model.variables, monitor.values.tolist(), strict=True))
            if partition and partition.source == "scenarios" and partition.column_block is not None:
                names = compress(model.variables, partition.column_block == 0)
                first_stage = {name: solution[name] for name in names}
        history = tuple(monitor.history)
        used = [getattr(self._backends, role) for role in attrs.fields_dict(Backends)]
        return Result(
            status=status,
            objective=monitor.reported(monitor.incumbent) if bounded else None,
            bound=monitor.reported(monitor.bound) if bounded else None,
            gap=monitor.gap if bounded and np.isfinite(monitor.gap) else None,
            seconds=self._budget.elapsed,
            method=self._method,
            reason=reason,
            solution=solution,
            first_stage=first_stage,
            iterations=len(history),
            columns=history[-1].columns if history else 0,
            rows=history[-1].rows if history else 0,
            phases=dict(monitor.phases),
            notes=tuple(monitor.notes),
            versions={"treecrg": treecrg.__version__} | {backend.name: backend.version for backend in used},
            model=model.name,
            sense=model.sense,
            settings=as_used(self._settings),
            blocks=_block_summaries(self._tree, monitor.rows_by_edge) if self._tree else (),
            history=history,
        )


def _block_summaries(tree: Tree, rows_by_edge: list[int] | None) -> tuple[BlockSummary, ...]:
    return tuple(
        BlockSummary(
            name=node.name,
            parent=edge.parent if edge else None,
            variables=node.program.num_columns,
            rows=node.program.num_rows,
            boundary=edge.width if edge else 0,
            generated_rows=rows_by_edge[edge.child - 1] if edge and rows_by_edge else None,
        )
        for node, edge in zip(tree.nodes, (None, *tree.edges), strict=True)
    )
