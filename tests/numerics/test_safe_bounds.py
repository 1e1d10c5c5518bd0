"""A bound from any duals never passes the optimum, and noise in good duals costs next to nothing."""

from math import inf

import attrs
import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from tests.backends.programs import diet, floats, lp_optimum, program, random_program
from treecrg.numerics.propagation import implied_bounds
from treecrg.numerics.safe_bounds import dual_bound, improving_ray, proves_infeasible


def test_any_duals_give_a_bound():
    rng, finite = np.random.default_rng(0), 0
    for _ in range(60):
        model = random_program(rng, 0, 3)
        optimum = lp_optimum(model)
        for duals in rng.integers(-2, 3, (20, model.num_rows)) / 3:
            bound = dual_bound(model, duals).bound
            finite += bound > -inf
            assert bound <= optimum + 1e-9
            assert optimum == inf or not proves_infeasible(model, duals)
    assert finite > 200


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("reach", [1e9, inf])
def test_noise_costs_little_at_far_bounds_in_any_units(unit, reach):
    model = program([2 * unit, 3], [(4, [unit, 1], inf), (6, [unit, 3], inf)], -reach, reach)
    assert 9 - 1e-11 < dual_bound(model, floats(1.5 + 1e-15, 0.5)).bound <= 9


def test_a_dual_that_is_noise_is_dropped():
    """It alone prices the free second column."""
    model = program([1, 0], [(2, [1, 0], inf), (0, [1, 1], 0)], -inf)
    assert dual_bound(model, floats(1, 1e-17)).bound == approx(2)


def test_a_small_reduced_cost_is_not_dropped():
    """A row supplies the bound that the column lacks, or there is no bound."""
    capped = program([1e6, -1e-9], [(-inf, [0, 1], 3e9)])
    assert dual_bound(capped, floats(0)).bound == approx(-3)
    assert dual_bound(attrs.evolve(capped, row_upper=floats(inf)), floats(0)).bound == -inf


def test_a_binary_between_two_big_ms_is_charged():
    """Its reduced cost of -0.001 is 1e-12 of its terms."""
    rows = [(0, [1e9, 1, 0], inf), (0, [-1e9, 0, 1], inf)]
    model = program([-1e-3, 1, 1], rows, [0, -inf, -inf], [1, inf, inf])
    assert dual_bound(model, floats(1, 1)).bound <= -0.99e-3


def test_rounding_proves_no_infeasibility():
    """In floating point 0.1 + 0.2 exceeds 0.3."""
    model = program([0], [(0.1, [1], inf), (0.2, [2], inf), (-inf, [3], 0.3)])
    assert not proves_infeasible(model, floats(1, 1, -1))
    assert proves_infeasible(attrs.evolve(model, row_upper=floats(inf, inf, 0.2999)), floats(1, 1, -1))


def test_an_improving_ray_is_stopped_by_nothing():
    model = attrs.evolve(diet(), cost=floats(-1e-13, 1))
    assert improving_ray(model, floats(1, 1e-17)).tolist() == [1, 0]
    assert improving_ray(model, floats(1, 1)) is None
    slanted = attrs.evolve(model, matrix=sparse.csr_array([[-1e-12, 1], [1, 3]]))
    assert improving_ray(slanted, floats(1, 0)) is None


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_propagation_follows_the_units(unit):
    model = program([0, 0], [(-inf, [1, 1], 5 * unit), (2 * unit, [1, -1], inf)], upper=9 * unit)
    assert np.ravel(implied_bounds(model)) / unit == approx([2, 0, 5, 3])
