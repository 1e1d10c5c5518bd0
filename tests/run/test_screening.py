"""What is told from bounds alone."""

import math

import pytest

from tests.instances import x
from treecrg import Block, Problem, continuous, integer
from treecrg.run.screening import screen
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Infeasible
from treecrg.runtime.monitor import Monitor

free = continuous("free", -math.inf)


def screened(rows, objective):
    monitor = Monitor(Problem([Block("A", rows, objective)]).model, Budget())
    screen(monitor)
    return monitor


@pytest.mark.parametrize(
    ("rows", "objective", "bound"),
    [
        ([x + free == 7], 2 * continuous("c", 1.5, 4) - x, 2),
        ([x + free == 7], free, -math.inf),
        ([0.1 * x + 0.2 * integer("n", 1, 1) <= 0.3, 0.1 * x + 0.7 * integer("n", 1, 1) >= 0.8], 0, 0),
    ],
)
def test_the_bound_of_the_variables_alone(rows, objective, bound):
    assert screened(rows, objective).bound == bound


@pytest.mark.parametrize(
    ("rows", "objective", "named"),
    [
        ([], integer("n", 0.2, 0.8), "variable 'n'"),
        ([], continuous("c", 2, 1), "variable 'c'"),
        ([x + free >= 2, x + continuous("c") <= -1], 0, "row 'A.1'"),
    ],
)
def test_what_cannot_hold_is_named(rows, objective, named):
    with pytest.raises(Infeasible, match=named):
        screened(rows, objective)
