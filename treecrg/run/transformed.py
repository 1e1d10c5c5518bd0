"""The problem that a run solves: the user's, with its fixed values and its attitude to risk."""

from collections.abc import Mapping
from typing import Self

import attrs
import numpy as np

from treecrg.analysis.assignments import NameOf, assignment
from treecrg.analysis.bounding import bounded
from treecrg.analysis.branching import Gated
from treecrg.analysis.fixing import holding, misfit_text, misfits, snapped
from treecrg.analysis.risk import Risk
from treecrg.analysis.stages import Stages
from treecrg.backends.protocol import Backend
from treecrg.formats.display import counted, listed
from treecrg.model.conditions import open_gates, own_variables
from treecrg.model.problem import Problem, flat_problem
from treecrg.numerics.arrays import Floats
from treecrg.run.settings import Settings
from treecrg.runtime.budget import Budget


@attrs.frozen(kw_only=True)
class UserInput:
    """`initial` and `fix` as the user gave them, and what names the variables of the model's library."""

    initial: object = None
    fix: object = None
    name_of: NameOf | None = None


NO_INPUT = UserInput()


@attrs.frozen(eq=False, kw_only=True)
class TransformedModel:
    """In `fixed` and `start`, NaN stands for no value.

    Attributes:
        given: The user's problem. Results are in its terms.
        held: That, with the values `fixed`.
        problem: That, with the objective of `risk`. Its first variables are the user's, and `start` fits it.
    """

    given: Problem
    fixed: Floats
    held: Problem
    risk: Risk
    problem: Problem
    start: Floats | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Problem, settings: Settings, user_input: UserInput = NO_INPUT) -> Self:
        for measure in settings.measures:
            Stages.of(given, measure)
        model, notes, start = given.model, list[str](), None
        fixed: Floats = np.broadcast_to(np.nan, model.program.num_columns)
        if user_input.fix is not None:
            if (stated := assignment(user_input.fix, "fix", model, user_input.name_of)).strangers:
                raise stated.refusal(model)
            fixed = stated.values
        if user_input.initial is not None:
            stated = assignment(user_input.initial, "initial", model, user_input.name_of)
            if stated.strangers and np.isnan(stated.values).all():
                raise stated.refusal(model)
            if stated.strangers:
                notes.append(
                    f"the model lacks the start's variables {listed(map(repr, stated.strangers), 3)}"
                )
            start = None if np.isnan(stated.values).all() else stated.values
        if not settings.risk and settings.confidence != Settings().confidence:
            notes.append("confidence has no effect while risk is 0")
        transformed = cls.holding(given, fixed, Risk(float(settings.risk), float(settings.confidence)))
        if start is not None:
            start = transformed.extended(
                np.where(np.isnan(fixed), snapped(model.program, start), transformed.fixed)
            )
            start = snapped(transformed.problem.model.program, start)
        return attrs.evolve(transformed, start=start, notes=(*transformed.notes, *notes))

    @classmethod
    def holding(cls, given: Problem, fixed: Floats, risk: Risk) -> Self:
        model, held, notes = given.model, given, []
        if (is_fixed := ~np.isnan(fixed)).any():
            fixed = snapped(model.program, fixed)
            narrower = attrs.evolve(model, program=holding(model.program, fixed))
            held = flat_problem(narrower, given.partition, given.notes)
            partition, later = given.partition, 0
            if partition and partition.source == "scenarios" and partition.column_block is not None:
                later = int(np.count_nonzero(partition.column_block[is_fixed]))
            notes.append(
                f"the result is that of the model with {counted(int(is_fixed.sum()), 'variable')} fixed"
                + (f", {later:,} of them after the first stage" if later else "")
            )
        if risk.weight:
            notes.append(
                f"the objective is {1 - risk.weight:g} times the scenarios' mean plus {risk.weight:g} times "
                f"the mean of their worst {100 * (1 - risk.confidence):g}%"
            )
        problem = risk.transformed(held) if risk.weight else held
        return cls(given=given, fixed=fixed, held=held, risk=risk, problem=problem, notes=tuple(notes))

    def deciding(self, solution: Mapping[str, float], risk: Risk) -> Self:
        """With the first stage held too, at its values by name."""
        fixed, names = self.fixed.copy(), own_variables(self.given.model)
        first = np.flatnonzero(Stages.of(self.given, "a decision").column_block[: len(names)] == 0)
        fixed[first] = [solution[names[at]] for at in first.tolist()]
        return self.holding(self.given, fixed, risk)

    def linear(self, backend: Backend, budget: Budget) -> Self:
        """With a `problem` whose rows state every condition, which may take a few solves."""
        if not (gates := open_gates(self.given.model)):
            return self
        model, start = self.problem.model, self.start
        program, is_by_cost = bounded(Gated(model.program, gates), start, backend, budget)
        model = attrs.evolve(model, program=program)
        problem = flat_problem(model, self.problem.partition, self.problem.notes)
        means = "the cost of a solution gave" if is_by_cost else "a search made up for"
        note = f"{means} the bounds that {counted(len(gates), 'conditional row')} lacked"
        notes = (*self.notes, note)
        return attrs.evolve(self, problem=problem, start=start if is_by_cost else None, notes=notes)

    @property
    def misfit(self) -> str:
        """What is wrong with the first fixed value that its variable cannot take, if there is one."""
        model = self.given.model
        for column in np.flatnonzero(misfits(model.program, self.fixed)).tolist():
            return misfit_text(model.variables[column], model.program, column, self.fixed[column])
        return ""

    def extended(self, values: Floats) -> Floats:
        """Values of the user's variables, and the best ones of those that `risk` adds."""
        own = values[: len(self.fixed)]
        return self.risk.extended(self.held, own) if self.risk.weight else own
