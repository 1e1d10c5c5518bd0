"""Gurobi, through gurobipy."""

import math
import signal
import threading
from contextlib import nullcontext
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from treecrg.backends.adapter import Adapter
from treecrg.backends.engine import INFINITE, Engine, LpEngine, MipEngine, Search, Tuning, unsolved
from treecrg.backends.watch import Progress, Watch, guarding
from treecrg.core.backend import LpSolution, MipSolution, Outcome
from treecrg.errors import SolverError
from treecrg.model.arrays import Floats, Indices
from treecrg.model.program import Program

_OUTCOMES = {
    GRB.OPTIMAL: Outcome.OPTIMAL,
    GRB.INFEASIBLE: Outcome.INFEASIBLE,
    GRB.CUTOFF: Outcome.INFEASIBLE,
    GRB.UNBOUNDED: Outcome.UNBOUNDED,
    GRB.INF_OR_UNBD: Outcome.UNBOUNDED,
    GRB.TIME_LIMIT: Outcome.LIMIT,
    GRB.NODE_LIMIT: Outcome.LIMIT,
    GRB.INTERRUPTED: Outcome.LIMIT,
}


class _Seat:
    """An environment, which only the thread that holds its lock may use.

    There are as many as there have been solves at once. A model whose seat is taken is built on another.
    """

    def __init__(self) -> None:
        try:
            self.env = gurobipy.Env(params={"OutputFlag": 0})
        except gurobipy.GurobiError as error:
            raise SolverError(f"Gurobi could not start: {error}; check its licence") from error
        self.lock = threading.Lock()
        self.abandoned: list[Any] = []

    def leave(self) -> None:
        while self.abandoned:
            self.abandoned.pop().dispose()
        self.lock.release()


_seats: list[_Seat] = []


def _take_seat() -> _Seat:
    for seat in _seats:
        if seat.lock.acquire(blocking=False):
            return seat
    seat = _Seat()
    seat.lock.acquire()
    _seats.append(seat)
    return seat


def _one_sided(lower: Floats, upper: Floats) -> tuple[Any, Floats, Indices]:
    """Senses and right-hand sides, and the rows whose lower side needs a second constraint."""
    below, above = lower > -INFINITE, upper < INFINITE
    senses = np.where(lower == upper, "=", np.where(below & ~above, ">", "<"))
    return senses, np.where(below & ~above, lower, upper), np.flatnonzero(below & above & (lower != upper))


class _Model(Engine):
    def __init__(self, program: Program) -> None:
        self._model: Any = None
        self._seat = _take_seat()
        try:
            self._model = gurobipy.Model(env=self._seat.env)
            self._parameters: dict[str, object] = {}
            kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
            columns = self._model.addMVar(len(kinds), program.lower, program.upper, program.cost, kinds)
            self._columns: list[Any] = columns.tolist()
            self._rows: list[Any] = []
            self._floors: dict[int, Any] = {}
            """A second constraint for the lower side of each row that has had two different ones."""
            if program.num_rows:
                self.add_rows(program.matrix, program.row_lower, program.row_upper)
        except BaseException:
            self.release()
            raise

    def __del__(self) -> None:
        # Any thread may collect this object, but only the seat's holder may free its model.
        if self._model is not None:
            self._seat.abandoned.append(self._model)
            if self.acquire():
                self.release()

    def acquire(self) -> bool:
        return self._seat.lock.acquire(blocking=False)

    def release(self) -> None:
        self._seat.leave()

    def set_cost(self, columns: Indices, cost: Floats) -> None:
        self._model.setAttr("Obj", [self._columns[index] for index in columns.tolist()], cost.tolist())

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        chosen = [self._columns[index] for index in columns.tolist()]
        self._model.setAttr("LB", chosen, lower.tolist())
        self._model.setAttr("UB", chosen, upper.tolist())

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        model, indices = self._model, rows.tolist()
        senses, sides, ranged = _one_sided(lower, upper)
        chosen = [self._rows[index] for index in indices]
        model.setAttr("Sense", chosen, senses.tolist())
        model.setAttr("RHS", chosen, sides.tolist())
        for index in self._floors.keys() & indices:
            self._floors[index].RHS = -math.inf
        for index, side in zip(rows[ranged].tolist(), lower[ranged].tolist(), strict=True):
            if index in self._floors:
                self._floors[index].RHS = side
            else:
                self._floors[index] = model.addLConstr(model.getRow(self._rows[index]), ">", side)
        if len(ranged):
            model.update()

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        model, first = self._model, len(self._rows)
        senses, sides, ranged = _one_sided(lower, upper)
        self._rows += model.addMConstr(matrix, self._columns, senses, sides).tolist()
        if len(ranged):
            floors = model.addMConstr(matrix[ranged], self._columns, ">", lower[ranged]).tolist()
            self._floors.update(zip((first + ranged).tolist(), floors, strict=True))
        model.update()

    def _set(self, parameter: str, value: object) -> None:
        if self._parameters.get(parameter) != value:
            self._model.setParam(parameter, value)
            self._parameters[parameter] = value

    def _optimize(self, watch: Watch, callback: Any = None) -> Outcome:
        model = self._model
        self._set("TimeLimit", watch.seconds)
        try:
            with guarding(watch, model.terminate) if watch.interruptible or callback else nullcontext():
                model.optimize(callback)
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise SolverError(
                    f"a model of {model.NumVars} variables and {model.NumConstrs} rows is too large for the "
                    "Gurobi licence that comes with pip, which allows 2000 of each; install a full licence, "
                    "or use the highs or scip backend"
                ) from error
            raise SolverError(f"Gurobi failed: {error}") from error
        status = model.Status
        if status == GRB.INTERRUPTED and not watch.stopped():
            # On the main thread Gurobi takes Ctrl-C for itself.
            signal.raise_signal(signal.SIGINT)
        if status not in _OUTCOMES:
            raise SolverError(f"Gurobi failed with the status {status}")
        return _OUTCOMES[status]


