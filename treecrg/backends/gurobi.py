"""Gurobi, through gurobipy."""

import math
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

import attrs
import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from treecrg.backends import Adapter
from treecrg.backends.engine import LP_TOLERANCE, Engine, LpEngine, MipEngine, MipRequest, Tuning, unsolved
from treecrg.backends.options import GAP, LIMIT, MEMORY, TIME, UNSOUND, Parameters, Value
from treecrg.backends.protocol import Basis, LpSolution, MipSolution, Outcome, Status
from treecrg.backends.seats import SEATS
from treecrg.backends.watch import Progress, Watch, guarding
from treecrg.errors import InputError, SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE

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
_STATUSES = np.array([GRB.NONBASIC_LOWER, GRB.BASIC, GRB.NONBASIC_UPPER, GRB.SUPERBASIC])
"""In the order of `Status`."""


def _start() -> Any:
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise SolverError(f"Gurobi could not start: {error}; check its licence") from error


@contextmanager
def _scratch(environment: Any) -> Iterator[Any]:
    """An empty model, to ask about parameters."""
    seat = SEATS.take(_start, environment)
    try:
        with gurobipy.Model(env=seat.environment) as model:
            model.setParam("OutputFlag", 0)
            yield model
    finally:
        SEATS.leave(seat)


def _unsafe(model: Any) -> Iterator[tuple[str, Value, str]]:
    """Each refused parameter that `gurobi.env` or the user's environment has set: its default, and why."""
    for name in _NAMES:
        if name not in _OF_THE_ENVIRONMENT:
            _, _, value, _, _, default = model.getParamInfo(name)
            if value != default and (reason := _PARAMETERS.objection(name, value)):
                yield name, default, reason


def _one_sided(lower: Floats, upper: Floats) -> tuple[Any, Floats, Indices]:
    """Senses and right-hand sides, and the rows whose lower side needs a second constraint."""
    below, above = lower > -INFINITE, upper < INFINITE
    senses = np.where(lower == upper, "=", np.where(below & ~above, ">", "<"))
    return senses, np.where(below & ~above, lower, upper), np.flatnonzero(below & above & (lower != upper))


