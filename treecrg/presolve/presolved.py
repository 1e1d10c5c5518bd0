"""The one presolve on entry: the problem that every method sees, and the way back to the user's."""

from collections.abc import Callable, Sequence
from enum import IntEnum, auto
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from treecrg.model.model import Model
from treecrg.model.names import Picked
from treecrg.model.partition import Partition
from treecrg.model.problem import Problem, flat_problem
from treecrg.model.program import Program
from treecrg.numerics.arrays import Floats, Indices
from treecrg.presolve import reductions
from treecrg.presolve.reductions import Reduction, Rescaling

_NESTED_DEFINITIONS = 4


class Level(IntEnum):
    NONE = auto()
    SCALING = auto()
    """Every variable and row keeps its place, and every integer its values."""
    FULL = auto()


@attrs.frozen(eq=False, slots=False)
class Presolved:
    given: Problem
    level: Level
    _reduction: Reduction | Rescaling

    @classmethod
    def of(cls, given: Problem, level: Level = Level.FULL) -> Self:
        program = given.model.program
        if level > Level.NONE and program.staged and program.is_linear:
            # Any other step would expand it. Its integers, if it has any, are fixed.
            return cls(given, level, Rescaling.of(program, relaxes=level is Level.FULL))
        steps = {
            Level.NONE: [],
            Level.SCALING: [reductions.scale],
            Level.FULL: [
                reductions.shift_bounds,
                *[reductions.substitute_defined] * _NESTED_DEFINITIONS,
                reductions.scale,
                reductions.drop_idle,
                reductions.round_whole_rows,
                reductions.complement_binaries,
            ],
        }
        reduction, fruitless = Reduction.none(program), None
        for step in steps[level]:
            if step is not fruitless and _is_promising(step, reduction.program):
                before, reduction = reduction, step(reduction)
                fruitless = step if reduction is before else None
        return cls(given, level, reduction)

    @cached_property
    def problem(self) -> Problem:
        """Its objective, constant included, is the user's in units of `cost_unit`."""
        model, reduction = self.given.model, self._reduction
        if reduction.program is model.program:
            return self.given
        constant, partition = model.in_own_sense(self._offset) / self.cost_unit, self.given.partition
        presolved = attrs.evolve(model, program=reduction.program, constant=constant)
        partition = partition and attrs.evolve(partition, probabilities=None, objectives=None)
        if isinstance(reduction, Reduction):
            variables, rows = _picked(model.variables, reduction.columns), _picked(model.rows, reduction.rows)
            presolved = attrs.evolve(presolved, variables=variables, rows=rows)
            partition = partition and _narrowed(partition, reduction)
        return flat_problem(presolved, partition, self.given.notes)

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def cost_unit(self) -> float:
        return self._reduction.cost_unit

    @cached_property
    def keeps_rows(self) -> bool:
        """Whether only the costs have changed, so that a solution and its check are the user's own."""
        given, own = self.given.model.program, self.model.program
        others = (field.name for field in attrs.fields(Program) if field.name != "cost")
        return all(getattr(own, name) is getattr(given, name) for name in others)

    @property
    def column_units(self) -> Floats:
        """How far each of the user's variables moves when the presolved ones all move by 1."""
        recovery, zeros = self._reduction.recovery, np.zeros(self.model.program.num_columns)
        return np.abs(recovery(zeros + 1) - recovery(zeros))

    def values(self, presolved: Floats) -> Floats:
        """The user's form of a solution."""
        return self.given.model.program.rounded(self._reduction.recovery(presolved))

    def presolved_values(self, values: Floats) -> Floats:
        """The presolved form of a solution of the user's, which costs no more."""
        return self._reduction.reduced(values)

    def in_own_sense(self, presolved: float) -> float:
        """A value of the presolved objective, as the user counts it."""
        return self.given.model.in_own_sense(self.cost(presolved))

    def cost(self, presolved: float) -> float:
        """The user's minimised objective, without its constant."""
        return presolved * self.cost_unit + self._offset

    def presolved_cost(self, cost: float) -> float:
        return (cost - self._offset) / self.cost_unit

    def duals(self, presolved: Floats) -> Floats:
        """Of the user's rows, as minimised."""
        return self._reduction.duals(presolved)

    def is_feasible(self, values: Floats) -> bool:
        """Whether values within their domains keep the user's own rows, each by the tolerance of its unit."""
        return not len(self.given.model.program.broken_rows(values, self._reduction.row_units))

    @cached_property
    def _offset(self) -> float:
        reduction = self._reduction
        return (
            float(self.given.model.program.cost @ reduction.recovery.shift)
            if isinstance(reduction, Reduction)
            else 0.0
        )


def _is_promising(step: Callable[[Reduction], Reduction], program: Program) -> bool:
    """A step that only saves time is not tried on a large program in stages if a few nodes gain nothing."""
    if not program.staged or step not in (reductions.substitute_defined, reductions.complement_binaries):
        return True
    return step(sample := Reduction.none(program.sample())) is not sample


def _narrowed(partition: Partition, reduction: Reduction) -> Partition:
    homes = partition.column_block
    return attrs.evolve(
        partition,
        row_block=partition.row_block[reduction.rows],
        column_block=None if homes is None else homes[reduction.columns],
    )


def _picked(names: Sequence[str], kept: Indices) -> Sequence[str]:
    return names if len(kept) == len(names) else Picked(names, kept)