class GurobiLp(_Model, LpEngine):
    def add_columns(self, matrix: sparse.csc_array, lower: Floats, upper: Floats) -> None:
        for new, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
            span = slice(matrix.indptr[new], matrix.indptr[new + 1])
            rows, values = matrix.indices[span].tolist(), matrix.data[span].tolist()
            column = gurobipy.Column(values, [self._rows[row] for row in rows])
            for row, value in zip(rows, values, strict=True):
                if row in self._floors:
                    column.addTerms(value, self._floors[row])
            self._columns.append(self._model.addVar(low, high, column=column))
        self._model.update()

    def delete_columns(self, columns: Indices) -> None:
        self._model.remove([self._columns.pop(index) for index in reversed(columns.tolist())])
        self._model.update()

    def delete_rows(self, rows: Indices) -> None:
        indices = rows.tolist()
        self._model.remove([self._floors.pop(index) for index in self._floors.keys() & indices])
        self._model.remove([self._rows.pop(index) for index in reversed(indices)])
        self._floors = {row - int(rows.searchsorted(row)): floor for row, floor in self._floors.items()}
        self._model.update()

    def solve(self, watch: Watch, *, rescue: bool) -> LpSolution:
        model = self._model
        self._set("Threads", 1)
        self._set("FeasibilityTol", 1e-7)
        self._set("OptimalityTol", 1e-7)
        self._set("NumericFocus", 3 if rescue else 0)
        outcome = self._optimize(watch)
        if outcome is not Outcome.OPTIMAL:
            return unsolved(outcome)
        duals = np.array(model.getAttr("Pi", self._rows), dtype=float)
        if self._floors:
            duals[list(self._floors)] += model.getAttr("Pi", list(self._floors.values()))
        primal = np.array(model.getAttr("X", self._columns))
        return LpSolution(outcome=outcome, value=model.ObjVal, primal=primal, duals=duals)


class GurobiMip(_Model, MipEngine):
    def __init__(self, program: Program, tuning: Tuning) -> None:
        super().__init__(program)
        self._tuning = tuning

    def solve(self, search: Search) -> MipSolution:
        model, progress = self._model, search.progress
        self._configure(search)
        callback = None if progress is None else lambda _, where: self._report(progress, where)
        outcome = self._optimize(search.watch, callback)
        if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
            return MipSolution(outcome=outcome, bound=unsolved(outcome).value, solutions=[])
        solutions = [np.array(model.getAttr("X", self._columns))] if model.SolCount else []
        for number in range(1, min(model.SolCount, search.solutions)):
            self._set("SolutionNumber", number)
            solutions.append(np.array(model.getAttr(_POOL_VALUES, self._columns)))
        # Gurobi has no bound to show if it is stopped before it starts.
        bound = getattr(model, "ObjBound", -math.inf)
        return MipSolution(
            outcome=outcome, bound=bound if bound > -INFINITE else -math.inf, solutions=solutions
        )

    def _configure(self, search: Search) -> None:
        # Otherwise Gurobi would resume the last search, with that one's cutoff and start.
        self._model.update()
        self._model.reset(1)
        self._set("Threads", self._tuning.threads)
        self._set("Seed", self._tuning.seed % GRB.MAXINT)
        self._set("NodeLimit", math.inf if search.watch.nodes is None else search.watch.nodes)
        self._set("Cutoff", search.cutoff)
        self._set("MIPGap", search.gap)
        self._set("MIPGapAbs", search.absolute_gap)
        self._set("PoolSolutions", max(search.solutions, 10))
        self._set("IntFeasTol", min(search.tolerance, 1e-5))
        self._set("FeasibilityTol", min(search.tolerance, 1e-6))
        self._set("IntegralityFocus", int(search.tolerance < math.inf))
        if search.start is not None:
            self._model.setAttr("Start", self._columns, search.start.tolist())

    def _report(self, progress: Progress, where: int) -> None:
        model, ask = self._model, GRB.Callback
        if where == ask.MIP and progress.due():
            progress.report(model.cbGet(ask.MIP_OBJBND))
        elif where == ask.MIPSOL and model.cbGet(ask.MIPSOL_OBJ) <= model.cbGet(ask.MIPSOL_OBJBST):
            progress.report(model.cbGet(ask.MIPSOL_OBJBND), np.array(model.cbGetSolution(self._columns)))


_VERSION = gurobipy.gurobi.version()
_POOL_VALUES = "PoolNX" if _VERSION[0] >= 13 else "Xn"

BACKEND = Adapter(
    name="gurobi", version=".".join(map(str, _VERSION)), lp_engine=GurobiLp, mip_engine=GurobiMip
)
