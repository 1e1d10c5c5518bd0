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
    "by rehearsals": {"EFFORT": 0, "IMPATIENT_EFFORT": 0, "_QUIET_SECONDS": 0, "BOUND_EFFORT": 1},
    "once the rounds stall": {"EFFORT": 0, "IMPATIENT_EFFORT": 0, "_QUIET_SECONDS": math.inf},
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
        assert_solved(problem, solve(problem, method="crg", pricing="kernels", time_limit=600), optimum)


def test_a_first_list_that_overflows_is_tried_lower_down(monkeypatch):
    tries, listing = [], enumeration.Enumeration._list

    def overflow_once(self, block, ceiling, seconds):
        columns, measured = listing(self, block, ceiling, seconds)
        tries.append((block, ceiling))
        return None if len(tries) == 1 else columns, measured

    def begin_once(self, objectives, least):
        if not tries:
            ceilings = {block: least(block) + 20 for block in self._space.blocks}
            lists = enumeration.Enumeration(self._space, objectives)
            assert lists.begin(ceilings, math.inf)
            lists.conclude(math.inf)

    monkeypatch.setattr(enumeration.Enumeration, "_list", overflow_once)
    monkeypatch.setattr(finish.Finish, "consider", begin_once)
    problem, optimum = case(0)
    assert_solved(problem, solve(problem, method="crg", workers=1), optimum)
    assert tries[1][0] == tries[0][0] and tries[1][1] < tries[0][1]


def test_a_block_that_cannot_be_listed_higher_keeps_its_list(monkeypatch):
    listing, bounds = enumeration.Enumeration._list, []

    def give_up(self, block, ceiling, seconds):
        columns, measured = listing(self, block, ceiling, seconds)
        return None if block == 0 and block in self._readers else columns, measured

    def raise_once(self, objectives, least):
        space = self._space
        if not bounds:
            lists = enumeration.Enumeration(space, objectives)
            assert lists.begin({block: least(block) + 0.1 for block in space.blocks}, math.inf)
            for slack in (0.1, 30):
                lists.raise_to({block: least(block) + slack for block in space.blocks}, math.inf)
                lists.conclude(0.0)
                bounds.append(space.monitor.bound)

    monkeypatch.setattr(enumeration.Enumeration, "_list", give_up)
    monkeypatch.setattr(finish.Finish, "consider", raise_once)
    problem, optimum = case(0)
    assert_solved(problem, solve(problem, method="crg"), optimum)
    assert bounds[0] < bounds[1]
