"""However the enumeration is scheduled and however little room its lists have, its bounds hold."""

import functools
import math

import numpy as np
import pytest

from tests.core.crg.helpers import counting, tune
from tests.instances import assert_solved, frustrated_problem, penalised_star, reference_optimum
from treecrg import solve
from treecrg.core.crg.enumeration import attempt, fixings, lists, proof
from treecrg.core.crg.enumeration.lists import Order
from treecrg.core.crg.enumeration.schedule import Enumeration
from treecrg.core.crg.parameters import TUNED
from treecrg.core.crg.primal.incumbents import Incumbents
from treecrg.problems import dominating_set, stable_set, temporal_knapsack

ROOMY = TUNED.list_words
SCHEDULES = {
    "at once": {"effort": math.inf},
    "by probes": {"effort": 0.1, "share": 0.9},
    "once the rounds stall": {"effort": 0.1},
    "at the last chance": {"effort": 0.1, "last_chance": 1},
}


@functools.cache
def case(seed):
    family, topology = (stable_set, dominating_set)[seed % 2], ("path", "random", "binary")[seed % 3]
    problem = family(topology, 9, blocks=5, nodes=22, edges=50, weighted=seed % 4 < 2, seed=seed)
    problem = frustrated_problem(seed) if seed == 7 else problem
    return problem, reference_optimum(problem)


@pytest.mark.parametrize("words", [40, ROOMY], ids=["cramped", "roomy"])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_every_schedule_ends_at_the_optimum(monkeypatch, schedule, words):
    tune(monkeypatch, list_words=words, least_work=1e-4, most_nodes=4, **SCHEDULES[schedule])
    if schedule == "once the rounds stall":
        probe = Enumeration._probe
        monkeypatch.setattr(Enumeration, "_probe", lambda own, *given: own._kept or probe(own, *given))
    for problem, optimum in map(case, range(8)):
        assert_solved(
            problem, solve(problem, method="crg", pricing="kernels", sizing="given", time_limit=600), optimum
        )


@pytest.mark.parametrize("words", [320, ROOMY], ids=["cramped", "roomy"])
def test_a_root_that_is_listed_only_to_its_best_known_column_closes_by_the_lists(monkeypatch, words):
    tune(monkeypatch, list_words=words, most_nodes=4, effort=math.inf)
    threshold = lists.Lists._root_threshold
    monkeypatch.setattr(lists.Lists, "_root_threshold", lambda *given, as_hub: threshold(*given, True))
    goals = counting(monkeypatch, lists.Lists, "_hub_goal")
    for problem, optimum in map(case, range(12)):
        assert_solved(problem, solve(problem, method="crg", pricing="kernels", sizing="given"), optimum)
    assert len(goals) > 12


@pytest.mark.parametrize("reach", [0.8, 1.2])
def test_inner_lists_that_stop_short_of_their_thresholds_close_the_gap(monkeypatch, reach):
    """On blocks this small, only a short reach cuts a list."""
    tune(monkeypatch, reach=reach, effort=math.inf)
    plans = counting(monkeypatch, lists.Lists, "_plan")
    inner = counting(monkeypatch, lists.Lists, "_inner_threshold")
    for problem, optimum in map(case, range(12)):
        assert_solved(problem, solve(problem, method="crg", pricing="kernels", sizing="given"), optimum)
    assert any(plan.threshold in inner and plan.threshold < plan.asked for plan in plans)


@pytest.mark.parametrize("words", [320, 1280])
def test_lists_without_room_close_by_fixing_and_branching(monkeypatch, words):
    """Lists start at once and solutions start poor, so the bounds on the way are put to the test."""
    tune(monkeypatch, list_words=words, effort=math.inf)
    monkeypatch.setattr(Incumbents, "polish", lambda *_: None)
    nodes = counting(monkeypatch, attempt.Attempt, "branch")
    fixed = counting(monkeypatch, fixings.Fixings, "learn")
    for problem, optimum in map(case, range(16)):
        assert_solved(problem, solve(problem, method="crg", pricing="kernels", sizing="given"), optimum)
    assert any(fixed) and sum(one.passes[-1].bound >= one._space.cutoff for one in nodes) > 4


@pytest.mark.parametrize("words", [10, ROOMY], ids=["swamped", "roomy"])
def test_the_rounds_keep_their_share_where_a_block_has_no_room_for_a_first_list(monkeypatch, words):
    tune(monkeypatch, list_words=words, least_work=1e-3)
    swamped = []

    def look_long_after_the_rounds_last_paid(self, _):
        if self._kept and self._ledger.paid_at:
            factor = self._affordable(10 * self._ledger.paid_at) / (TUNED.effort * self._spent)
            assert factor == pytest.approx(1 if self._kept.is_swamped else 100)
            swamped.append(self._kept.is_swamped)

    monkeypatch.setattr(Enumeration, "_go_on", look_long_after_the_rounds_last_paid)
    for problem, optimum in map(case, range(6)):
        assert_solved(problem, solve(problem, method="crg", pricing="kernels", sizing="given"), optimum)
    assert swamped and any(swamped) == (words != ROOMY)


@pytest.mark.parametrize("first_too", [False, True], ids=["listed once", "never listed"])
def test_a_block_that_cannot_be_listed_leaves_the_others_their_lists(monkeypatch, first_too):
    """It keeps the list that it has, or an artificial column at its exact bound."""
    bounds = []

    def raise_twice(self, master, prices):
        space = self._space
        if not bounds:
            best = np.array([master.values(block).min() for block in space.blocks])
            own = lists.Lists(space, prices.objectives, best, prices.constant)
            matched = proof.Proof(space, self._backend, own)
            for slack in (0.1, 30):
                if first_too or bounds:
                    monkeypatch.setattr(space.pricers[0], "enumerate", lambda *_: None)
                listings = own.raise_to({block: Order(best[block] + slack) for block in space.blocks})
                bounds.append(matched.evaluate().bound)
            assert [listings[block].succeeded for block in space.blocks] == [False, *[True] * 4]

    monkeypatch.setattr(Enumeration, "consider", raise_twice)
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
    tune(monkeypatch, least_work=1e-3)

    def route(workers):
        result = solve(problem, method="crg", workers=workers)
        own = [record for record in result.history if record.step in ("smoothed", "simplex", "enumerate")]
        return [
            (record.step, record.estimate, record.columns, record.rows) for record in own
        ], result.solution

    first = route(1)
    assert len(first[0]) > 2
    assert first == route(2) == route(2)
