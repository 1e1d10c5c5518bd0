"""The linear form of SOS, semi-continuous variables and indicators allows exactly what they allow."""

import random
from itertools import product

import numpy as np
import pytest

from treecrg.model.conditions import Indicator, SemiContinuous, Sos, linearise, own_rows, own_variables
from treecrg.model.model import build_model
from treecrg.numerics.propagation import implied_bounds

GRID = np.array(list(product([0, 1], *[range(-3, 4)] * 3)), dtype=float)


def model_of(matrix, names=None, **data):
    rows, columns = np.shape(matrix)
    names = names or [f"x{at}" for at in range(columns)]
    data = {"cost": 0, "lower": 0, "upper": np.inf, "integer": False, "row_lower": -np.inf} | data
    return build_model(variables=names, rows=[f"r{at}" for at in range(rows)], matrix=matrix, **data)


def random_case(rng):
    """A binary and three variables within [-3, 3]. The first row alone bounds the last of them."""
    sides = sorted(rng.choices(range(-3, 4), k=2))
    ranges = [sorted(rng.choices(range(-3, 4), k=2)) for _ in range(2)]
    model = model_of(
        [[rng.randint(0, 1), 0, 0, 1], rng.choices(range(-2, 3), k=4)],
        lower=[0, ranges[0][0], ranges[1][0], rng.choice([-np.inf, 2])],
        upper=[1, ranges[0][1], ranges[1][1], np.inf],
        integer=[True, *rng.choices([True, False], k=3)],
        row_lower=[-2, rng.choice([-np.inf, sides[0]])],
        row_upper=[3, rng.choice([np.inf, sides[1]])],
    )
    conditions = [
        *map(SemiContinuous, rng.sample([1, 2, 3], 2)),
        Sos("set", rng.randint(1, 2), rng.sample(range(4), rng.randint(2, 4))),
        Indicator(1, 0, rng.random() < 0.5),
    ]
    return model, rng.sample(conditions, rng.randint(1, 4))


def allowed(program, points, conditions=()):
    """By the conditions' definitions."""
    activity = points @ program.matrix.toarray().T
    rows = (program.row_lower <= activity) & (activity <= program.row_upper)
    columns = (program.lower <= points) & (points <= program.upper)
    sets = np.ones(len(points), dtype=bool)
    for each in conditions:
        if isinstance(each, SemiContinuous):
            columns[:, each.column] |= points[:, each.column] == 0
        elif isinstance(each, Indicator):
            rows[:, each.row] |= points[:, each.column] != each.value
        else:
            spans = (np.flatnonzero(point) for point in points[:, each.columns])
            sets &= [not len(span) or span[-1] - span[0] < each.kind for span in spans]
    return rows.all(axis=1) & columns.all(axis=1) & sets


def test_the_same_points_are_allowed():
    """A point of the grid meets the conditions just if some value of the helpers completes it."""
    rng, feasible = random.Random(0), 0
    for _ in range(150):
        model, conditions = random_case(rng)
        linear = linearise(model, conditions)
        completed = np.zeros(len(GRID), dtype=bool)
        for helpers in product([0, 1], repeat=len(linear.variables) - 4):
            completed |= allowed(linear.program, np.hstack([GRID, np.tile(helpers, (len(GRID), 1))]))
        assert (completed == allowed(model.program, GRID, conditions)).all(), conditions
        feasible += completed.any()
    assert feasible > 75


def test_helpers_clash_with_no_name():
    """Even with one that the user wrote as a helper's."""
    model = model_of([[1, 1]], ["x", "~1.x.on"], lower=[2, 0], row_upper=5)
    linear = linearise(model, [SemiContinuous(0)])
    assert linear.variables == ["x", "~1.x.on", "~~1.x.on"]
    assert (own_variables(linear), own_rows(linear)) == (model.variables, model.rows)


def test_bounds_pass_along_a_chain_of_rows():
    """Each stock is at most 2 above the one before."""
    model = model_of(np.eye(60) - np.eye(60, k=-1), row_upper=2)
    assert implied_bounds(model.program)[1] == pytest.approx(2 * np.arange(1, 61))


def test_rounding_never_tightens_a_bound():
    """The first term's 1e17 swallows the others in a sum."""
    model = model_of([[1, 1, 1]], lower=[-1e17, -3, 0], row_upper=4)
    assert implied_bounds(model.program)[1][0] >= 7
