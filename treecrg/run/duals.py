"""The duals of a run: checked, put in the user's terms, and found by a second solve where it has none."""

from contextlib import suppress
from pathlib import Path

import attrs
import numpy as np

from treecrg.analysis.integers import integers_held
from treecrg.certificates.writing import certify_by_duals
from treecrg.errors import SolverError
from treecrg.model.granularity import gap_floor
from treecrg.model.model import Model
from treecrg.model.substitution import cancelled
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import FEASIBILITY
from treecrg.presolve.presolved import Presolved
from treecrg.run.deferred import NamedValues
from treecrg.run.measures import Share, Solve, plain
from treecrg.run.result import Result
from treecrg.run.settings import Settings
from treecrg.run.transformed import TransformedModel
from treecrg.runtime.budget import Budget
from treecrg.runtime.monitor import Monitor
from treecrg.runtime.progress import Status


def with_own_duals(result: Result, given: Model, monitor: Monitor) -> Result:
    """With the duals that a linear program's method has offered, if they prove its solution optimal."""
    if not monitor.wants_duals or result.status is not Status.OPTIMAL:
        return result
    presolved, zeros = monitor.presolved, np.zeros(monitor.model.program.num_rows)
    enough = presolved.cost(monitor.incumbent - FEASIBILITY * monitor.magnitude)
    # Zeros are the duals where the variables' own bounds have closed the gap.
    for offer in [zeros] if monitor.duals is None else [monitor.duals, zeros]:
        bound, duals, reduced = _priced(presolved, presolved.duals(offer), monitor.solution)
        if bound >= enough:
            return attrs.evolve(
                result,
                duals=NamedValues(given.rows, given.sign * duals[: len(given.rows)] + 0.0),
                reduced_costs=NamedValues(
                    given.variables, given.sign * reduced[: len(given.variables)] + 0.0
                ),
            )
    return result


def with_duals(
    result: Result, transformed: TransformedModel, settings: Settings, budget: Budget, solve: Solve
) -> Result:
    """If the result lacks duals, those of the linear program that is left once its integers are held."""
    if result._duals is not None or (solution := result._solution) is None:
        return result
    is_mixed, why = transformed.given.model.program.integer.any(), "the run ended first"
    if result.status is Status.OPTIMAL or (is_mixed and result.status in (Status.TIME_LIMIT, Status.STALLED)):
        values = solution.numbers if isinstance(solution, NamedValues) else np.array([*solution.values()])
        problem, fixed = integers_held(transformed.given, values, transformed.fixed)
        held = TransformedModel.holding(problem, fixed, transformed.risk)
        for method in ("auto", "monolithic"):
            with suppress(SolverError):
                if not budget.spent():
                    wanted = attrs.evolve(plain(settings), method=method, duals=True)
                    if (other := solve(held, wanted, Share(budget, 1)))._duals is not None:
                        return _joined(result, other, problem.model)
                    if other.status in (Status.INTERRUPTED, Status.MEMORY_LIMIT):
                        break
        else:
            why = why if budget.spent() else "none that were found prove the solution; try another backend"
    return attrs.evolve(result, notes=(*result.notes, f"there are no duals: {why}"))


def certified(result: Result, model: Model, path: Path) -> Result:
    """Writes a linear program's certificate. A note says what it proves, or why there is none."""
    bound = None
    if result.solution is not None and result.duals is not None:
        bound, note = certify_by_duals(model, result.solution, result.duals, path)
    elif result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        note = f"no certificate was written: there is none for an {result.status.value} model"
    else:
        note = "no certificate was written: that of a linear program is its duals, and the run has none"
    return attrs.evolve(result, certified_bound=bound, notes=(*result.notes, note))


def _priced(presolved: Presolved, duals: Floats, values: Floats) -> tuple[float, Floats, Floats]:
    """The duals' objective within a box around the solution, the duals in use, and the reduced costs.

    The box stands in for missing bounds, so a reduced cost of the wrong sign lowers the objective. Bounds
    that the rows imply would hide it: the objective would be a true bound, and the duals no prices.
    """
    program = presolved.given.model.program
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals, sides = (np.where(np.isfinite(sides), each, 0.0) for each in (duals, sides))
    reduced, sizes, row = program.cost.copy(), np.abs(program.cost), 0
    for piece in program.staged.pieces() if program.staged else [program.matrix]:
        terms = piece.data * duals[row : (row := row + piece.shape[0])].repeat(np.diff(piece.indptr))
        np.subtract.at(reduced, piece.indices, terms)
        np.add.at(sizes, piece.indices, np.abs(terms))
    reach = np.copysign(np.abs(values) + presolved.column_units, reduced)
    bound = reduced @ np.clip(values - reach, program.lower, program.upper) + duals @ sides
    return float(bound), duals, cancelled(reduced, sizes)


def _joined(result: Result, other: Result, model: Model) -> Result:
    """The duals come with the solution that they price, if that is the better one."""
    result, sign = attrs.evolve(result, duals=other._duals, reduced_costs=other._reduced_costs), model.sign
    assert result.objective is not None and other.objective is not None
    if sign * other.objective >= sign * result.objective:
        return result
    bound = None if result.bound is None else sign * min(sign * result.bound, sign * other.objective)
    size = max(abs(other.objective), gap_floor(model.program))
    return attrs.evolve(
        result,
        objective=other.objective,
        bound=bound,
        gap=None if bound is None else abs(other.objective - bound) / size,
        solution=other._solution,
        first_stage=other.first_stage,
        scenarios=other._scenarios,
    )
