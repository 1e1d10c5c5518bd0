"""Annealing is a heuristic, but on small models it finds what brute force does."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from treecrg.core.crg.primal.annealing import Annealer


def random_model(seed, count=12):
    """Covering rows if the seed is odd, else packing rows. One variable is fixed at each bound."""
    rng, sign = np.random.default_rng(seed), (-1) ** seed
    matrix = np.zeros((10, count))
    for row in matrix:
        row[rng.choice(count, 3, replace=False)] = sign
    lower, upper = np.arange(count) == 0, np.arange(count) != 1
    return (
        -sign * rng.integers(1, 9, count) * 1.0,
        sparse.csr_array(matrix),
        np.full(10, sign),
        1.0 * lower,
        1.0 * upper,
    )


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_optimum_of_a_small_model(seed):
    cost, matrix, limit, lower, upper = model = random_model(seed)
    points = np.array(list(itertools.product((0, 1), repeat=len(cost))))
    feasible = points[
        (points @ matrix.T <= limit).all(axis=1) & ((lower <= points) & (points <= upper)).all(axis=1)
    ]
    point = Annealer(*model).start(300, np.random.default_rng(seed))(1000)
    assert point.tolist() in feasible.tolist()
    assert cost @ point == (feasible @ cost).min()


def test_it_ends_at_the_same_point_in_any_slices():
    annealer = Annealer(*random_model(1, count=60))
    whole, sliced = (annealer.start(70, np.random.default_rng(0)) for _ in range(2))
    while (point := sliced(7)) is None:
        pass
    assert (point == whole(1000)).all()