class _Model(Engine):
    def __init__(self, program: Program, tuning: Tuning, environment: Any = None) -> None:
        self._model: Any = None
        self._tuning = tuning
        self._seat = seat = SEATS.take(_start, environment)
        try:
            self._model = gurobipy.Model(env=seat.environment)
            seat.models[id(self._model)] = self._model
            self._parameters: dict[str, object] = {}
            self._set({"OutputFlag": 0})
            if seat.overrides is None:
                seat.overrides = {name: default for name, default, _ in _unsafe(self._model)}
            self._set(seat.overrides)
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
            if self._seat.lock.acquire(blocking=False):
                self.release()

    def acquire(self) -> bool:
        if not self._seat.lock.acquire(blocking=self._seat.borrowed):
            return False
        held = id(self._model) in self._seat.models
        if not held:
            self.release()
        return held

    def release(self) -> None:
        SEATS.leave(self._seat)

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

    def _set(self, parameters: Mapping[str, object]) -> None:
        for parameter, value in parameters.items():
            if self._parameters.get(parameter) != value:
                self._model.setParam(parameter, value)
                self._parameters[parameter] = value

    def _optimize(self, watch: Watch, callback: Any = None) -> Outcome:
        model = self._model
        self._set({"TimeLimit": watch.seconds})
        try:
            with guarding(watch, model.terminate) if watch.interruptible or callback else nullcontext():
                if _VERSION[0] >= 14 or threading.current_thread() is threading.main_thread():
                    model.optimize(callback)
                else:
                    # Before version 14, `optimize` takes Ctrl-C on any thread; two at once keep it for good.
                    model.optimizeAsync(callback)
                    model.sync()
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.OUT_OF_MEMORY:
                raise MemoryError from error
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
    def add_columns(self, matrix: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats) -> None:
        for new, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
            span = slice(matrix.indptr[new], matrix.indptr[new + 1])
            rows, values = matrix.indices[span].tolist(), matrix.data[span].tolist()
            column = gurobipy.Column(values, [self._rows[row] for row in rows])
            for row, value in zip(rows, values, strict=True):
                if row in self._floors:
                    column.addTerms(value, self._floors[row])
            self._columns.append(self._model.addVar(low, high, float(cost[new]), column=column))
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
        ours: dict[str, Value] = {"Threads": self._tuning.threads, "InfUnbdInfo": 1}
        ours |= dict.fromkeys(("FeasibilityTol", "OptimalityTol"), LP_TOLERANCE)
        self._set({**ours, **({"NumericFocus": 3} if rescue else self._tuning.options)})
        outcome = self._optimize(watch)
        if outcome is Outcome.INFEASIBLE:
            with suppress(gurobipy.GurobiError):
                return unsolved(outcome, -self._of_rows("FarkasDual"))
        if outcome is not Outcome.OPTIMAL:
            return unsolved(outcome)
        primal = np.array(model.getAttr("X", self._columns))
        return LpSolution(outcome=outcome, value=model.ObjVal, primal=primal, duals=self._of_rows("Pi"))

    def basis(self) -> Basis | None:
        model = self._model
        try:
            held, tight = np.array(model.getAttr("VBasis", self._columns)), self._of_rows("CBasis") != 0
        except gurobipy.GurobiError:
            return None
        below = np.array(model.getAttr("Sense", self._rows), dtype=str) != "<"
        below[list(self._floors)] |= np.array(model.getAttr("CBasis", list(self._floors.values()))) != 0
        rows = np.select([~tight, below], [Status.BASIC, Status.LOWER], Status.UPPER)
        return Basis((held[:, None] == _STATUSES).argmax(axis=1), rows)

    def set_basis(self, basis: Basis) -> None:
        model = self._model
        model.update()
        rows = np.where(basis.rows == Status.BASIC, GRB.BASIC, GRB.NONBASIC_LOWER)
        for row, floor in self._floors.items():
            floor.CBasis = GRB.BASIC
            if basis.rows[row] == Status.LOWER and floor.RHS > -INFINITE:
                floor.CBasis, rows[row] = GRB.NONBASIC_LOWER, GRB.BASIC
        model.setAttr("VBasis", self._columns, _STATUSES[basis.columns].tolist())
        model.setAttr("CBasis", self._rows, rows.tolist())

    def _of_rows(self, attribute: str) -> Floats:
        """Summed over the two constraints of a row that has two."""
        values = np.array(self._model.getAttr(attribute, self._rows), dtype=float)
        if self._floors:
            values[list(self._floors)] += self._model.getAttr(attribute, list(self._floors.values()))
        return values


class GurobiMip(_Model, MipEngine):
    def solve(self, request: MipRequest) -> MipSolution:
        model, progress = self._model, request.progress
        self._configure(request)
        callback = None if progress is None else lambda _, where: self._report(progress, where)
        outcome = self._optimize(request.watch, callback)
        if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
            return MipSolution(outcome=outcome, bound=unsolved(outcome).value)
        solutions = [np.array(model.getAttr("X", self._columns))] if model.SolCount else []
        for number in range(1, min(model.SolCount, request.solutions)):
            self._set({"SolutionNumber": number})
            solutions.append(np.array(model.getAttr("PoolNX", self._columns)))
        # Gurobi has no bound to show if it is stopped before it starts.
        bound = shown if (shown := getattr(model, "ObjBound", -math.inf)) > -INFINITE else -math.inf
        return MipSolution(outcome=outcome, bound=bound, solutions=solutions)

    def _configure(self, request: MipRequest) -> None:
        # Otherwise Gurobi would resume the last search, with that one's cutoff and start.
        self._model.update()
        self._model.reset(1)
        tuning, focus, nodes = self._tuning, int(request.tolerance < FEASIBILITY), request.watch.nodes
        ours = {"Threads": tuning.threads, "Seed": tuning.seed % GRB.MAXINT, "IntegralityFocus": focus}
        self._set({**ours, **tuning.options})
        self._set({"NodeLimit": math.inf if nodes is None else nodes, "Cutoff": request.cutoff})
        self._set({"MIPGap": request.gap, "MIPGapAbs": request.absolute_gap})
        self._set({"PoolSolutions": max(request.solutions, 10)})
        for name in ("IntFeasTol", "FeasibilityTol"):
            self._set({name: tuning.tolerance(name, request.tolerance)})
        if request.start is not None:
            self._model.setAttr("Start", self._columns, request.start.tolist())

    def _report(self, progress: Progress, where: int) -> None:
        model, ask = self._model, GRB.Callback
        if where == ask.MIP and progress.due():
            progress.report(model.cbGet(ask.MIP_OBJBND))
        elif where == ask.MIPNODE and (hint := progress.hint()) is not None:
            model.cbSetSolution(self._columns, hint.tolist())
        elif where == ask.MIPSOL and model.cbGet(ask.MIPSOL_OBJ) <= model.cbGet(ask.MIPSOL_OBJBST):
            progress.report(model.cbGet(ask.MIPSOL_OBJBND), np.array(model.cbGetSolution(self._columns)))


