"""SCIP, through PySCIPOpt."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, SCIP_STAGE, Eventhdlr, Expr, ExprCons, Model
from pyscipopt.scip import Term
from scipy import sparse

from treecrg.backends import Adapter
from treecrg.backends.engine import LP_TOLERANCE, MipEngine, MipRequest, Tuning
from treecrg.backends.options import GAP, LIMIT, MEMORY, TIME, UNSOUND, Parameters, Value
from treecrg.backends.protocol import MipSolution, Outcome
from treecrg.backends.soplex import SoplexLp, entry_lists, side_lists, translated
from treecrg.backends.watch import Progress, guarding
from treecrg.errors import SolverError
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.numerics.tolerances import FEASIBILITY, INFINITE

_OUTCOMES = {
    "optimal": Outcome.OPTIMAL,
    "gaplimit": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "unbounded": Outcome.UNBOUNDED,
    "inforunbd": Outcome.UNBOUNDED,
    "timelimit": Outcome.LIMIT,
    "totalnodelimit": Outcome.LIMIT,
    "userinterrupt": Outcome.LIMIT,
}

_NODES_WITHOUT_CUTS = 2000
"""Most subproblems are faster with no cutting planes. One that needs more nodes than this gets them."""


class ScipMip(MipEngine):
    def __init__(self, program: Program, tuning: Tuning) -> None:
        self._model = model = Model()
        model.hideOutput(not tuning.options.get("display/verblevel"))
        if tuning.subproblem:
            model.setPresolve(SCIP_PARAMSETTING.FAST)
            model.setSeparating(SCIP_PARAMSETTING.OFF)
        self._cuts = not tuning.subproblem
        model.setParams({"misc/catchctrlc": False, "randomization/randomseedshift": tuning.seed})
        model.setParams(tuning.options)
        self._tuning, self._cost = tuning, program.cost.copy()
        self._reporter: _Reporter | None = None
        kinds = np.where(program.integer, "I", "C").tolist()
        sides = side_lists(program.lower, program.upper, INFINITE)
        self._columns = [
            model.addVar("", *column) for column in zip(kinds, *sides, program.cost.tolist(), strict=True)
        ]
        self._terms = [Term(column) for column in self._columns]
        self._rows: list[Any] = []
        self.add_rows(program.matrix, program.row_lower, program.row_upper)

    def set_cost(self, columns: Indices, cost: Floats) -> None:
        self._cost[columns] = cost
        self._model.setObjective(self._sum(zip(columns.tolist(), cost.tolist(), strict=True)), clear=False)

    def set_column_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        model = self._model
        for index, low, high in zip(columns.tolist(), *side_lists(lower, upper, INFINITE), strict=True):
            column = self._columns[index]
            # SCIP makes an integer within [0, 1] a binary, which cannot leave that range.
            if (low < 0 or high > 1) and column.vtype() == "BINARY":
                model.chgVarType(column, "I")
            # The two bounds must not cross on the way.
            model.chgVarLb(column, min(low, column.getLbOriginal()))
            model.chgVarUb(column, high)
            model.chgVarLb(column, low)

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        for index, low, high in zip(rows.tolist(), *side_lists(lower, upper, INFINITE), strict=True):
            self._model.chgLhs(self._rows[index], None)
            self._model.chgRhs(self._rows[index], high)
            self._model.chgLhs(self._rows[index], low)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        for entries, low, high in zip(entry_lists(matrix), *side_lists(lower, upper, INFINITE), strict=True):
            self._rows.append(self._model.addCons(ExprCons(self._sum(entries), low, high)))

    def _sum(self, entries: Iterable[tuple[int, float]]) -> Any:
        return Expr({self._terms[column]: value for column, value in entries})

    def solve(self, request: MipRequest) -> MipSolution:
        nodes = request.watch.nodes
        if self._cuts or (nodes is not None and nodes <= _NODES_WITHOUT_CUTS):
            return self._run(request, nodes)
        first = self._run(request, _NODES_WITHOUT_CUTS)
        if first.outcome is not Outcome.LIMIT or request.watch.expired():
            return first
        self._cuts = True
        self._model.setSeparating(SCIP_PARAMSETTING.DEFAULT)
        self._model.setParams(self._tuning.options)
        # SCIP carries its best solutions over.
        second = self._run(request, None if nodes is None else nodes - _NODES_WITHOUT_CUTS)
        solutions = second.solutions or first.solutions
        return MipSolution(outcome=second.outcome, bound=max(first.bound, second.bound), solutions=solutions)

    def _run(self, request: MipRequest, nodes: int | None) -> MipSolution:
        model = self._model
        limit = self._configure(request, nodes)
        try:
            with translated(), guarding(request.watch, self._interrupt):
                model.optimizeNogil()
            status = model.getStatus()
            if status not in _OUTCOMES:
                raise SolverError(f"SCIP failed with the status {status!r}")
            bound = min(model.getDualbound(), limit)
            return MipSolution(
                outcome=_OUTCOMES[status],
                bound=bound if abs(bound) < INFINITE else math.copysign(math.inf, bound),
                solutions=[_values(found, self._columns) for found in model.getSols()[: request.solutions]],
            )
        finally:
            model.freeTransform()

    def _interrupt(self) -> None:
        # SCIP refuses the request in one short stage. It is repeated until the solve ends.
        if self._model.getStage() != SCIP_STAGE.INITSOLVE:
            with suppress(SolverError), translated():
                self._model.interruptSolve()

    def _configure(self, request: MipRequest, nodes: int | None) -> float:
        """Returns the limit on the objective."""
        model, limit = self._model, request.cutoff
        model.setParam("limits/time", min(request.watch.seconds, INFINITE))
        model.setParam("limits/totalnodes", -1 if nodes is None else int(nodes))
        model.setParams({"limits/gap": request.gap, "limits/absgap": request.absolute_gap})
        model.setParam("numerics/feastol", self._tuning.tolerance("numerics/feastol", request.tolerance))
        if request.start is not None:
            start = _solution(model, self._columns, request.start)
            value = model.getSolObjVal(start)
            # SCIP drops a start if it holds ten cheaper solutions of earlier solves, feasible or not.
            limit = limit if model.addSol(start) else min(limit, value)
        # SCIP holds the limit as a row, to its tolerance, and so overlooks solutions just below it.
        margin = 2 * FEASIBILITY * np.abs(self._cost).max()
        model.setObjlimit(min(max(limit + margin, -INFINITE), INFINITE))
        if request.progress is not None and self._reporter is None:
            self._reporter = _Reporter(self._columns)
            model.includeEventhdlr(self._reporter, "progress", "reports bounds and solutions")
        if self._reporter is not None:
            self._reporter.progress = request.progress
        return limit


def _solution(model: Any, columns: list[Any], values: Floats) -> Any:
    solution = model.createOrigSol()
    for index in np.flatnonzero(values).tolist():
        model.setSolVal(solution, columns[index], values[index])
    return solution


def _values(solution: Any, columns: list[Any]) -> Floats:
    return np.array([solution[column] for column in columns])


class _Reporter(Eventhdlr):  # type: ignore[misc]
    def __init__(self, columns: list[Any]) -> None:
        self._columns = columns
        self.progress: Progress | None = None

    def eventinit(self) -> None:
        if self.progress is not None:
            self.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self)
            self.model.catchEvent(SCIP_EVENTTYPE.LPSOLVED | SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexec(self, event: Any) -> None:
        model, progress = self.model, self.progress
        assert progress is not None
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            solving = model.getStage() == SCIP_STAGE.SOLVING
            bound = model.getDualbound() if solving else -math.inf
            progress.report(bound, _values(model.getBestSol(), self._columns))
        elif progress.due():
            progress.report(model.getDualbound())
        elif event.getType() & SCIP_EVENTTYPE.NODESOLVED and (hint := progress.hint()) is not None:
            model.trySol(_solution(model, self._columns, hint), printreason=False)


def _version() -> str:
    model = Model(defaultPlugins=False)
    return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"


def _kinds() -> dict[str, type]:
    return {name: type(value) for name, value in Model().getParams().items()}


def _accepts(name: str, value: Value) -> bool:
    with suppress(ValueError, TypeError, OverflowError):
        Model().setParam(name, value)
        return True
    return False


_PARAMETERS = Parameters(
    kinds=_kinds,
    accepts=_accepts,
    refused={
        GAP: ("limits/*gap",),
        TIME: ("limits/*time", "timing/*"),
        MEMORY: ("limits/memory",),
        LIMIT: ("limits/*", "solvingphases/*"),
        UNSOUND: (
            *("numerics/*", "*feastol*", "lp/check*", "constraints/*/check*", "misc/catchctrlc"),
            *("reoptimization/*", "*benders*", "exact/*", "constraints/countsols/*"),
        ),
    },
    allowed=("limits/restarts", "limits/autorestartnodes"),
    tolerances={"numerics/feastol": FEASIBILITY, "numerics/dualfeastol": LP_TOLERANCE},
    whole_only=("display/*", "visual/*", "*/threads", "*filename"),
)

BACKEND = Adapter(
    name="scip", version=_version(), lp_engine=SoplexLp, mip_engine=ScipMip, parameters=_PARAMETERS
)
