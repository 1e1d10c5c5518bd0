"""One seeded run on a changed model, judged against the optimum of the model as it was first written."""

import math
import tempfile
from functools import lru_cache
from pathlib import Path

import attrs
import numpy as np
from scipy.optimize import Bounds, milp

from tests.instances import as_constraint
from tests.units.changes import changed
from tests.units.models import KINDS
from treecrg import InputError, solve

WAYS = {
    "auto": {},
    "crg": {"method": "crg", "pricing": "kernels"},
    "lshaped": {"method": "lshaped", "pricing": "kernels"},
    "lshaped on the backend": {"method": "lshaped", "pricing": "mip"},
    "monolithic": {"method": "monolithic"},
    "scenario": {"method": "scenario"},
    "paper crg": {"method": "crg", "preset": "paper"},
    "paper lshaped": {"method": "lshaped", "preset": "paper"},
}
SECONDS = 30


def by_highs_alone(problem, presolve=True):
    """The status, and the optimum in the model's own sense."""
    program = problem.model.program
    found = milp(
        program.cost,
        constraints=as_constraint(program),
        integrality=program.integer,
        bounds=Bounds(program.lower, program.upper),
        options={"mip_rel_gap": 0, "presolve": presolve, "time_limit": SECONDS},
    )
    status = {0: "optimal", 2: "infeasible", 3: "unbounded"}.get(found.status, "unknown")
    return status, problem.model.in_own_sense(found.fun) if status == "optimal" else None


@lru_cache(maxsize=64)
def first_model(kind, seed):
    problem = KINDS[kind](seed)
    # SciPy's HiGHS misses an optimum now and then, but not both with presolve and without.
    answers = [by_highs_alone(problem, presolve) for presolve in (False, True)]
    return problem, *min(
        answers, key=lambda found: math.inf if found[1] is None else problem.model.sign * found[1]
    )


@attrs.frozen
class Trial:
    """The model comes from `model_seed` and its changes from `seed`. It stops once after `stop` rounds."""

    kind: str
    model_seed: int
    seed: int
    way: str
    backend: str = "highs"
    workers: int = 1
    stop: int = 0

    def run(self):
        """The outcome: `right`, `unproved`, `misfit` (no star), or what is wrong. Then the last result."""
        first, status, optimum = first_model(self.kind, self.model_seed)
        written, _ = changed(first, np.random.default_rng(self.seed))
        try:
            results = self._results(written.problem())
        except InputError as error:
            if "needs a star" not in str(error):
                raise
            return "misfit", None
        for result in results:
            if flaw := _flaw(first, status, optimum, written, result):
                return flaw, result
        return "right" if results[-1].status == status else "unproved", results[-1]

    def is_solved_by_highs_alone(self):
        first, status, optimum = first_model(self.kind, self.model_seed)
        written, _ = changed(first, np.random.default_rng(self.seed))
        found, value = by_highs_alone(written.problem())
        return found == status and (
            value is None or math.isclose(value / written.factor, optimum, rel_tol=2e-6)
        )

    def _results(self, problem):
        settings = WAYS[self.way] | {"backend": self.backend, "workers": self.workers, "time_limit": SECONDS}
        if not self.stop:
            return [solve(problem, **settings)]
        with tempfile.TemporaryDirectory() as folder:
            settings["checkpoint"] = Path(folder, "checkpoint")
            stopped = solve(problem, progress=lambda record: record.iteration >= self.stop, **settings)
            return [stopped, solve(problem, **settings)]


def _flaw(first, status, optimum, written, result):
    model = first.model
    if result.status in ("optimal", "infeasible", "unbounded") and result.status != status:
        return f"wrong verdict: {result.status.value}, not {status}"
    if result.solution is not None:
        values = written.back @ np.array(list(result.solution.values())) + written.shift
        activity, sizes = model.program.matrix @ values, abs(model.program.matrix) @ np.abs(values)
        excess = np.maximum(model.program.row_lower - activity, activity - model.program.row_upper)
        if (excess > 1e-5 * np.maximum(sizes, 1)).any():
            return f"wrong solution: it misses a row by {excess.max():g}"
    if optimum is None:
        return "wrong bound: there is none" if status == "unbounded" and result.bound is not None else ""
    slack = 2e-6 * max(abs(optimum), 1)
    for state in (*result.history, result):
        if state.bound is not None and model.sign * (state.bound / written.factor - optimum) > slack:
            return f"wrong bound: {state.bound / written.factor!r} for {optimum!r}"
        if state.objective is not None and model.sign * (optimum - state.objective / written.factor) > slack:
            return f"wrong value: {state.objective / written.factor!r} beats {optimum!r}"
    if result.status == "optimal" and abs(result.objective / written.factor - optimum) > slack:
        return f"wrong optimum: {result.objective / written.factor!r} for {optimum!r}"
    return ""
