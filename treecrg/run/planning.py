"""Chooses how far a problem is presolved, and the method that suits it."""

from functools import cached_property

import attrs

from treecrg.core.crg.goal import Goal
from treecrg.errors import InputError
from treecrg.model.decomposition import Decomposition
from treecrg.model.outline import Outline
from treecrg.model.problem import Problem
from treecrg.presolve.presolved import Level, Presolved
from treecrg.run.findings import Findings
from treecrg.run.methods.catalogue import METHODS, is_nested
from treecrg.run.settings import Settings

_FEW_BLOCKS = 8
"""One of so few is hardly easier than the whole model."""


@attrs.frozen(eq=False, slots=False)
class Plan(Findings):
    goal: Goal = attrs.Factory(Goal)

    @property
    def method(self) -> str:
        return self._decision[0]

    @property
    def reason(self) -> str:
        return self._decision[1]

    @cached_property
    def blocks(self) -> Decomposition:
        """Those that the method works on."""
        return METHODS[self.method].blocks(self)

    @property
    def is_nested(self) -> bool:
        """Whether the method is nested Benders, which works on `staging` and needs no `blocks`."""
        return self.method == "lshaped" and is_nested(self)

    @cached_property
    def outline(self) -> Outline:
        return self.staging.outline if self.is_nested else Outline.of(self.blocks)

    @property
    def runs_alone(self) -> bool:
        """Whether the backend could not keep up, so that it waits until the method has failed."""
        is_large = self.is_nested and self.is_linear and self.problem.model.program.is_large
        return is_large and len(self.staging.matrix.parents) > _FEW_BLOCKS

    @property
    def notes(self) -> tuple[str, ...]:
        return self.outline.notes

    @property
    def pricers(self) -> list[str]:
        """How CRG prices each block of the tree."""
        return [choice.name for choice in self.choices]

    @cached_property
    def _decision(self) -> tuple[str, str]:
        if (name := self.settings.method) == "auto":
            return next((name, why) for name, method in METHODS.items() if (why := method.appeal(self)))
        if misfit := METHODS[name].misfit(self):
            raise InputError(f"the method {name!r} {misfit}; use 'crg' or 'auto'")
        return name, "as asked"


def presolve_level(settings: Settings) -> Level:
    """The paper's formulation, and the boundaries that a chosen encoding is meant for, stay as they are."""
    return Level.FULL if settings.preset != "paper" and settings.encoding == "auto" else Level.SCALING


def plan(problem: Problem, settings: Settings) -> Plan:
    return Plan(Presolved.of(problem, presolve_level(settings)), settings)
