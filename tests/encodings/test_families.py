"""Each built-in family's evaluation, separation and linearisation, against brute force."""

import itertools

import numpy as np
import pytest

from tests.instances import all_points
from treecrg import Mismatch, binary
from treecrg.backends import load
from treecrg.backends.protocol import MipOptions
from treecrg.encodings import Adaptive, Generalized, Hybrid, Linear, Monomial, Reflected, Vertex
from treecrg.encodings.patterns import MONOMIAL_ROUNDS
from treecrg.encodings.protocol import Product
from treecrg.model.expressions.algebra import to_expression
from treecrg.model.expressions.assembly import model_from_rows

# What a member of the family may ask of each position; None asks nothing.
DEMANDS = {Vertex: (1, 0), Monomial: (1, None), Reflected: (0, None), Generalized: (1, 0, None)}


def members(family, width):
    return [
        Product(*(tuple(place for place in range(width) if demands[place] == value) for value in (1, 0)))
        for demands in itertools.product(DEMANDS[family], repeat=width)
    ]


def value_of(key, point):
    return all(point[place] for place in key.ones) and not any(point[place] for place in key.zeros)


def violation(key, mismatch):
    return abs(mismatch.weights @ [value_of(key, point) for point in mismatch.signatures])


def mismatch_of(signatures, weights, backend_name="highs", round=0):
    def solve(program, count):
        found = load(backend_name).mip(program).solve(MipOptions(solutions=count))
        return [values for values in found.solutions if program.cost @ values < -1e-9]

    return Mismatch(signatures=signatures, weights=weights, round=round, solve=solve)


def random_mismatch(seed, width, **options):
    rng = np.random.default_rng(seed)
    signatures = np.unique(rng.random((12, width)) < 0.5, axis=0)
    parent, child = rng.dirichlet(np.full(len(signatures), 0.3), 2)
    return mismatch_of(signatures, parent - child, **options)


def parity_mismatch(width, **options):
    """Even signatures against odd ones: only products of every position tell them apart."""
    points = all_points(width)
    return mismatch_of(points, (-1.0) ** points.sum(axis=1) / 2 ** (width - 1), **options)


def test_a_product_is_one_where_its_literals_hold():
    for key in members(Generalized, 4):
        assert Generalized().evaluate(key, all_points(4)).tolist() == [
            value_of(key, p) for p in all_points(4)
        ]


@pytest.mark.parametrize("family", DEMANDS)
def test_separation_finds_the_most_violated_member(backend_name, family):
    for seed, width in enumerate([1, 2, 3, 4, 5, 5, 5]):
        mismatch, known = random_mismatch(seed, width, backend_name=backend_name), members(family, width)
        found = family().separate(mismatch)
        assert {Product(tuple(sorted(key.ones)), tuple(sorted(key.zeros))) for key in found} <= set(known)
        assert len(found) <= max(2, width)
        assert max(violation(key, mismatch) for key in found) == pytest.approx(
            max(violation(key, mismatch) for key in known), abs=1e-6
        )


@pytest.mark.parametrize("family", DEMANDS)
def test_separation_finds_the_longest_products(backend_name, family):
    mismatch = parity_mismatch(4, backend_name=backend_name)
    found = family().separate(mismatch)
    assert found and all(key.degree == 4 and violation(key, mismatch) == 1 / 8 for key in found)


@pytest.mark.parametrize("family", DEMANDS)
def test_separation_on_a_boundary_of_several_words(family):
    """Two signatures are told apart only by their last position."""
    signatures = np.tile(np.arange(130) % 3 == 0, (2, 1))
    signatures[:, -1] = True, False
    mismatch = mismatch_of(signatures, np.array([0.5, -0.5]))
    assert max(violation(key, mismatch) for key in family().separate(mismatch)) == 0.5


def test_hybrid_turns_from_monomials_to_vertices():
    for round, family in [(0, Monomial), (MONOMIAL_ROUNDS - 1, Monomial), (MONOMIAL_ROUNDS, Vertex)]:
        mismatch = random_mismatch(0, 5, round=round)
        assert Hybrid().separate(mismatch) == family().separate(mismatch)


@pytest.mark.parametrize(("density", "family"), [(0.2, Monomial), (0.8, Reflected)])
def test_auto_takes_the_family_whose_products_are_rarely_one(density, family):
    signatures = np.random.default_rng(0).random((12, 6)) < density
    early, late = (mismatch_of(signatures, np.resize([1, -1], 12) / 6, round=r) for r in (0, MONOMIAL_ROUNDS))
    assert Adaptive().separate_short(early) == family().separate_short(early) != []
    assert Adaptive().separate(early) == family().separate(early) != []
    assert Adaptive().separate(late) == Vertex().separate(late)


def test_the_linear_family_is_empty():
    assert Linear().separate(random_mismatch(0, 4)) == []


@pytest.mark.parametrize("family", [Monomial, Reflected, Generalized])
@pytest.mark.parametrize("width", [2, 3, 6, 70])
def test_short_separation_gives_distinct_violated_members(family, width):
    mismatches = [random_mismatch(seed, width) for seed in range(5)]
    batches = [family().separate_short(mismatch) for mismatch in mismatches]
    assert any(batches)
    for mismatch, found in zip(mismatches, batches, strict=True):
        assert len(set(found)) == len(found)
        for key in found:
            assert len({*key.ones, *key.zeros}) == key.degree >= 2
            assert (not key.ones or 1 in DEMANDS[family]) and (not key.zeros or 0 in DEMANDS[family])
            assert violation(key, mismatch) > 1e-3


@pytest.mark.parametrize("family", [Monomial, Reflected, Generalized])
def test_short_separation_finds_a_planted_pair(family):
    points = all_points(6)
    mismatch = mismatch_of(points, np.where(points[:, 1] == points[:, 4], 1, -1) / 32)
    best = family().separate_short(mismatch)[0]
    assert {*best.ones, *best.zeros} == {1, 4}


@pytest.mark.parametrize("family", [Monomial, Generalized])
@pytest.mark.parametrize("width", [0, 1, 3])
def test_short_separation_of_nothing(family, width):
    assert family().separate_short(mismatch_of(np.zeros((0, width), bool), np.zeros(0))) == []


@pytest.mark.parametrize("family", DEMANDS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_linearisation_pushed_its_way_equals_the_product(family, sign):
    boundary = [binary(f"x{place}") for place in range(3)]
    for key in members(family, 3):
        expression, rows = family().linearise(key, boundary, sign)
        named = {str(index): row for index, row in enumerate(rows)}
        model = model_from_rows(named, sign * to_expression(expression), boundary)
        lp = load("highs").lp(model.program)
        for point in all_points(3).astype(float):
            lp.set_column_bounds(np.arange(3), point, point)
            assert sign * (lp.solve().value + model.constant) == pytest.approx(int(value_of(key, point)))
