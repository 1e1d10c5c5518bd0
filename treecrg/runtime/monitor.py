"""The one place where bounds and solutions are accepted, and from which progress is reported."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from treecrg.errors import SolverError
from treecrg.model.decomposition import Decomposition
from treecrg.model.granularity import gap_floor, objective_step, round_up, rounding_margin
from treecrg.model.model import Model
from treecrg.model.problem import flat_problem
from treecrg.numerics.arrays import Floats
from treecrg.numerics.stretches import stretches
from treecrg.numerics.tolerances import CANCELLATION, FEASIBILITY, ZERO
from treecrg.presolve.presolved import Level, Presolved
from treecrg.runtime.budget import Budget
from treecrg.runtime.checkpoint_state import Vault
from treecrg.runtime.progress import Listener, Record, RowListener

SMALLEST_GAP = 2 * ZERO
"""Below this, a gap is floating-point noise."""


class Monitor:
    """The best solution and the best proved bound of a presolved model, as minimised and without a constant.

    `solution` is the best one in the user's variables, whose own rows it has passed.
    """

    def __init__(
        self,
        model: Model | Presolved,
        budget: Budget,
        gap: float = FEASIBILITY,
        listener: Listener | None = None,
        round_bounds: bool = True,
    ) -> None:
        self.presolved = Presolved.of(flat_problem(model), Level.NONE) if isinstance(model, Model) else model
        self.model, self.budget, self.listener = self.presolved.model, budget, listener
        self.tolerance = max(gap, SMALLEST_GAP)
        self.step = objective_step(self.model.program) if round_bounds else 0.0
        self.unit = gap_floor(self.model.program, self.presolved.cost_unit)
        self.incumbent, self.values, self.solution = math.inf, np.empty(0), np.empty(0)
        self._terms = 0.0
        """The sizes of the incumbent's terms, summed."""
        self.wants_duals = False
        self.duals: Floats | None = None
        self.notes: list[str] = []
        self.history: list[Record] = []
        self.rows_by_edge: dict[Decomposition, list[int]] = {}
        self.on_record: Callable[[Record], None] | None = None
        self.vault: Vault | None = None
        """There is one if the run keeps a checkpoint."""
        self.phases: dict[str, float] = defaultdict(float)
        self._proved = -math.inf
        # Two locks, so that a slow listener cannot hold up a checkpoint.
        self._lock, self._reporting = threading.Lock(), threading.RLock()

    @property
    def has_solution(self) -> bool:
        return self.incumbent < math.inf

    @property
    def bound(self) -> float:
        return self.strengthened(self._proved)

    @property
    def gap(self) -> float:
        return self._gap_to(self.bound)

    @property
    def closed(self) -> bool:
        return self.is_closed_by(self._proved)

    @property
    def closed_by_rounding(self) -> bool:
        return self.closed and self._gap_to(self._proved) > self.tolerance

    @property
    def cutoff(self) -> float:
        """A bound that would close the gap: only solutions that cost less are worth looking for."""
        if not self.has_solution:
            return math.inf
        # At the default tolerance the last millionth is searched too, so that the bound meets the solution.
        share = 0.9 * self.tolerance if self.tolerance > FEASIBILITY else SMALLEST_GAP / 2
        by_step = self.step - 2 * rounding_margin(self.incumbent, self.step)
        return self.incumbent - max(share * self.magnitude, by_step)

    @property
    def magnitude(self) -> float:
        """The denominator of the relative gap. It asks for no digit that cancelling terms lack."""
        return max(abs(self.model.in_own_sense(self.incumbent)), self.unit, CANCELLATION * self._terms)

    def strengthened(self, bound: float) -> float:
        """A bound, rounded up to the step and no higher than the best solution."""
        return min(round_up(bound, self.step), self.incumbent)

    def is_closed_by(self, bound: float) -> bool:
        return self._gap_to(self.strengthened(bound)) <= self.tolerance

    def best(self) -> tuple[Floats, float]:
        """The solution and the bound in the user's terms, as minimised, as they stand at one moment."""
        with self._lock:
            return self.solution, self.presolved.cost(self.bound)

    def offer(self, values: Floats, wins_ties: bool = False) -> bool:
        """Check a solution against the original model, and keep it if it is the best so far."""
        program = self.model.program
        values = program.rounded(values)
        cost = float(program.cost @ values)
        tie = SMALLEST_GAP / 2 * max(abs(cost), self.unit) * wins_ties
        if not cost - tie < self.incumbent or not program.is_feasible(values):
            return False
        solution = values if self.presolved.keeps_rows else self.presolved.values(values)
        if not self.presolved.keeps_rows and not self.presolved.is_feasible(solution):
            return False
        with self._lock:
            if cost - tie < self.incumbent and not self.budget.closed:
                self.incumbent, self.values, self.solution = cost, values, solution
                self._terms = float(sum(np.abs(a) @ np.abs(b) for a, b in stretches(program.cost, values)))
                self._require_consistency()
        return True

    def offer_given(self, solution: Floats) -> bool:
        """The same for a solution in the user's variables."""
        return self.offer(self.presolved.presolved_values(solution))

    def offer_duals(self, duals: Floats) -> None:
        """Of a linear program's rows, unchecked. The first stand: a later method was only overtaken."""
        self.duals = duals if self.duals is None else self.duals

    def prove(self, bound: float) -> None:
        """Accept a bound. It must come from exact pricing, checked duals or a complete search."""
        with self._lock:
            if bound > self._proved and not self.budget.closed:
                self._proved = float(bound)
                self._require_consistency()

    def note(self, text: str, keep: bool = True) -> None:
        """Tell the user; `keep` puts the text in the result too."""
        with self._reporting:
            if keep:
                self.notes.append(text)
            if self.listener:
                self.listener.noted(text)

    def record(self, step: str, estimate: float = math.inf, columns: int = 0, rows: int = 0) -> None:
        with self._reporting:
            record = Record(
                iteration=len(self.history) + 1,
                seconds=self.budget.elapsed,
                step=step,
                estimate=self.reported(estimate),
                bound=self.reported(self.bound),
                objective=self.reported(self.incumbent),
                gap=self.gap if math.isfinite(self.gap) else None,
                columns=columns,
                rows=rows,
            )
            self.history.append(record)
            if self.listener:
                self.listener.progressed(record)
            if self.on_record and not self.budget.closed:
                self.on_record(record)

    def separated(self, rows: Sequence[tuple[int, Hashable]]) -> None:
        with self._reporting:
            if isinstance(self.listener, RowListener):
                self.listener.separated(rows)

    def reported(self, value: float) -> float | None:
        return self.presolved.in_own_sense(value) if math.isfinite(value) else None

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Charge the time of a step to a name. Phases do not nest."""
        began = self.budget.clock()
        try:
            yield
        finally:
            self.phases[name] += self.budget.clock() - began

    def _gap_to(self, bound: float) -> float:
        return max(0.0, self.incumbent - bound) / self.magnitude if self.has_solution else math.inf

    def _require_consistency(self) -> None:
        """A solution may miss its rows by a tolerance, and so lie that little below a true bound."""
        if self._proved - self.incumbent > FEASIBILITY * max(self._terms, self.unit):
            # The false bound is dropped, or it would close the gap for whoever carries on.
            claimed, self._proved = self._proved, -math.inf
            raise SolverError(
                f"a checked solution of value {self.reported(self.incumbent)} contradicts the bound "
                f"{self.reported(claimed)}, which is dropped; try another backend"
            )
