"""However the finish is scheduled and however little room its lists have, its bounds hold."""

import functools
import math

import numpy as np
import pytest

from tests.instances import assert_solved, frustrated_problem, penalised_star, reference_optimum
from treecrg import solve
from treecrg.core.crg.enumeration import branching, fixings, lists
from treecrg.core.crg.enumeration import proof as enumeration
from treecrg.core.crg.enumeration import schedule as finish
from treecrg.core.crg.enumeration.lists import Order
from treecrg.core.crg.primal import incumbents
from treecrg.problems import dominating_set, stable_set, temporal_knapsack

SCHEDULES = {
    "at once": {"EFFORT": math.inf},
    "by probes": {"EFFORT": 0, "PROBING": 5},
    "once the rounds stall": {"EFFORT": 0, "SPACING": 1e9},
    "at the last chance": {"EFFORT": 0, "LAST_CHANCE": 1},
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
    monkeypatch.setattr(lists, "_BLOCK_WORDS", words)
    monkeypatch.setattr(lists, "PART_WORK", 1e-4)
    monkeypatch.setattr(branching, "MOST_NODES", 4)
    for name, value in {"_LEAST_WORK": 1e-3, **SCHEDULES[schedule]}.items():
        monkeypatch.setattr(finish, name, value)
    for problem, optimum in map(case, range(8)):
        assert_solved(
            problem, solve(problem, method="crg", pricing="kernels", sizing="given", time_limit=600), optimum
        )


@pytest.mark.parametrize("words", [64, 8_000_000], ids=["cramped", "roomy"])
def test_a_root_that_is_listed_only_to_its_best_known_column_closes_by_the_lists(monkeypatch, words):
    monkeypatch.setattr(lists, "HUB_GUIDES", 1)
    monkeypatch.setattr(lists, "_BLOCK_WORDS", words)
    monkeypatch.setattr(branching, "MOST_NODES", 4)
    monkeypatch.setattr(finish, "EFFORT", math.inf)
    goals = counting(monkeypatch, lists.Lists, "_hub_goal")
    for problem, optimum in map(case, range(12)):
        assert_solved(problem, solve(problem, method="crg", pricing="kernels", sizing="given"), optimum)
    assert len(goals) > 12


@pytest.mark.parametrize("reach", [0.8, 1.2])
def test_inner_lists_that_stop_short_of_their_ceilings_close_the_gap(monkeypatch, reach):
    """On blocks this small, only a short reach cuts a list."""
    monkeypatch.setattr(lists, "REACH", reach)
    monkeypatch.setattr(finish, "EFFORT", math.inf)
    plans = counting(monkeypatch, lists.Lists, "_plan")
    inner = counting(monkeypatch, lists.Lists, "_inner_threshold")
    for problem, optimum in map(case, range(12)):
        assert_solved(problem, solve(problem, method="crg", pricing="kernels", sizing="given"), optimum)
    assert any(plan.threshold in inner and plan.threshold < plan.asked for plan in plans)


def counting(monkeypatch, owner, name):
    """The answers of a method, as it gives them."""
    answers, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: answers.append(method(*given)) or answers[-1])
    return answers


@pytest.mark.parametrize("words", [64, 256])
def test_lists_without_room_close_by_fixing_and_branching(monkeypatch, words):
    """Lists start at once and solutions start poor, so the bounds on the way are put to the test."""
    monkeypatch.setattr(lists, "_BLOCK_WORDS", words)
    for name, value in {"EFFORT": math.inf, "POLISH": 0}.items():
        monkeypatch.setattr(finish, name, value)
    monkeypatch.setattr(incumbents.Annealing, "improve", incumbents.TreeIncumbents.improve)
    nodes = counting(monkeypatch, branching.Branching, "_begin")
    fixed = counting(monkeypatch, fixings.Fixings, "learn")
    for problem, optimum in map(case, range(16)):
        assert_solved(problem, solve(problem, method="crg", pricing="kernels", sizing="given"), optimum)
    assert any(fixed) and sum(one.passes[-1].bound >= one._space.cutoff for one in nodes) > 4


@pytest.mark.parametrize("words", [2, 8_000_000], ids=["swamped", "roomy"])
def test_the_rounds_keep_their_share_where_a_block_has_no_room_for_a_first_list(monkeypatch, words):
    monkeypatch.setattr(lists, "_BLOCK_WORDS", words)
    monkeypatch.setattr(finish, "_LEAST_WORK", 1e-3)
    swamped = []

    def look_long_after_the_rounds_last_paid(self, _):
        if self._kept and self._ledger.paid_at:
            factor = self._affordable(10 * self._ledger.paid_at) / (finish.EFFORT * self._spent)
            assert factor == pytest.approx(1 if self._kept.is_swamped else 100)
            swamped.append(self._kept.is_swamped)

    monkeypatch.setattr(finish.Enumeration, "_go_on", look_long_after_the_rounds_last_paid)
    for problem, optimum in map(case, range(6)):
        assert_solved(problem, solve(problem, method="crg", pricing="kernels", sizing="given"), optimum)
    assert swamped and any(swamped) == (words == 2)


@pytest.mark.parametrize("first_too", [False, True], ids=["listed once", "never listed"])
def test_a_block_that_cannot_be_listed_leaves_the_others_their_lists(monkeypatch, first_too):
    """It keeps the list that it has, or a wildcard at its exact bound."""
    bounds = []

    def raise_twice(self, prices, least):
        space = self._space
        if not bounds:
            best = np.array([*map(least, space.blocks)])
            own = lists.Lists(space, prices.objectives, best, prices.constant)
            matched = enumeration.Proof(space, self._backend, own)
            for slack in (0.1, 30):
                if first_too or bounds:
                    monkeypatch.setattr(space.pricers[0], "enumerate", lambda *_: None)
                    monkeypatch.setattr(space.pricers[0], "enumerate_within", lambda *_: None)
                listings = own.raise_to({block: Order(best[block] + slack) for block in space.blocks})
                bounds.append(matched.match().bound)
            assert [listings[block].succeeded for block in space.blocks] == [False, *[True] * 4]

    monkeypatch.setattr(finish.Enumeration, "consider", raise_twice)
    problem, optimum = case(0)
    assert_solved(problem, solve(problem, method="crg", sizing="given"), optimum)
    assert bounds[0] < bounds[1]


@pytest.mark.parametrize(
    "problem",
    [
        stable_set("binary", 16, blocks=7, nodes=60, edges=250, seed=1),
        dominating_set("path", 14, blocks=5, nodes=50, edges=200, seed=1),
        temporal_knapsack(periods=120, overlap=20),
        penalised_star(0, 12),
    ],
    ids=["packing", "covering", "any rows", "continuous"],
)
def test_a_run_repeats_itself_on_one_worker_and_on_two(monkeypatch, problem):
    monkeypatch.setattr(lists, "PART_WORK", 1e-3)

    def route(workers):
        result = solve(problem, method="crg", workers=workers)
        own = [record for record in result.history if record.step in ("smoothed", "simplex", "enumerate")]
        return [
            (record.step, record.estimate, record.columns, record.rows) for record in own
        ], result.solution

    first = route(1)
    assert len(first[0]) > 2
    assert first == route(2) == route(2)
