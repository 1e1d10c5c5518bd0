"""Solves an MPS file with one solver alone, at its default settings, and writes the outcome as JSON.

It imports nothing of treecrg, so the process's time and memory are the solver's own.
"""

import argparse
import json
import os
import re
import sys
import tempfile
import time
from pathlib import Path

MODULES = {"highs": "highspy", "scip": "pyscipopt", "cpsat": "ortools"}
_INFINITE = 1e20


class Run:
    """The limits of a run, and its solutions as pairs of seconds and objective."""

    def __init__(self, model: str, seconds: float, gap: float) -> None:
        self.model, self.gap = model, gap
        self.solutions: list[tuple[float, float]] = []
        self._started, self._seconds = time.monotonic(), seconds

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def left(self) -> float:
        """Reading counts, as it does in treecrg's limit."""
        return max(self._seconds - self.elapsed, 0.01)

    def found(self, objective: float) -> None:
        self.solutions.append((self.elapsed, objective))


Outcome = tuple[str, float | None, float | None]
"""The status, the objective and the bound."""


def highs(run: Run) -> Outcome:
    import highspy

    solver = highspy.Highs()
    solver.readModel(run.model)
    solver.setOptionValue("mip_rel_gap", run.gap)
    solver.setOptionValue("time_limit", run.left)
    solver.cbMipImprovingSolution.subscribe(lambda event: run.found(event.data_out.objective_function_value))
    solver.run()
    info, status = solver.getInfo(), solver.modelStatusToString(solver.getModelStatus()).lower()
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    objective = info.objective_function_value if feasible else None
    lp_bound = objective if status == "optimal" else None
    bound = info.mip_dual_bound if info.mip_node_count >= 0 else lp_bound
    return {"time limit reached": "time_limit"}.get(status, status), objective, bound


def scip(run: Run) -> Outcome:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.readProblem(run.model)
    solver.setParams({"limits/gap": run.gap, "limits/time": run.left})
    solver.attachEventHandlerCallback(
        lambda *_: run.found(solver.getSolObjVal(solver.getBestSol())),
        [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND],
    )
    solver.optimize()
    status = {"timelimit": "time_limit", "gaplimit": "optimal"}.get(solver.getStatus(), solver.getStatus())
    return status, solver.getObjVal() if solver.getNSols() else None, solver.getDualbound()


def cpsat(run: Run) -> Outcome:
    from ortools.linear_solver.python import model_builder

    model, solver = model_builder.Model(), model_builder.Solver("sat")
    if not model.import_from_mps_file(run.model):
        return "refused", None, None
    solver.set_solver_specific_parameters(f"relative_gap_limit:{run.gap}")
    solver.set_time_limit_in_seconds(run.left)
    # This interface, which scales fractional data, tells of solutions only in its log.
    solver.enable_output(True)
    with tempfile.TemporaryFile("w+") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
        began, status = run.elapsed, solver.solve(model).name.lower()
        log.seek(0)
        found = re.findall(r"^#\d+ +(\S+)s +best:(\S+)", log.read(), re.MULTILINE)
    run.solutions += [(began + float(seconds), float(value)) for seconds, value in found]
    if status not in ("optimal", "feasible"):
        return {"not_solved": "time_limit"}.get(status, status), None, None
    return {"feasible": "time_limit"}.get(status, status), solver.objective_value, solver.best_objective_bound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=MODULES)
    parser.add_argument("model")
    parser.add_argument("--time-limit", type=float, required=True)
    parser.add_argument("--gap", type=float, required=True)
    parser.add_argument("--json", type=Path, required=True)
    options = parser.parse_args()
    run = Run(options.model, options.time_limit, options.gap)
    status, *values = {"highs": highs, "scip": scip, "cpsat": cpsat}[options.solver](run)
    objective, bound = (None if value is None or abs(value) >= _INFINITE else value for value in values)
    history = [{"seconds": seconds, "objective": value} for seconds, value in run.solutions]
    outcome = {"status": status, "objective": objective, "bound": bound, "history": history}
    options.json.write_text(json.dumps(outcome | {"seconds": run.elapsed}))


if __name__ == "__main__":
    main()
