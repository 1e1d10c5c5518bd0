"""A program in which some variables are held at given values."""

import attrs
import numpy as np

from treecrg.model.model import FIXING_SLACK
from treecrg.model.program import Program
from treecrg.numerics.arrays import Flags, Floats
from treecrg.numerics.tolerances import ZERO
from treecrg.presolve.scaling import Scaling


def snapped(program: Program, values: Floats) -> Floats:
    """The values, with those that all but lie in their domains moved there. NaN stays."""
    inside = program.rounded(values)
    if not misfits(program, values).any():
        return inside
    rounding = np.where(program.integer, 0.0, ZERO * np.abs(inside))
    slack = FIXING_SLACK * Scaling.of(program).columns + rounding
    return np.where(np.abs(inside - values) <= slack, inside, values)


def misfits(program: Program, values: Floats) -> Flags:
    """The values that lie outside their bounds, or are not whole and should be."""
    is_given = ~np.isnan(values)
    return is_given & (program.rounded(values) != values) if is_given.any() else is_given


def holding(program: Program, values: Floats) -> Program:
    """Where a value is NaN, its variable stays free. A misfit leaves bounds that cross."""
    return attrs.evolve(
        program,
        lower=np.fmax(program.lower, np.where(program.integer, np.ceil(values), values)) + 0.0,
        upper=np.fmin(program.upper, np.where(program.integer, np.floor(values), values)) + 0.0,
    )


def misfit_text(name: str, program: Program, column: int, value: float) -> str:
    lower, upper = program.lower[column], program.upper[column]
    fault = "is not whole" if lower <= value <= upper else f"is outside its bounds, {lower:g} to {upper:g}"
    return f"the value {value:.10g} of variable {name!r} {fault}"
