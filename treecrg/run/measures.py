"""What follows a run: the value of the stochastic solution (VSS), and that of perfect information (EVPI)."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from treecrg.analysis.conflict import conflict_text
from treecrg.analysis.expected_value import NoMean, mean_model
from treecrg.analysis.stages import Stages
from treecrg.analysis.wait_and_see import WaitAndSee
from treecrg.backends.protocol import Backend
from treecrg.errors import InputError, SolverError
from treecrg.formats.display import counted, number
from treecrg.model.problem import flat_problem
from treecrg.run.recourse import needs_recourse, with_recourse
from treecrg.run.result import Measure, Result
from treecrg.run.settings import Settings
from treecrg.run.supervisor import supervise
from treecrg.run.transformed import TransformedModel
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped
from treecrg.runtime.progress import BACKEND_FAILED, Status

Solve = Callable[[TransformedModel, Settings, Budget], Result]


class Share(Budget):
    """A part of the time that a run has left. It stops with the run."""

    def __init__(self, whole: Budget, share: float) -> None:
        super().__init__(None, whole.workers, whole.started)
        self._whole, self.memory_limit = whole, whole.memory_limit
        self.take(share)

    def take(self, share: float) -> None:
        self.deadline = self.started + self.elapsed + share * self._whole.remaining

    @property
    def cause(self) -> Status | None:
        return self._whole.cause or super().cause

    @property
    def overdue(self) -> float:
        return max(self._whole.overdue, super().overdue)


def measured(
    result: Result,
    transformed: TransformedModel,
    settings: Settings,
    backend: Backend,
    budget: Budget,
    solve: Solve,
) -> Result:
    """The result with the measures that the settings ask for. They share what is left of the time."""
    found: dict[str, Any] = {}
    if needs_recourse(settings) and result.solution is not None:
        share = Share(budget, 1 / (1 + len(settings.measures)))
        result = _with_best_recourse(result, transformed, plain(settings), share, solve)
    for left, name in zip(range(len(settings.measures), 0, -1), settings.measures, strict=False):
        share = Share(budget, 1 / left)
        try:
            if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                found[name] = Measure(reason=f"the model is {result.status.value}")
            elif result.status in (Status.INTERRUPTED, Status.MEMORY_LIMIT) or share.spent():
                raise Stopped
            else:
                comparison = _Comparison(result, transformed, settings, share)
                found[name] = comparison.vss(solve) if name == "vss" else comparison.evpi(backend)
        except Stopped:
            found[name] = Measure(lower=0.0, reason="the run ended first")
        except InputError as error:
            found[name] = Measure(lower=0.0, reason=str(error))
        except SolverError as error:
            found[name] = Measure(lower=0.0, reason=f"{BACKEND_FAILED}: {error}")
        share.close(wait=False)
    status = Status.INTERRUPTED if budget.cause is Status.INTERRUPTED else result.status
    reason = result.reason if status is result.status else ""
    return attrs.evolve(result, status=status, reason=reason, seconds=budget.elapsed, **found)


def plain(settings: Settings) -> Settings:
    """The user's method and its parts were chosen for the whole model."""
    kept = ("backend", "options", "environment", "gap", "workers", "seed")
    return Settings(**{name: getattr(settings, name) for name in kept})


def _with_best_recourse(
    result: Result, transformed: TransformedModel, settings: Settings, budget: Budget, solve: Solve
) -> Result:
    assert result.solution is not None
    with suppress(Stopped, InputError, SolverError):
        budget.check()
        neutral = transformed.deciding(result.solution, attrs.evolve(transformed.risk, weight=0.0))
        if (other := solve(neutral, settings, budget)).solution is not None:
            result = with_recourse(result, other, transformed)
        if other.status is Status.OPTIMAL:
            return result
    note = (
        "the costs of the scenarios outside the tail are not proved to be the best that the decision allows"
    )
    return attrs.evolve(result, notes=(*result.notes, note))


@attrs.frozen
class _Optimum:
    """Bounds on an optimum, as minimised and with the constant, and whether they are within the gap."""

    lower: float
    upper: float
    is_solved: bool


