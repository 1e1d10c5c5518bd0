"""Bisection finds a planted cut, and keeps its balance on any graph."""

import numpy as np
import pytest
from scipy import sparse

from treecrg.structure.detection.bisection import bisect


def graph(edges, count):
    first, second = np.reshape(edges, (-1, 2)).T.astype(int)
    ends = np.append(first, second), np.append(second, first)
    return sparse.coo_array((np.ones(2 * len(first)), ends), (count, count)).tocsr() > 0


@pytest.mark.parametrize("side", [20, 3000])
@pytest.mark.parametrize("seed", [0, 1])
def test_two_random_graphs_come_apart_at_their_bridge(side, seed):
    rng = np.random.default_rng(side)
    names = rng.permutation(2 * side)
    edges = [*rng.integers(side, size=(8 * side, 2)), *rng.integers(side, 2 * side, (8 * side, 2)), (0, side)]
    half = bisect(graph(names[np.array(edges)], 2 * side), np.ones(2 * side, dtype=int), 0.1, seed)[names]
    assert np.array_equal(half == half[0], np.arange(2 * side) < side)


@pytest.mark.parametrize(
    "edges",
    [[], [(0, 1)], [(0, k) for k in range(1, 500)], [(k, k + 1) for k in range(0, 500, 2)]],
    ids=["no edge", "one edge", "star", "matching"],
)
def test_the_halves_are_balanced_by_weight(edges):
    weight = np.random.default_rng(0).integers(4, size=500)
    half = bisect(graph(edges, 500), weight, 0.1, 0)
    assert 0.45 <= weight[half].sum() / weight.sum() <= 0.55
