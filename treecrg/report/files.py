"""The JSON result and the solution file. docs/results.md describes both."""

import json

from treecrg.formats.display import MISSING, exact
from treecrg.formats.solution import SOLUTION_FORMAT_VERSION
from treecrg.report.markup import short_name
from treecrg.run.result import Result


def json_text(result: Result) -> str:
    return json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"


def solution_text(result: Result) -> str:
    """Every variable of the model, with digits enough to read back the same numbers."""
    assert result.solution is not None
    # SCIP and Gurobi skip comments. HiGHS skips exactly six lines, and then wants the number of columns.
    header = [
        f"# treecrg solution, format {SOLUTION_FORMAT_VERSION}",
        f"# Model = {short_name(result.model, has_room=True) or MISSING}",
        f"# Status = {result.status.value}",
        f"# Objective value = {exact(result.objective)}",
        f"# Bound = {exact(result.bound)}",
        f"# Gap = {exact(result.gap)}",
        f"# Columns {len(result.solution)}",
    ]
    values = (f"{name} {exact(value)}" for name, value in result.solution.items())
    return "\n".join([*header, *values]) + "\n"