class _Comparison:
    def __init__(
        self, result: Result, transformed: TransformedModel, settings: Settings, budget: Budget
    ) -> None:
        self._result, self._transformed, self._settings, self._budget = result, transformed, settings, budget
        self._stages, self._sign = Stages.of(transformed.held, "a measure"), transformed.given.model.sign
        self._own = self._optimum(result)

    def vss(self, solve: Solve) -> Measure:
        transformed, stages, settings = self._transformed, self._stages, plain(self._settings)
        try:
            mean = flat_problem(mean_model(transformed.held, stages))
        except NoMean as difference:
            return Measure(reason=f"there is no expected-value problem: {difference}")
        planned = solve(TransformedModel.of(mean, settings), settings, Share(self._budget, 0.5))
        if planned.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Measure(reason=f"the expected-value problem is {planned.status.value}")
        if planned.status is not Status.OPTIMAL or planned.solution is None:
            return Measure(lower=0.0, reason="the expected-value problem was not solved in time")
        decided = transformed.deciding(planned.solution, transformed.risk)
        lived = solve(decided, settings, Share(self._budget, 1))
        if lived.status is Status.INFEASIBLE:
            rows = [member for member in lived.conflict if member.kind == "row"]
            where = f" at {conflict_text(rows)}" if rows else ""
            return self._endless(f"the expected-value decision is infeasible{where}", self._own.upper)
        worse = self._optimum(lived)
        return self._difference(worse, self._own, "the expected-value decision", lived.objective)

    def evpi(self, backend: Backend) -> Measure:
        transformed, stages = self._transformed, self._stages
        likely = [scenario.cost for scenario in self._result.scenarios if scenario.probability > 0]
        costs = np.array([math.inf if cost is None else self._sign * cost for cost in likely])
        alone = WaitAndSee(transformed.held, stages, costs)
        with suppress(Stopped):
            supervise(lambda: alone.solve(backend, self._budget, self._settings.gap), self._budget)
        is_solved, lower, upper = alone.is_solved.copy(), alone.lower.copy(), alone.upper.copy()
        if np.isneginf(upper).any():
            label = stages.lineage.labels[stages.leaves[upper.argmin()]]
            reason = f"scenario {label!r} is unbounded once it is known from the start"
            if transformed.risk.weight == 1:  # Its cost may lie outside the tail, and not count.
                return Measure(lower=0.0, reason=reason)
            return self._endless(reason, self._own.lower)
        # The given probabilities, whose sum may miss 1 by a little, are those of the model's own objective.
        scale = 1.0 if transformed.risk.weight else float(stages.probabilities[stages.leaves].sum())
        bounds = (scale * transformed.risk.of(side, stages.chances) for side in (lower, upper))
        known = _Optimum(next(bounds), next(bounds), bool(is_solved.all()))
        measure = self._difference(self._own, known, "wait-and-see", self._sign * known.upper)
        if not known.is_solved:
            unsolved = counted(int((~is_solved).sum()), "scenario")
            return attrs.evolve(measure, reason=f"the time ran out with {unsolved} unsolved")
        return measure

    def _optimum(self, result: Result) -> _Optimum:
        lower = -math.inf if result.bound is None else self._sign * result.bound
        upper = math.inf if result.objective is None else self._sign * result.objective
        return _Optimum(lower, upper, result.status is Status.OPTIMAL)

    def _endless(self, reason: str, own: float) -> Measure:
        """The difference is infinite only if the model's own side of it is proved to be finite."""
        if math.isfinite(own):
            return Measure(value=math.inf, lower=math.inf, upper=math.inf, reason=reason)
        return Measure(lower=0.0, reason=f"{reason}, and the model itself is not solved")

    def _difference(self, worse: _Optimum, better: _Optimum, what: str, objective: float | None) -> Measure:
        lower, upper = max(0.0, worse.lower - better.upper), max(0.0, worse.upper - better.lower)
        if worse.is_solved and better.is_solved:
            value, reason = max(0.0, worse.upper - better.upper), f"{what} gives {number(objective)}"
            return Measure(value=value, lower=lower, upper=upper, reason=reason)
        return Measure(lower=lower, upper=upper if upper < math.inf else None, reason="a solve was cut short")
