"""However the finish is scheduled and however little room its lists have, its bounds hold."""

import functools
import math

import pytest

from tests.instances import assert_solved, frustrated_problem, reference_optimum
from treecrg import solve
from treecrg.core.crg import enumeration, finish
from treecrg.problems import dominating_set, stable_set

SCHEDULES = {
    "at once": {"EFFORT": math.inf, "IMPATIENT_EFFORT": math.inf},
    "by probes": {"EFFORT": 0, "IMPATIENT_EFFORT": 0, "PROBING": 5},
    "once the rounds stall": {"EFFORT": 0, "IMPATIENT_EFFORT": 0, "SPACING": 1e9},
    "at the last chance": {"EFFORT": 0, "IMPATIENT_EFFORT": 0, "_LAST_CHANCE": 1},
}


@functools.cache
def case(seed):
    family, topology = (stable_set, dominating_set)[seed % 2], ("path", "random", "binary")[seed % 3]
    problem = family(topology, 9, blocks=5, nodes=22, edges=50, weighted=seed % 4 < 2, seed=seed)
    problem = frustrated_problem(seed) if seed == 7 else problem
    return problem, reference_optimum(problem)


@pytest.mark.parametrize("words", [8, 8_000_000], ids=["cramped", "roomy"])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_every_schedule_ends_at_the_optimum(monkeypatch, schedule, words):
    monkeypatch.setattr(enumeration, "_BLOCK_WORDS", words)
    for name, value in {"_SHORTEST_SECONDS": 1e-3, **SCHEDULES[schedule]}.items():
        monkeypatch.setattr(finish, name, value)
    for problem, optimum in map(case, range(8)):
        assert_solved(
            problem, solve(problem, method="crg", pricing="kernels", sizing="given", time_limit=600), optimum
        )


@pytest.mark.parametrize("first_too", [False, True], ids=["listed once", "never listed"])
def test_a_block_that_cannot_be_listed_leaves_the_others_their_lists(monkeypatch, first_too):
    """It keeps the list that it has, or a wildcard at its exact bound."""
    bounds = []

    def raise_twice(self, prices, least):
        space = self._space
        if not bounds:
            lists = enumeration.Enumeration(space, self._backend, prices.objectives)
            for slack in (0.1, 30):
                if first_too or bounds:
                    monkeypatch.setattr(space.pricers[0], "enumerate", lambda *_: None)
                listings = lists.raise_to({block: least(block) + slack for block in space.blocks}, math.inf)
                bounds.append(lists.match().bound)
            assert [listings[block].succeeded for block in space.blocks] == [False, *[True] * 4]

    monkeypatch.setattr(finish.Finish, "consider", raise_twice)
    problem, optimum = case(0)
    assert_solved(problem, solve(problem, method="crg", sizing="given"), optimum)
    assert bounds[0] < bounds[1]
