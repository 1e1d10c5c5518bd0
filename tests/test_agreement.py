"""Seeded random trees: every backend, encoding, preset and method finds the flat model's optimum."""

import functools

import numpy as np
import pytest

from tests.instances import assert_solved, assert_sound, frustrated_problem, random_problem, reference_optimum
from tests.units.models import KINDS
from treecrg import Block, InputError, Problem, binary, continuous, integer, solve, total
from treecrg.problems import dominating_set, stable_set
from treecrg.problems.facility import facility_expansion
from treecrg.run.planning import plan
from treecrg.run.settings import CHOICES, PRESETS, Settings

ENCODINGS = ["vertex", "monomial", "reflected", "generalized", "hybrid"]
# Tiny models get no kernels unless asked, and a warm start or an enumeration would do the rows' work.
WAYS = {
    "paper": {"preset": "paper"},
    "paper from cold": {"preset": "paper", "start": "search"},
    "fast": {"preset": "fast"},
    "fast with kernels": {"preset": "fast", "pricing": "kernels"},
    "kernels without enumeration": {"preset": "fast", "pricing": "kernels", "finish": "converge"},
}


@functools.cache
def case(seed):
    problem = random_problem(seed)
    return problem, reference_optimum(problem)


@functools.cache
def frustrated_case(seed):
    problem = frustrated_problem(seed)
    return problem, reference_optimum(problem)


def test_the_random_problems_cover_both_senses_and_infeasibility():
    cases = [case(seed) for seed in range(40)]
    assert {problem.model.sense for problem, _ in cases} == {"min", "max"}
    assert 4 <= sum(optimum is None for _, optimum in cases) <= 25


def test_the_frustrated_problems_give_the_encodings_work_to_do():
    """The linear rows alone neither close nor refute them."""
    for problem, optimum in map(frustrated_case, range(7, 13)):
        result = solve(problem, method="crg", encoding="linear")
        assert result.status == "stalled"
        if optimum is not None:
            assert_sound(problem, result, optimum)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("way", WAYS)
def test_crg_finds_the_optimum(backend_name, encoding, way):
    turn = ENCODINGS.index(encoding) + list(WAYS).index(way)
    for problem, optimum in [*map(case, range(4 * turn, 4 * turn + 4)), frustrated_case(7 + turn % 6)]:
        result = solve(problem, method="crg", backend=backend_name, encoding=encoding, **WAYS[way])
        assert_solved(problem, result, optimum)


@pytest.mark.parametrize("method", ["auto", "monolithic"])
def test_the_other_methods_find_the_optimum(backend_name, method):
    for problem, optimum in map(case, range(20)):
        assert_solved(problem, solve(problem, method=method, backend=backend_name), optimum)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "method"),
    [
        ("stable_set", "crg"),
        ("dominating_set", "crg"),
        ("facility_location", "lshaped"),
        ("servers", "lshaped"),
    ],
)
def test_auto_finds_the_optimum_with_a_decomposition(backend_name, kind, method, seed):
    problem = KINDS[kind](seed)
    assert plan(problem, Settings()).method == method
    assert_solved(problem, solve(problem, backend=backend_name), reference_optimum(problem))


@pytest.mark.parametrize("method", ["lshaped", "scenario"])
def test_the_methods_for_stars_find_the_optimum_and_refuse_other_trees(backend_name, method):
    stars = [plan(problem, Settings()).tree.is_star for problem, _ in map(case, range(40))]
    assert 20 <= sum(stars) < 40
    for (problem, optimum), is_star in zip(map(case, range(40)), stars, strict=True):
        if is_star:
            assert_solved(problem, solve(problem, method=method, backend=backend_name), optimum)
        else:
            with pytest.raises(InputError, match=f"'{method}' needs a star"):
                solve(problem, method=method, backend=backend_name)


def test_lshaped_finds_a_solution_though_its_proposals_have_none():
    """Only a first stage with all 22 binaries equal has recourse, and no LP cut shows that."""
    shared, multiple = [binary(f"x{i}") for i in range(22)], integer("multiple", 0, 3)
    recourse = Block("B", [total(shared) == 22 * multiple, total(shared) >= 1 - multiple])
    problem = Problem([Block("A", [total(shared) <= 22 + binary("spare")], total(shared)), recourse])
    result = solve(problem, method="lshaped", gap=1, time_limit=60)
    assert (result.status, result.objective) == ("optimal", 22)


@pytest.mark.parametrize(
    ("preset", "part", "value"),
    [
        (preset, part, value)
        for preset, parts in PRESETS.items()
        for part in parts
        for value in CHOICES[part]
        if value != parts[part]
    ],
)
def test_the_presets_can_be_mixed(preset, part, value):
    for problem, optimum in map(frustrated_case, [11, 14]):
        assert_solved(problem, solve(problem, method="crg", preset=preset, **{part: value}), optimum)


@pytest.mark.parametrize("topology", ["star", "path", "binary", "random"])
@pytest.mark.parametrize("family", [stable_set, dominating_set])
@pytest.mark.parametrize("encoding", ["auto", "generalized"])
def test_the_fast_path_closes_small_graph_problems(family, topology, encoding):
    problem = family(topology=topology, coupling=7, blocks=4, nodes=18, edges=40, seed=1)
    assert_solved(problem, solve(problem, method="crg", encoding=encoding), reference_optimum(problem))


@pytest.mark.parametrize("settings", [{}, {"finish": "converge"}, {"pricing": "mip"}])
def test_multistage_facility_expansion(backend_name, settings):
    problem = facility_expansion(stages=3, branching=2, facilities=3, customers=5, seed=2)
    result = solve(problem, **{"method": "crg", "backend": backend_name} | settings)
    assert_solved(problem, result, reference_optimum(problem))


@pytest.mark.parametrize("seed", range(4))
def test_blocks_whose_own_binaries_open_continuous_flows(seed):
    """Such binaries join the shared ones, which leaves an LP inside."""
    rng = np.random.default_rng(seed)
    borders, blocks = [binary(f"border{at}", shape=2) for at in range(5)], []
    for at in range(4):
        opened = np.concatenate([binary(f"site{at}", shape=3), *borders[at : at + 2]])
        ship = continuous(f"ship{at}", shape=(7, 5))
        rows = [
            ship.sum(axis=0) == rng.integers(5, 20, 5),
            ship.sum(axis=1) <= rng.integers(15, 40, 7) * opened,
        ]
        cost = rng.integers(20, 90, 7) @ opened + (rng.random((7, 5)) * 5 * ship).sum()
        blocks.append(Block(f"region{at}", rows, cost))
    problem = Problem(blocks)
    assert_solved(problem, solve(problem, method="crg", pricing="kernels"), reference_optimum(problem))
