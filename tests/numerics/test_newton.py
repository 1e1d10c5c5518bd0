"""The compiled dual step against dense arithmetic and SciPy's optimiser."""

import numpy as np
import pytest
from scipy import optimize, special

from treecrg.numerics import newton
from treecrg.numerics.bits import pack


@pytest.mark.parametrize("bits", [5, 70])
def test_the_active_terms_are_those_that_are_one(bits):
    rng = np.random.default_rng(bits)
    columns, singles = rng.random((40, bits)) < 0.5, np.arange(0, bits, 2)
    demands = rng.choice([1, -1, 0], (30, bits), p=[1 / bits, 1 / bits, 1 - 2 / bits])
    met = [[column[row > 0].all() and not column[row < 0].any() for row in demands] for column in columns]
    expected = np.hstack([columns[:, singles], met])
    counts, terms = newton.active_terms(pack(columns), singles, pack(demands > 0), pack(demands < 0), 7)
    assert counts.tolist() == expected.sum(axis=1).tolist()
    assert terms.tolist() == (np.nonzero(expected)[1] + 7).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_the_steps_reach_the_maximum_of_the_smoothed_dual(seed):
    rng, rows, pool = np.random.default_rng(seed), 6, 20
    features, costs = rng.random((2, pool, rows)) < 0.4, rng.random((2, pool))
    temperatures, stiffness = np.array([0.2, 0.5]), rng.uniform(0.5, 2, rows)
    start, centre = rng.normal(size=(2, rows))
    limits, floors = rng.normal(0, 0.3, rows), np.where(np.arange(rows) < seed % 3, 0.0, -np.inf)
    start = np.maximum(start, floors)

    def loss(multipliers):
        values = costs + np.array([[1], [-1]]) * (features @ multipliers)
        smoothed = -temperatures @ special.logsumexp(-values / temperatures[:, None], axis=1)
        return stiffness @ (multipliers - centre) ** 2 / 2 - smoothed + limits @ multipliers

    block, _, term = np.nonzero(features)
    dual = newton.Dual(
        blocks=np.array([0, pool, 2 * pool]),
        starts=np.cumsum([0, *features.sum(axis=2).ravel()]).astype(np.uint32),
        terms=(block * rows + term).astype(np.uint32),
        costs=costs.ravel(),
        temperatures=temperatures,
        row_starts=np.arange(0, 2 * rows + 1, 2, dtype=np.uint32),
        row_terms=np.arange(2 * rows, dtype=np.uint32).reshape(2, rows).T.ravel(),
        row_entries=np.tile([1.0, -1.0], rows),
        limits=limits,
        floors=floors,
        stiffness=stiffness,
        num_terms=2 * rows,
    )
    multipliers, sums = newton.ascend(dual, start, centre, 30)
    assert multipliers == pytest.approx(
        optimize.minimize(loss, start, bounds=optimize.Bounds(floors), tol=1e-12).x, abs=1e-4
    )
    assert sums == pytest.approx(np.concatenate([features[0] @ multipliers, -(features[1] @ multipliers)]))
