"""The backend alone, on the whole model."""

import math

import attrs

from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.errors import SolverError
from treecrg.numerics.arrays import Floats
from treecrg.runtime.endings import Infeasible, UnboundedBlock
from treecrg.runtime.monitor import Monitor


def solve_whole(monitor: Monitor, backend: Backend, seed: int, threads: int | None = None) -> None:
    """Solve the monitor's model, from its incumbent if it has one, by default on every worker."""
    model, budget, known = monitor.model, monitor.budget, monitor.incumbent

    def hints() -> Floats | None:
        nonlocal known
        is_new, known = monitor.incumbent < known, min(known, monitor.incumbent)
        return monitor.values if is_new else None

    def on_progress(bound: float, values: Floats | None) -> None:
        nonlocal known
        before = monitor.bound
        # An infinite bound means infeasibility, which the outcome reports.
        monitor.prove(bound if bound < math.inf else -math.inf)
        if is_better := values is not None and monitor.offer(values):
            known = monitor.incumbent
        if is_better or monitor.bound > before:
            monitor.record("backend")
        budget.spent()  # This is the solver's own thread, so here it can be paused.

    # The backend does not see the constant, which changes what a relative gap means.
    options = MipOptions(
        limits=attrs.evolve(budget.limits(), interrupted=lambda: budget.cause is not None or monitor.closed),
        start=monitor.values if monitor.has_solution else None,
        gap=0.0 if model.constant else monitor.tolerance / (1 + monitor.tolerance),
        on_progress=on_progress,
        hints=hints,
    )
    with monitor.phase("backend"):
        found = backend.mip(
            model.program, subproblem=False, threads=threads or budget.workers, seed=seed
        ).solve(options)
    if found.outcome is Outcome.INFEASIBLE:
        if monitor.has_solution:
            raise SolverError("the backend calls the model infeasible, but a checked solution is in hand")
        raise Infeasible("the backend proved that the model has no solution")
    if found.outcome is Outcome.UNBOUNDED:
        raise UnboundedBlock
    if monitor.wants_duals and found.duals is not None:
        monitor.offer_duals(found.duals)
    for values in found.solutions:
        monitor.offer(values)
    monitor.prove(found.bound)
    monitor.record("backend")
