"""What the log says, apart from how it is drawn."""

from collections import Counter

from treecrg.formats.display import counted, listed, number, percentage, printable
from treecrg.model.problem import Problem
from treecrg.run.config import as_used
from treecrg.run.planning import Plan
from treecrg.run.result import Result
from treecrg.run.settings import Settings
from treecrg.runtime.progress import Record, Status

LABEL_WIDTH = 13
COLUMNS = {
    "round": 5,
    "step": 10,
    "estimate": 10,
    "bound": 11,
    "objective": 11,
    "gap": 7,
    "columns": 7,
    "rows": 5,
    "time": 6,
}
"""The width of each column of the progress table. With their spaces they come to 80."""

_PROOFS = {
    "converged": "no column or row is left to add",
    "gap_closed": "the gap is closed",
    "integer_gap_closed": "the rounded bound closes the gap",
    "enumerated": "enumeration left no better solution",
}


def heading_cells() -> dict[str, str]:
    return _aligned({name: name for name in COLUMNS})


def record_cells(record: Record) -> dict[str, str]:
    cells = {
        "round": str(record.iteration),
        "step": printable(record.step),
        "estimate": _fitted(record.estimate, COLUMNS["estimate"]),
        "bound": _fitted(record.bound, COLUMNS["bound"]),
        "objective": _fitted(record.objective, COLUMNS["objective"]),
        "gap": percentage(record.gap),
        "columns": str(record.columns),
        "rows": str(record.rows),
        "time": f"{record.seconds:.{1 if record.seconds < 1000 else 0}f}s",
    }
    return _aligned(cells)


def summary(result: Result) -> dict[str, str]:
    """The footer's lines by label, without the time by phase."""
    reason = _PROOFS.get(result.reason, result.reason) if result.status is Status.OPTIMAL else result.reason
    lines = {
        "status": f"{result.status.value} ({reason})" if reason else result.status.value,
        "objective": number(result.objective, 12),
        "bound": number(result.bound, 12),
        "gap": percentage(result.gap),
    }
    if result.first_stage is not None:
        taken = (f"{name} = {number(value)}" for name, value in result.first_stage.items() if value)
        lines["first stage"] = listed(taken) or "all zero"
    return lines | {"time": f"{result.seconds:.2f} s"}


def phases(result: Result) -> dict[str, float]:
    """The phases that took a visible time, the longest first."""
    longest_first = sorted(result.phases.items(), key=lambda phase: -phase[1])
    return {printable(name): seconds for name, seconds in longest_first if seconds >= 0.005}


def _fitted(value: float | None, width: int) -> str:
    texts = (number(value, digits) for digits in range(9, 0, -1))
    return next(text for text in texts if len(text) <= width)


def _aligned(cells: dict[str, str]) -> dict[str, str]:
    return {name: (str.ljust if name == "step" else str.rjust)(cells[name], COLUMNS[name]) for name in cells}


def header(problem: Problem, settings: Settings, plan: Plan | None) -> dict[str, str]:
    model, program = problem.model, problem.model.program
    sizes = f"{counted(program.num_columns, 'variable')}, {counted(program.num_rows, 'row')}"
    facts = {"model": f"{model.name or 'unnamed'}: {model.sense}imise, {sizes}"}
    if plan is not None and len(boundaries := plan.outline.boundaries) > 1:
        facts["blocks"] = f"{len(boundaries):,}, sharing up to {boundaries.max():,} on an edge"
    facts["method"] = "monolithic: as asked" if plan is None else f"{plan.method}: {plan.reason}"
    if plan is not None and plan.is_automatic and not plan.runs_alone:
        beside = ["the backend alone"] * (plan.method != "monolithic")
        if plan.has_heuristics:
            beside.append(f"rounding and windows on {len(plan.given.nodes):,} blocks")
        facts |= {"beside it": f"{', and '.join(beside)}; they share solutions and bounds"} if beside else {}
    if plan is not None and plan.method == "crg":
        facts["preset"] = f"{settings.preset}, encoding {as_used(settings)['encoding']}"
        kinds = Counter(plan.pricers).most_common()
        facts["pricing"] = listed((f"{kind} ({counted(count, 'block')})" for kind, count in kinds), 4)
    roles = {role: settings.backend_for(role) for role in ("master", "pricing", "separation")}
    others = "".join(f", {name} for {role}" for role, name in roles.items() if name != settings.backend)
    facts["backend"] = f"{settings.backend}{others}; {counted(settings.threads, 'worker')}"
    return facts
