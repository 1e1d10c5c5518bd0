"""Smaller big Ms add no solution and lose no optimum."""

from itertools import product
from math import inf

import numpy as np
import pytest
from pytest import approx

from tests.backends.programs import program
from treecrg.backends import load
from treecrg.model.spans import wide_entries
from treecrg.presolve.coefficients import tighten


def switched(rows, cost=(1, 1, 1), upper=inf):
    """Over a binary, a flow and a shortage."""
    return program(cost, rows, 0, [1, upper, inf], [True, False, False])


@pytest.mark.parametrize(
    ("model", "row", "side"),
    [
        (switched([(-inf, [-1e6, 1, 0], 0)], (1, -1, 1), upper=7), [-7, 1, 0], 0),
        (switched([(-inf, [-1e6, 1, 0], 0), (-inf, [0, 2, 1], 10)], (1, -1, 1)), [-5, 1, 0], 0),
        (switched([(-inf, [-1e6, 1, 0], 0), (3, [0, 1, 1], inf)]), [-3, 1, 0], 0),
        (switched([(-inf, [1e6, 1, 0], 1e6), (3, [0, 1, 1], inf)]), [3, 1, 0], 3),
    ],
)
def test_m_shrinks_to_a_bound_a_row_or_a_need(model, row, side):
    tight = tighten(model)
    assert tight.matrix.toarray()[0] == approx(row, rel=2e-3)
    assert tight.row_upper[0] == approx(side, rel=2e-3)


def test_a_cutoff_bounds_what_no_row_does():
    model = program([1, 2, 0], [(-inf, [-1e9, 1, 0], 0), (3, [0, 1, -1], 3)], 0, [1, inf, inf], [1, 0, 0])
    assert tighten(model) is model
    assert tighten(model, cutoff=10).matrix[0, 0] == -5


def test_a_shared_variable_is_not_bounded_by_its_cost():
    """Multipliers may change that cost."""
    model = switched([(-inf, [-1e6, 1, 0], 0), (3, [0, 1, 1], inf)])
    assert tighten(model, np.array([False, True, False])) is model


def test_ordinary_rows_are_left_alone():
    packing = program([-1, -1, -1], [(-inf, [1, 1, 0], 1), (1, [0, 1, 1], inf)], upper=1, integer=True)
    assert tighten(packing) is packing
    capacity = switched([(-inf, [-2e3, 5, 9], 0), (1, [0, 1, 1], 1)])
    budget = switched([(1e8, [6e7, 1, 0], 1e8)])
    assert not len(wide_entries(capacity)[0]) and not len(wide_entries(budget)[0])


def least_costs(model):
    """For each value of the first three variables, which are the integers."""
    lp, first = load("highs").lp(model), np.arange(3)
    for point in product((0, 1), (0, 1), (-1, 0, 1)):
        lp.set_column_bounds(first, np.array(point), np.array(point))
        yield lp.solve().value


def test_random_programs_keep_their_least_costs():
    """At each value of the shared binary, with every kind of side, bound and sign."""
    rng, changed = np.random.default_rng(0), 0
    for _ in range(300):
        matrix = rng.integers(-3, 4, (4, 6)) * (rng.random((4, 6)) < 0.45)
        matrix[[0, 1], rng.integers(0, 3, 2)] = rng.choice([-1e4, 1e4], 2)
        activity = matrix @ [*rng.integers(0, 2, 3), *rng.uniform(0, 3, 3)]
        below, above = rng.choice([(1.5, inf), (inf, 1.5), (0, 0), (1, 2)], 4, p=[0.4, 0.4, 0.1, 0.1]).T
        model = program(
            rng.integers(-1, 3, 6),
            list(zip(activity - below, matrix, activity + above, strict=True)),
            [0, 0, -1, *rng.choice([0, 0, -2, -inf], 3)],
            [1, 1, 1, *rng.choice([5, inf], 3)],
            np.arange(6) < 3,
        )
        tight = tighten(model, np.arange(6) == 0)
        if tight is not model:
            changed += 1
            old, new = (np.reshape(list(least_costs(each)), (2, 6)) for each in (model, tight))
            assert (new >= old - 1e-6).all()
            assert new.min(axis=1) == approx(old.min(axis=1), abs=1e-6)
            if np.isfinite(best := old.min()):
                assert min(least_costs(tighten(model, cutoff=best + 1e-6))) == approx(best, abs=1e-6)
    assert changed > 100
