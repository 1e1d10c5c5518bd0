"""A result as Pyomo's `SolverResults`."""

import math
from typing import Any

from pyomo.core import Model, SymbolMap, maximize, minimize
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from treecrg.adapters.translation import Translation

_ENDINGS = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal),
    "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "unbounded": (SolverStatus.warning, TerminationCondition.unbounded),
    "time_limit": (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    "memory_limit": (SolverStatus.aborted, TerminationCondition.resourceInterrupt),
    "interrupted": (SolverStatus.aborted, TerminationCondition.userInterrupt),
    "stalled": (SolverStatus.warning, TerminationCondition.other),
}


def solver_results(result: Any, translation: Translation | None) -> Any:
    """With the solution, if there is one, as `model.solutions.load_from` takes it."""
    results = SolverResults()
    solver = results.solver
    solver.name = "treecrg"
    solver.status, solver.termination_condition = _ENDINGS[result.status]
    solver.termination_message = solver.message = result.reason or str(result.status)
    solver.wallclock_time = solver.time = result.seconds
    results._smap_id = results._smap = None
    if translation is not None:
        _describe(results.problem, translation, result)
        if result.solution is not None:
            _add_solution(results, translation, result)
    return results


def load_into(model: Any, results: Any, translation: Translation, result: Any) -> None:
    """Move the solution from the results into the model."""
    if isinstance(model, Model):
        model.solutions.load_from(results)
    elif translation.load:  # A block keeps no solutions.
        translation.load(result.status, result.solution)
    results._smap = None
    results.solution.clear()


def _describe(problem: Any, translation: Translation, result: Any) -> None:
    model = translation.problem.model
    program, worst = model.program, model.sign * math.inf
    objective = worst if result.objective is None else result.objective
    bound = -worst if result.bound is None else result.bound
    problem.name = model.name or "unknown"
    problem.sense = minimize if model.sense == "min" else maximize
    problem.lower_bound, problem.upper_bound = (
        (bound, objective) if model.sense == "min" else (objective, bound)
    )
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
    results.solution.insert(solution)
    results._smap = symbols
