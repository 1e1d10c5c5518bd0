"""HiGHS, through highspy."""

import math
import re
import tempfile
import threading
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from highspy import HighsBasis, HighsBasisStatus, HighsModelStatus, HighsStatus, cb
from highspy._core import _Highs  # The class under `Highs`, without its costly modelling layer.
from scipy import sparse

from treecrg.backends import Adapter
from treecrg.backends.engine import LP_TOLERANCE, Engine, LpEngine, MipEngine, MipRequest, Tuning, unsolved
from treecrg.backends.options import GAP, LIMIT, TIME, UNSOUND, Parameters, Value
from treecrg.backends.protocol import Basis, LpSolution, MipSolution, Outcome, Status
from treecrg.backends.watch import Watch, run_detached
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY

_OUTCOMES = {
    HighsModelStatus.kOptimal: Outcome.OPTIMAL,
    HighsModelStatus.kInfeasible: Outcome.INFEASIBLE,
    HighsModelStatus.kUnbounded: Outcome.UNBOUNDED,
    HighsModelStatus.kUnboundedOrInfeasible: Outcome.UNBOUNDED,
    HighsModelStatus.kTimeLimit: Outcome.LIMIT,
    HighsModelStatus.kSolutionLimit: Outcome.LIMIT,
    HighsModelStatus.kInterrupt: Outcome.LIMIT,
}

# Each of these costs a small MIP more than it saves. RENS and restarts stay: tight knapsack rows need them.
# None adds a reduction or loosens a tolerance, so none can raise a bound.
_SUBPROBLEM_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_pool_soft_limit": 10,
}

_SMALL = 20_000
"""Up to this many entries an LP ends too soon to gain from presolve, or to need interrupting."""

_STATUSES = np.array([HighsBasisStatus(status) for status in Status], dtype=object)
_Event = cb.HighsCallbackType


class _Scheduler:
    """Dies with its thread, and then frees the thread's scheduler, which can else deadlock on Windows."""

    def __init__(self) -> None:
        self._owner = threading.get_ident()

    def __del__(self, current: Any = threading.get_ident) -> None:
        # A forked child clears the other threads' state on its own thread.
        if current() == self._owner:
            _Highs.resetThreadScheduler(False)


class _Thread(threading.local):
    solving = False
    scheduler: _Scheduler | None = None


_thread = _Thread()


def _check(status: HighsStatus, action: str) -> None:
    if status == HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}")


def _floats(values: list[float]) -> Floats:
    return np.fromiter(values, np.float64, len(values))


class _Model(Engine):
    def __init__(self, program: Program, tuning: Tuning) -> None:
        self._highs = _silent()
        self._tuning, self._threads = tuning, int(tuning.options.get("threads", tuning.threads))
        self._options: dict[str, object] = {}
        matrix = program.matrix
        status = self._highs.passModel(
            *(program.num_columns, program.num_rows, matrix.nnz),
            *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, program.integer),
        )
        _check(status, "load the model")

    def set_cost(self, columns: Indices, cost: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), columns, cost), "change costs")

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, lower, upper), "change bounds")

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeRowsBounds(len(rows), rows, lower, upper), "change rows")

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        _check(self._highs.addRows(len(lower), lower, upper, *entries), "add rows")

    def _set(self, options: Mapping[str, object]) -> None:
        for option, value in options.items():
            if self._options.get(option) != value:
                _check(self._highs.setOptionValue(option, value), f"set {option} to {value}")
                self._options[option] = value

    def _run(self, callback: Any, events: tuple[Any, ...]) -> Outcome:
        highs, threads, nested = self._highs, self._threads, _thread.solving
        # Each thread has a scheduler of fixed size. One that an outer solve is using must stay.
        if not nested and highs.getThreadSchedulerNumThreads() not in (0, threads):
            highs.resetThreadScheduler(True)
        if _thread.scheduler is None and threading.get_ident() != threading.main_thread().ident:
            _thread.scheduler = _Scheduler()
        self._set({"threads": 0 if nested else threads})
        if events:
            highs.setCallback(callback, None)
            for event in events:
                highs.startCallback(event)
        _thread.solving = True
        try:
            highs.run()
        finally:
            _thread.solving = nested
            if events:
                highs.setCallback(None, None)
        status = highs.getModelStatus()
        if status not in _OUTCOMES:
            raise SolverError(f"HiGHS failed with the status {highs.modelStatusToString(status)!r}")
        return _OUTCOMES[status]


