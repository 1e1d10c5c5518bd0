"""A user's start: checked, completed if it is partial, and explained if it is of no use."""

import time
from collections.abc import Callable

import numpy as np

from treecrg.analysis.conflict import SHARE_OF_TIME, conflict_text, find_conflict
from treecrg.analysis.fixing import misfit_text, misfits
from treecrg.backends.protocol import Backend, MipOptions, Outcome
from treecrg.errors import SolverError
from treecrg.formats.display import counted, number
from treecrg.model.conditions import row_name
from treecrg.model.problem import Problem
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.incidence import by_label, linked
from treecrg.presolve.scaling import Scaling
from treecrg.runtime.budget import Budget, Limits
from treecrg.runtime.monitor import Monitor

_MOST_SECONDS = 30.0
_PIECE_ENTRIES = 2_000
"""Smaller parts are solved together, as each solve has a cost of its own."""
GAP = 1e-4
"""For a solution that only starts a run."""


def take_start(
    problem: Problem,
    start: Floats,
    monitor: Monitor,
    backend: Backend,
    complete: Callable[[Floats], tuple[Outcome, Floats]] | None = None,
) -> None:
    """Offer the start to the monitor, and tell the user what came of it. NaN is a value left open.

    Args:
        complete: Finds the values that are left open, in place of the backend.
    """
    model, program = problem.model, problem.model.program
    for column in np.flatnonzero(misfits(program, start)).tolist():
        why = misfit_text(model.variables[column], program, column, start[column])
        monitor.note(f"the start is not used: {why}")
        return
    scaling = Scaling.of(program)
    breach, done = _breach(problem, scaling, start), ""
    if breach or np.isnan(start).any():
        # Values that were typed, or written with few digits, often miss a row by a little.
        held = np.where(program.integer, start, np.nan) if breach else start
        if complete:
            outcome, start = complete(held)
        else:
            outcome, start = _completed(scaling.program, held / scaling.columns, backend, monitor.budget)
            start *= scaling.columns
        if outcome is not Outcome.OPTIMAL or len(scaling.broken_rows(start)):
            why = breach or _obstacle(problem, held, outcome, backend, monitor.budget)
            monitor.note(f"the start is not used: {why}")
            return
        done = f"is infeasible: {breach}; with its integers held, it " if breach else "was completed, and "
    monitor.offer_given(start)
    objective = model.in_own_sense(float(program.cost @ start))
    monitor.note(f"the start {done}has the objective {number(objective)}")


def _breach(problem: Problem, scaling: Scaling, start: Floats) -> str:
    """The first broken row, of those whose variables all have values."""
    program, known = problem.model.program, np.nan_to_num(start)
    broken = scaling.broken_rows(known)
    broken = broken[program.term_sizes(broken, np.isnan(start).astype(float)) == 0]
    if not len(broken):
        return ""
    row = int(broken[0])
    activity = float((program.operator[broken[:1]] @ known)[0])
    excess = max(program.row_lower[row] - activity, activity - program.row_upper[row])
    others = f", and {counted(len(broken) - 1, 'other row')}" if len(broken) > 1 else ""
    return f"it breaks row {row_name(problem.model, row)!r} by {excess:.6g}{others}"


def _obstacle(problem: Problem, held: Floats, outcome: Outcome, backend: Backend, budget: Budget) -> str:
    if outcome is not Outcome.INFEASIBLE:
        return "no values were found for the variables that it leaves open"
    if not problem.model.program.can_expand:
        return "no solution has its values"
    members, _ = find_conflict(problem, held, backend, budget, SHARE_OF_TIME * _allowed(budget))
    return f"it breaks {conflict_text(members)}" if members else "no solution has its values"


def _allowed(budget: Budget) -> float:
    """The seconds that a start may take from the run."""
    return min(_MOST_SECONDS, SHARE_OF_TIME * budget.remaining)


def _completed(program: Program, held: Floats, backend: Backend, budget: Budget) -> tuple[Outcome, Floats]:
    """`OPTIMAL` stands for any completion. The parts that the held values separate are solved apart."""
    values, seconds = np.nan_to_num(held), _allowed(budget)
    shift, deadline = program.matrix @ values, time.monotonic() + seconds
    pieces = _pieces(program, np.flatnonzero(np.isnan(held)))
    failures: list[Outcome] = []

    def complete(piece: tuple[Indices, Indices]) -> None:
        rows, columns = piece
        # A piece that has a solution stops at its share of the time. One without may take the rest.
        due = time.monotonic() + seconds * min(SHARE_OF_TIME**2, budget.workers / len(pieces))
        met: list[Floats] = []

        def is_over() -> bool:
            return bool(failures) or budget.spent() or time.monotonic() > (due if met else deadline)

        def on_progress(_: float, solution: Floats | None) -> None:
            met.extend([] if solution is None else [solution])

        if is_over():
            failures.append(Outcome.LIMIT)
            return
        part = program.restricted(rows, columns)
        mip = backend.mip(part, subproblem=len(pieces) > 1)
        mip.set_row_bounds(np.arange(len(rows)), part.row_lower - shift[rows], part.row_upper - shift[rows])
        limits = Limits(seconds=deadline - time.monotonic(), interrupted=is_over)
        found = mip.solve(MipOptions(limits=limits, gap=GAP, on_progress=on_progress))
        if found.solutions:
            values[columns] = found.solutions[0]
        else:
            failures.append(found.outcome)

    try:
        budget.map(complete, pieces)
    except SolverError:  # A start is only a hint, so the run goes on without it.
        return Outcome.LIMIT, values
    return (failures[0] if failures else Outcome.OPTIMAL), program.rounded(values)


def _pieces(program: Program, free: Indices) -> list[tuple[Indices, Indices]]:
    """The rows and the columns of each group of free variables that shares no row with another."""
    if not len(free):
        return []
    matrix = program.matrix[:, free].tocsr()
    label = linked(matrix.T.tocsr())
    entries = np.bincount(label[matrix.indices], minlength=label.max() + 1)
    piece = np.unique((entries.cumsum() - entries) // _PIECE_ENTRIES, return_inverse=True)[1][label]
    rows = np.flatnonzero(np.diff(matrix.indptr))
    row_piece, count = piece[matrix.indices[matrix.indptr[rows]]], piece.max() + 1
    groups = zip(by_label(row_piece, count), by_label(piece, count), strict=True)
    return [(rows[own_rows], free[own_columns]) for own_rows, own_columns in groups]
