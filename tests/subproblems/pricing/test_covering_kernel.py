"""The covering kernel against brute force, and against a MIP solver where its bounds do the work."""

import math
from collections import namedtuple

import numpy as np
import pytest
from scipy import sparse

from tests.backends.programs import program
from tests.instances import all_points
from tests.subproblems.pricing.blocks import Case
from treecrg.encodings.protocol import Product
from treecrg.numerics.bits import pack, unpack
from treecrg.subproblems.pricing.covering import kernel as covering
from treecrg.subproblems.pricing.protocol import Goal, Request

SIZE = 14
POINTS = all_points(SIZE)
# How the costs of so many variables are drawn, and the step that divides them.
COSTS = {
    "unit": (lambda rng, size: np.ones(size), 1.0),
    "tenths": (lambda rng, size: 0.1 * rng.integers(1, 9, size), 0.1),
    "tiny": (lambda rng, size: 1e-9 * rng.uniform(0.5, 2, size), 0.0),
    "huge": (lambda rng, size: 1e12 * rng.uniform(0.5, 2, size), 0.0),
    "far apart": (lambda rng, size: 10 ** rng.uniform(-4, 5, size), 0.0),
    "with penalties": (
        lambda rng, size: np.where(rng.random(size) < 0.2, 1e7, 1) * rng.integers(1, 4, size),
        1.0,
    ),
    "closer than single precision": (lambda rng, size: 1 + 1e-9 * rng.integers(9, size=size), 0.0),
}

Problem = namedtuple("Problem", ["rows", *Goal._fields])


def started(problem, threshold, room, improving):
    return covering.CoverSearch(problem.rows, Goal(*problem[1:]), Request(threshold, room, improving))


def draw(seed, costs):
    """Short rows, products of every kind and sign, and some variables fixed either way."""
    rng = np.random.default_rng(seed)
    make_costs, step = COSTS[costs]
    linear, telling = make_costs(rng, SIZE), rng.random(SIZE) < rng.choice([0, 0.5, 0.8, 1])
    size = np.median(linear) * rng.choice([0, 0.1, 1, 50])
    rows = rng.random((rng.choice([0, 5, 25]), SIZE)) < rng.choice([0.15, 0.3])
    used = (rng.random((rng.choice([0, 3, 40]), SIZE)) < 0.25) & telling
    at_one = rng.random(used.shape) < rng.choice([0, 0.5, 1], (len(used), 1))
    return Problem(
        rows=sparse.csr_array(rows[rows.any(axis=1)]),
        linear=linear + telling * rng.normal(0, size, SIZE),
        ones=pack(used & at_one),
        zeros=pack(used & ~at_one),
        coefficients=rng.normal(0, size, len(used)),
        lower=rng.random(SIZE) < 0.05,
        upper=rng.random(SIZE) < 0.95,
        telling=telling,
        step=step,
    )


def values_of(problem, points):
    """`inf` for a point that is not a cover within the bounds."""
    met = (pack(points)[:, None] & (problem.ones | problem.zeros) == problem.ones).all(axis=2)
    covers = (points @ problem.rows.toarray().T.astype(float) > 0).all(axis=1)
    allowed = covers & ((points >= problem.lower) & (points <= problem.upper)).all(axis=1)
    return np.where(allowed, points @ problem.linear + met @ problem.coefficients, math.inf)


def best_of_each_signature(problem, points):
    best = np.full(2**SIZE, math.inf)
    np.minimum.at(best, pack(points & problem.telling)[:, 0], values_of(problem, points))
    return best


def noise(problem):
    return 1e-12 * (np.abs(problem.linear).sum() + np.abs(problem.coefficients).sum())


def completed(problem, ceiling, room, improving):
    search = started(problem, ceiling, room, improving)
    while not search.advance():
        assert not search.full
    return search


@pytest.mark.parametrize("costs", COSTS)
def test_the_best_cover_is_found_if_it_is_below_the_ceiling(costs):
    for seed in range(30):
        problem = draw(seed, costs)
        least, slack = values_of(problem, POINTS).min(), noise(problem)
        for ceiling in (math.inf, least + 10 * slack):
            search = completed(problem, ceiling, 2, improving=True)
            found = values_of(problem, unpack(search.columns, SIZE))
            assert search.bound == pytest.approx(least, abs=slack, rel=0)
            assert (found < math.inf).all()
            assert found[:1].tolist() == pytest.approx([least] * int(least < math.inf), abs=slack, rel=0)
        ceiling = min(least, 1e15) - 10 * slack
        search = completed(problem, ceiling, 2, improving=True)
        assert (search.bound, len(search.columns)) == (ceiling, 0)