class HighsLp(_Model, LpEngine):
    def add_columns(self, matrix: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats) -> None:
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        _check(self._highs.addCols(len(lower), cost, lower, upper, *entries), "add columns")

    def delete_columns(self, columns: Indices) -> None:
        _check(self._highs.deleteCols(len(columns), columns), "delete columns")

    def delete_rows(self, rows: Indices) -> None:
        _check(self._highs.deleteRows(len(rows), rows), "delete rows")

    def solve(self, watch: Watch, *, rescue: bool) -> LpSolution:
        highs = self._highs
        large = highs.getNumNz() > _SMALL
        # HiGHS skips presolve once it has a basis, and chooses primal simplex after new columns or costs.
        ours = {"presolve": "choose" if large != rescue else "off", "simplex_strategy": int(rescue)}
        # The clock of an LP runs on from one solve to the next.
        ours["time_limit"] = highs.getRunTime() + watch.seconds
        self._set(ours if rescue else {**ours, **self._tuning.options})

        def poll(_event: int, _message: str, _output: Any, answer: Any, _data: None) -> None:
            answer.user_interrupt = watch.stopped()

        events = (_Event.kCallbackSimplexInterrupt, _Event.kCallbackIpmInterrupt)
        outcome = self._run(poll, events if large and watch.interruptible else ())
        # Without a stored ray HiGHS would solve again, and hold the GIL.
        if outcome is Outcome.INFEASIBLE and highs.getDualRayExist()[1]:
            return unsolved(outcome, highs.getDualRay()[-1])
        if outcome is not Outcome.OPTIMAL:
            return unsolved(outcome)
        solution = highs.getSolution()
        primal, duals = _floats(solution.col_value), _floats(solution.row_dual)
        return LpSolution(outcome=outcome, value=highs.getObjectiveValue(), primal=primal, duals=duals)

    def basis(self) -> Basis | None:
        held = self._highs.getBasis()
        statuses = (np.fromiter(map(int, side), np.int8) for side in (held.col_status, held.row_status))
        return Basis(*statuses) if held.valid else None

    def set_basis(self, basis: Basis) -> None:
        given = HighsBasis()
        given.col_status, given.row_status = _STATUSES[basis.columns].tolist(), _STATUSES[basis.rows].tolist()
        given.valid, given.alien = True, False
        _check(self._highs.setBasis(given), "take a basis")


class _Listener:
    """The callback of one MIP solve. It also stands in for the cutoff that HiGHS lacks."""

    def __init__(self, request: MipRequest, *, detached: bool) -> None:
        self._request, self._detached = request, detached
        self._met: list[tuple[float, Floats]] = []
        self.bound = -math.inf

    @property
    def solutions(self) -> list[Floats]:
        return [solution for _, solution in self._met]

    def events(self) -> tuple[Any, ...]:
        request, reports = self._request, self._request.progress is not None
        wanted = {
            _Event.kCallbackMipInterrupt: reports or request.watch.interruptible or request.cutoff < math.inf,
            _Event.kCallbackMipImprovingSolution: reports,
            _Event.kCallbackMipUserSolution: reports,
            _Event.kCallbackMipSolution: request.solutions > 1 or self._detached,
        }
        return tuple(event for event, needed in wanted.items() if needed)

    def __call__(self, event: int, _message: str, output: Any, answer: Any, _data: None) -> None:
        request, progress = self._request, self._request.progress
        if event == _Event.kCallbackMipInterrupt:
            bound = output.mip_dual_bound
            if bound < math.inf:
                self.bound = bound
            if progress is not None and progress.due():
                progress.report(bound)
            # Always assigned: an answer left from an earlier solve would stop this one.
            answer.user_interrupt = request.watch.stopped() or math.inf > request.cutoff <= bound
        elif event == _Event.kCallbackMipUserSolution:
            answer.user_has_solution = False
            if progress is not None and (hint := progress.hint()) is not None:
                answer.setSolution(hint)
        elif (value := output.objective_function_value) < request.cutoff:
            if event == _Event.kCallbackMipSolution:
                self._keep(value, np.array(output.mip_solution))
            elif progress is not None:
                progress.report(output.mip_dual_bound, np.array(output.mip_solution))

    def _keep(self, value: float, solution: Floats) -> None:
        if not any(value == old and np.array_equal(solution, other) for old, other in self._met):
            ranked = sorted([*self._met, (value, solution)], key=lambda entry: entry[0])
            self._met = ranked[: 2 * self._request.solutions]