_VERSION = gurobipy.gurobi.version()

_NAMES = [name for name in dir(GRB.Param) if not (name.startswith("_") or name.islower())]
_OF_THE_ENVIRONMENT = tuple(
    name
    for name in _NAMES
    if name.startswith(("CS", "Cloud", "WLS", "Server", "Worker", "ComputeServer", "TokenServer"))
    or name in ("LicenseID", "JobID", "TSPort", "UserName", "MemLimit", "ThreadLimit", "Record")
)


def _kinds(environment: Any) -> dict[str, type]:
    with _scratch(environment) as model:
        return {name: str if name in _OF_THE_ENVIRONMENT else model.getParamInfo(name)[1] for name in _NAMES}


def _accepts(environment: Any, name: str, value: Value) -> bool:
    """Gurobi itself would move a number into its range."""
    with _scratch(environment) as model:
        _, _, _, least, most, _ = model.getParamInfo(name)
    return isinstance(value, str) or least <= value <= most


def _environment_notes(environment: Any) -> list[str]:
    source = "gurobi.env" if environment is None else "the Gurobi environment"
    with _scratch(environment) as model:
        return [f"{name} from {source} is ignored: {reason}" for name, _, reason in _unsafe(model)]


_PARAMETERS = Parameters(
    kinds=partial(_kinds, None),
    accepts=partial(_accepts, None),
    refused={
        "it belongs to an environment; set it in gurobi.env, or in an environment of your own": (
            _OF_THE_ENVIRONMENT
        ),
        GAP: ("MIPGap*",),
        TIME: ("TimeLimit", "WorkLimit"),
        MEMORY: ("SoftMemLimit",),
        LIMIT: ("NodeLimit", "SolutionLimit", "IterationLimit", "*IterLimit", "Best*Stop", "Cutoff"),
        UNSOUND: ("Crossover", "SolutionTarget", "OptimalityTarget", "UpdateMode", "*Number", "Pool*"),
    },
    tolerances={"IntFeasTol": 1e-5, "FeasibilityTol": 1e-6, "OptimalityTol": 1e-6, "BarConvTol": 1e-8},
    whole_only=(
        "Threads",
        "Concurrent*",
        "Distributed*",
        "NoRel*",
        "OutputFlag",
        "Log*",
        "*File",
        "SolFiles",
    ),
)


class _Gurobi(Adapter):
    def in_environment(self, environment: object) -> Adapter:
        if not isinstance(environment, gurobipy.Env):
            raise InputError(f"the environment must be a gurobipy.Env, not {type(environment).__name__}")
        try:
            with _scratch(environment):
                pass
        except gurobipy.GurobiError as error:
            raise InputError(f"the Gurobi environment must be started, and not closed: {error}") from None
        return _backend(environment)


def _backend(environment: Any) -> Adapter:
    """With no environment, it opens its own."""
    asking: dict[str, Any] = {
        "kinds": partial(_kinds, environment),
        "accepts": partial(_accepts, environment),
    }
    return _Gurobi(
        name="gurobi",
        version=".".join(map(str, _VERSION)),
        lp_engine=partial(GurobiLp, environment=environment),
        mip_engine=partial(GurobiMip, environment=environment),
        parameters=attrs.evolve(_PARAMETERS, **asking),
        environment_notes=partial(_environment_notes, environment),
        stops_at_once=True,
    )


BACKEND = _backend(None)
