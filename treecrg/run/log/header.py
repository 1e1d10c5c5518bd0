"""The facts that open the log of a run."""

from collections import Counter

from treecrg.formats.display import counted, listed
from treecrg.model.problem import Problem
from treecrg.run.config import as_used
from treecrg.run.planning import Plan
from treecrg.run.settings import Settings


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