class HighsMip(_Model, MipEngine):
    def __init__(self, program: Program, tuning: Tuning) -> None:
        super().__init__(program, tuning)
        self._abandoned = False
        self._set({"random_seed": tuning.seed, **(_SUBPROBLEM_OPTIONS if tuning.subproblem else {})})
        self._set(tuning.options)

    def acquire(self) -> bool:
        return not self._abandoned

    def solve(self, request: MipRequest) -> MipSolution:
        highs = self._highs
        # Otherwise the last solution would be taken as a start, and completed by a solve of its own.
        highs.clearSolver()
        self._configure(request)
        if request.start is not None:
            highs.setSolution(len(request.start), np.arange(len(request.start)), request.start)
        # HiGHS calls nobody during presolve or the first LP, which are long in a large model.
        detached = request.watch.interruptible and highs.getNumNz() > _SMALL
        listener = _Listener(request, detached=detached)
        run = partial(self._run, listener, listener.events())
        outcome = run_detached(run, request.watch) if detached else run()
        if outcome is None:
            self._abandoned = True
            return MipSolution(outcome=Outcome.LIMIT, bound=listener.bound, solutions=listener.solutions)
        if outcome is Outcome.INFEASIBLE:
            return MipSolution(outcome=outcome, bound=math.inf)
        last = highs.getSolution()
        solutions = [_floats(last.col_value)] if last.value_valid else []
        bound = highs.getInfo().mip_dual_bound
        return MipSolution(outcome=outcome, bound=bound, solutions=solutions + listener.solutions)

    def _configure(self, request: MipRequest) -> None:
        most = highspy.kHighsIInf
        nodes = most if request.watch.nodes is None else min(int(request.watch.nodes), most)
        self._set({"time_limit": request.watch.seconds, "mip_max_nodes": nodes})
        self._set({"mip_rel_gap": float(request.gap), "mip_abs_gap": float(request.absolute_gap)})
        for name in ("mip_feasibility_tolerance", "primal_feasibility_tolerance"):
            self._set({name: self._tuning.tolerance(name, _PARAMETERS.tolerances[name], request.tolerance)})


def _silent() -> Any:
    highs = _Highs()
    highs.setOptionValue("output_flag", False)
    return highs


@cache
def _kinds() -> dict[str, type]:
    """HiGHS lists its documented options only in a file."""
    highs = _silent()
    with tempfile.TemporaryDirectory() as folder:
        highs.writeOptions(str(path := Path(folder, "options.txt")))
        names = re.findall(r"^(\w+) =", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {name: type(highs.getOptionValue(name)[1]) for name in [*names, "solve_relaxation"]}


def _accepts(option: str, value: Value) -> bool:
    return bool(_silent().setOptionValue(option, value) == HighsStatus.kOk)


_PARAMETERS = Parameters(
    kinds=_kinds,
    accepts=_accepts,
    refused={
        GAP: ("mip_*_gap",),
        TIME: ("time_limit",),
        LIMIT: ("mip_max_*", "*_iteration_limit", "objective_*"),
        UNSOUND: (
            "*_tolerance",
            "infinite_*",
            "*_matrix_value",
            "user_*_scale",
            "read_*",
            "run_crossover",
            "solve_relaxation",
        ),
    },
    allowed=("mip_max_start_nodes",),
    tolerances={
        "mip_feasibility_tolerance": FEASIBILITY,
        "primal_feasibility_tolerance": LP_TOLERANCE,
        "dual_feasibility_tolerance": LP_TOLERANCE,
    },
    whole_only=("threads", "parallel", "output_flag", "log_*", "write_*", "*_file"),
)

BACKEND = Adapter(
    name="highs", version=_Highs().version(), lp_engine=HighsLp, mip_engine=HighsMip, parameters=_PARAMETERS
)