@pytest.mark.parametrize("costs", COSTS)
def test_a_listing_has_one_best_cover_of_each_signature_below_the_ceiling(costs):
    for seed in range(30):
        problem = draw(seed, costs)
        best = best_of_each_signature(problem, POINTS)
        ranked = np.unique(best)
        for rank in (3, 200):
            ceiling = ranked[min(rank, len(ranked) - 1)] + 10 * noise(problem)
            points = unpack(completed(problem, ceiling, len(best), improving=False).columns, SIZE)
            listed, wanted = best_of_each_signature(problem, points), best < ceiling - noise(problem)
            assert len(points) == (listed < ceiling + noise(problem)).sum()
            assert np.allclose(listed[wanted], best[wanted], atol=noise(problem), rtol=0)


def test_a_listing_is_full_only_beyond_its_room():
    problem = draw(0, "unit")._replace(telling=np.ones(SIZE, dtype=bool))
    count = int(np.isfinite(values_of(problem, POINTS)).sum())
    assert count > 50
    assert len(completed(problem, math.inf, count, improving=False).columns) == count
    for room in (1, count - 1):
        search = started(problem, math.inf, room, improving=False)
        assert not any(search.advance() for _ in range(50))
        assert search.full


def dominating(seed, size, width):
    """A block too large for brute force, as a `Case` and as a `Problem`."""
    rng = np.random.default_rng(seed)
    rows = (rng.random((size, size)) < 0.15) | np.eye(size, dtype=bool)
    block = program(np.ones(size), [(1, row.astype(float), math.inf) for row in rows], upper=1, integer=True)
    products = {}
    for _ in range(30):
        places, ones = rng.choice(width, rng.integers(2, 4), replace=False).tolist(), rng.choice([0, 1, 3])
        products[Product(tuple(places[:ones]), tuple(places[ones:]))] = rng.normal(0, 0.3)
    case = Case(block, np.arange(width), rng.normal(0, 0.2, width), products)
    objective = case.objective(np.arange(size))
    return case, Problem(
        rows=block.matrix,
        linear=block.cost + objective.linear,
        ones=objective.terms.ones,
        zeros=objective.terms.zeros,
        coefficients=objective.nonlinear,
        lower=block.lower > 0,
        upper=block.upper > 0,
        telling=np.arange(size) < width,
        step=1.0,
    )


@pytest.mark.parametrize("seed", range(3))
def test_deep_searches_agree_with_a_mip_solver_wherever_they_are_cut_short(seed, monkeypatch):
    monkeypatch.setattr(covering, "SLICE", 0)
    case, problem = dominating(seed, 48, 24)
    least, second = case.best_two.values()
    search, bounds = started(problem, math.inf, 4, improving=True), []
    while not search.advance():
        bounds.append(search.bound)
    assert len(bounds) > 5 and least - 3 < min(bounds) and max(bounds) <= least + 1e-6
    assert search.bound == pytest.approx(least, abs=1e-6)
    listed = unpack(completed(problem, second + 1e-5, 100, improving=False).columns, 48)
    assert sorted(values_of(problem, listed)) == pytest.approx([least, second], abs=1e-6)


def test_the_step_spares_the_search_its_ties():
    pairs = 40
    nothing = pack(np.zeros((0, 2 * pairs), dtype=bool))
    problem = Problem(
        rows=sparse.csr_array(np.repeat(np.eye(pairs), 2, axis=1)),
        linear=np.full(2 * pairs, 0.3),
        ones=nothing,
        zeros=nothing,
        coefficients=np.zeros(0),
        lower=np.zeros(2 * pairs, dtype=bool),
        upper=np.ones(2 * pairs, dtype=bool),
        telling=np.zeros(2 * pairs, dtype=bool),
        step=0.3,
    )
    search = started(problem, math.inf, 4, improving=True)
    assert any(search.advance() for _ in range(3))
    assert search.bound == pytest.approx(0.3 * pairs)
