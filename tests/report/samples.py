"""Records and results for the tests of the reports."""

from treecrg.core.result import Record, Result, Status


def record(iteration, seconds, bound=10.0, objective=20.0):
    return Record(
        iteration=iteration,
        seconds=seconds,
        step="simplex",
        estimate=None,
        bound=bound,
        objective=objective,
        gap=0.5,
        columns=7,
        rows=3,
    )


def result(**changes):
    fields = {
        "status": Status.OPTIMAL,
        "objective": 3.5,
        "bound": 3.5,
        "gap": 0.0,
        "seconds": 2.0,
        "method": "crg",
        "reason": "gap_closed",
        "solution": {},
        "first_stage": None,
        "iterations": 0,
        "columns": 0,
        "rows": 0,
        "phases": {"master": 0.5, "pricing": 1.25, "start": 0.0001},
        "notes": (),
        "versions": {},
        "history": (),
    }
    return Result(**fields | changes)
