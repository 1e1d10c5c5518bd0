"""Records and results for the tests of the reports."""

from treecrg.run.result import BlockSummary, Result
from treecrg.runtime.progress import Record, Status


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


def blocks(parents, rows=0, name=""):
    """A root, and a block below each of the parents. Block `i` has `i * rows` generated rows."""
    return tuple(
        BlockSummary(
            name=f"{name}{index}",
            parent=parent,
            variables=9,
            rows=4,
            boundary=3 if index else 0,
            generated_rows=index * rows if index else None,
        )
        for index, parent in enumerate([None, *parents])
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
        "model": "plan",
        "sense": "min",
        "settings": {"method": "auto", "time_limit": None},
        "blocks": (),
        "history": (),
    }
    return Result(**fields | changes)
