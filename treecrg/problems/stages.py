"""What the two-stage generators share."""

from collections.abc import Callable

from treecrg.model.problem import Block, Problem
from treecrg.model.scenarios import Scenario


def two_stage(name: str, first: Block, recourse: Callable[[str], Block], scenarios: int) -> Problem:
    """Equally likely scenarios `s1`, `s2` and so on, each drawn by `recourse` from its name."""
    later = [Scenario(recourse(f"s{index + 1}"), 1 / scenarios) for index in range(scenarios)]
    return Scenario(first, children=later).to_problem(name=name)
