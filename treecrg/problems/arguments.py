"""What the generators share: checks on their arguments, and the tree of two stages."""

import math
from collections.abc import Callable
from numbers import Integral, Real

import numpy as np

from treecrg.errors import InputError
from treecrg.model.problem import Block, Problem
from treecrg.model.scenarios import Scenario

MOST_VARIABLES = 10_000_000
MOST_PARTS = 100_000
"""Of scenarios, customers, nodes of a tree, runs of a suite and the like."""


def require_whole(name: str, value: object, least: int, most: int = MOST_PARTS) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def require_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}")


def require_share(name: str, value: object, below_one: bool = False) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not 0 <= number <= 1 or (below_one and number == 1):
        raise InputError(f"{name} must be a number from 0 to {'below ' * below_one}1, not {value!r}")


def require_size(variables: int) -> None:
    if variables > MOST_VARIABLES:
        raise InputError(f"the model would have more than {MOST_VARIABLES:,} variables")


def generator_for(seed: int) -> np.random.Generator:
    require_whole("seed", seed, 0, np.iinfo(np.int32).max)
    return np.random.default_rng(seed)


def two_stage(name: str, first: Block, recourse: Callable[[str], Block], scenarios: int) -> Problem:
    """Equally likely scenarios `s1`, `s2` and so on, each drawn by `recourse` from its name."""
    later = [Scenario(recourse(f"s{index + 1}"), 1 / scenarios) for index in range(scenarios)]
    return Scenario(first, children=later).to_problem(name=name)
