"""Annealing is a heuristic, but on small models it finds what brute force does."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from tests.core.crg.helpers import tune
from treecrg.core.crg.primal.annealing import Annealing
from treecrg.model.program import Program
from treecrg.runtime.budget import Budget


def random_model(seed, count=12):
    """Covering rows if the seed is odd, else packing rows. One variable is fixed at each bound."""
    rng, sign = np.random.default_rng(seed), (-1) ** seed
    matrix = np.zeros((10, count))
    for row in matrix:
        row[rng.choice(count, 3, replace=False)] = sign
    lower, upper = np.arange(count) == 0, np.arange(count) != 1
    return Program(
        cost=-sign * rng.integers(1, 9, count) * 1.0,
        lower=1.0 * lower,
        upper=1.0 * upper,
        integer=np.ones(count, dtype=bool),
        matrix=sparse.csr_array(matrix),
        row_lower=np.full(10, -np.inf),
        row_upper=np.full(10, 1.0 * sign),
    )


def annealed(program):
    return Annealing(program, Budget(), np.random.default_rng(0)).run(np.zeros(0))


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_optimum_of_a_small_model(monkeypatch, seed):
    tune(monkeypatch, first_sweeps=300)
    program = random_model(seed)
    points = np.array(list(itertools.product((0, 1), repeat=program.num_columns)))
    inside = ((program.lower <= points) & (points <= program.upper)).all(axis=1)
    feasible = points[(points @ program.matrix.T <= program.row_upper).all(axis=1) & inside]
    first, second = annealed(program)
    assert first.tolist() in feasible.tolist()
    assert program.cost @ first == program.cost @ second == (feasible @ program.cost).min()


def test_it_ends_at_the_same_points_in_any_slices(monkeypatch):
    program = random_model(1, count=60)
    whole = annealed(program)
    tune(monkeypatch, least_work=2e-6)
    assert whole and np.array_equal(annealed(program), whole)
