"""treecrg as one of Pyomo's solvers, and its result as their `SolverResults`."""

import logging
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from pyomo.common.tee import TeeStream
from pyomo.core import Model, SymbolMap, maximize, minimize
from pyomo.opt import OptSolver, Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from treecrg.adapters.pyomo.suffixes import FILLED, wants_duals
from treecrg.adapters.pyomo.translation import from_model
from treecrg.adapters.translation import Conversion, Translation
from treecrg.errors import InputError, suggestion

_LOGGER = logging.getLogger("pyomo.solvers")
_IDLE_KEYWORDS = ("keepfiles", "solnfile", "solver_io", "symbolic_solver_labels")
"""They concern the files of solvers that run as programs."""
_ENDINGS = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal),
    "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "unbounded": (SolverStatus.warning, TerminationCondition.unbounded),
    "time_limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "memory_limit": (SolverStatus.aborted, TerminationCondition.resourceInterrupt),
    "interrupted": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "stalled": (SolverStatus.warning, TerminationCondition.other),
}


class Solver(OptSolver):  # type: ignore[misc]
    """`options` holds keywords of `treecrg.solve`, and `result` is that of the last solve."""

    def __init__(self, solve: Callable[..., Any], version: str, **keywords: Any) -> None:
        super().__init__(**{"type": "treecrg", **keywords})
        self.result: Any = None
        self._solve = solve
        self._version = (*map(int, re.findall(r"\d+", version)), 0, 0, 0)[:4]
        self._capabilities.linear = self._capabilities.integer = True
        self._capabilities.sos1 = self._capabilities.sos2 = True

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        warmstart: bool = False,
        logfile: str | None = None,
        report_timing: bool = False,
        suffixes: Iterable[str] = (),
        blocks: Any = None,
        **others: Any,
    ) -> Any:
        """Solve the model, and return Pyomo's `SolverResults`. `blocks` is as for `solve_pyomo`."""
        for keyword in others.keys() - set(_IDLE_KEYWORDS):
            known = (*_IDLE_KEYWORDS, *(self.solve.__kwdefaults__ or ()))
            raise InputError(f"unknown keyword {keyword!r}; {suggestion(keyword, known)}")
        settings = {**self.options, **(options or {})}
        settings |= self._options_string_to_dict(options_string)
        if "solver" in settings:  # From SolverFactory("treecrg:scip").
            settings.setdefault("backend", settings.pop("solver"))
        if timelimit is not None:
            settings["time_limit"] = timelimit
        self.result = None
        is_priced = wants_duals(model) or any(name in FILLED for name in suffixes or ())
        conversion = Conversion(partial(from_model, model, blocks=blocks), loads=False, wants_duals=is_priced)
        if warmstart:
            settings.setdefault("initial", _current_values(conversion))
        log = settings.pop("log", False) or tee
        with _copying_output(logfile, log):
            self.result = self._solve(conversion, log=log or logfile is not None, **settings)
        translation = conversion.translation()
        for note in translation.problem.notes if translation and not log else ():
            _LOGGER.warning("treecrg: %s", note)
        if report_timing:
            print(f"      {self.result.seconds:6.2f} seconds required for solver")
        results = _solver_results(self.result, translation)
        if load_solutions and translation and self.result.solution is not None:
            if isinstance(model, Model):
                model.solutions.load_from(results)
            elif translation.load and translation.price:  # A block keeps no solutions.
                translation.load(self.result.status, self.result.solution)
                translation.price(self.result.duals, self.result._reduced_costs)
            results._smap = None
            results.solution.clear()
        return results


def _current_values(conversion: Conversion) -> Iterator[tuple[Any, Any]]:
    """Nothing is read until the model is converted, when it is known which variables it uses."""
    translation = conversion.translation()
    for variable in translation.variables if translation else ():
        if variable.value is not None:
            yield variable, variable.value


@contextmanager
def _copying_output(logfile: str | None, shown: bool) -> Iterator[None]:
    if logfile is None:
        yield
        return
    try:
        file = Path(logfile).open("w", encoding="utf-8")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot write the log: {error.strerror}", logfile) from None
    with file, TeeStream(file, *([sys.stdout] if shown else [])) as both, redirect_stdout(both.STDOUT):
        yield


def _solver_results(result: Any, translation: Translation | None) -> Any:
    """With the solution, if there is one, as `model.solutions.load_from` takes it."""
    results = SolverResults()
    solver = results.solver
    solver.name = "treecrg"
    solver.status, solver.termination_condition = _ENDINGS[result.status]
    solver.termination_message = solver.message = result.reason or str(result.status)
    solver.wallclock_time = solver.time = result.seconds
    results._smap_id = results._smap = None
    if translation is not None:
        _describe(results.problem, translation.problem.model, result)
        if result.solution is not None:
            _add_solution(results, translation, result)
    return results


def _describe(problem: Any, model: Any, result: Any) -> None:
    program, worst = model.program, model.sign * math.inf
    objective = worst if result.objective is None else result.objective
    bound = -worst if result.bound is None else result.bound
    problem.name = model.name or "unknown"
    problem.sense = minimize if model.sense == "min" else maximize
    problem.lower_bound, problem.upper_bound = (bound, objective) if worst > 0 else (objective, bound)
    problem.number_of_objectives = 1
    problem.number_of_constraints, problem.number_of_variables = program.num_rows, program.num_columns
    problem.number_of_binary_variables = int(program.binary.sum())
    problem.number_of_integer_variables = int(program.integer.sum())
    problem.number_of_continuous_variables = int((~program.integer).sum())
    problem.number_of_nonzeros = int(program.matrix.nnz)


def _add_solution(results: Any, translation: Translation, result: Any) -> None:
    solution, symbols = Solution(), SymbolMap()
    solution.status = SolutionStatus.optimal if result.status == "optimal" else SolutionStatus.stoppedByLimit
    solution.gap = None if result.bound is None else abs(result.objective - result.bound)
    solution.objective["__default_objective__"] = {"Value": result.objective}
    named = [(variable, translation.name_of(variable)) for variable in translation.variables]
    symbols.addSymbols(named)
    solution.variable.update((name, {"Value": result.solution[name]}) for _, name in named)
    if result.duals is not None:
        symbols.addSymbols(translation.rows)
        solution.constraint.update((name, {"Dual": result.duals[name]}) for _, name in translation.rows)
        for variable, name in named:
            if not variable.fixed:
                solution.variable[name]["Rc"] = result._reduced_costs[name]
    results.solution.insert(solution)
    results._smap = symbols
