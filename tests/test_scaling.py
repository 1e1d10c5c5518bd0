"""Badly scaled models have the optimum of their well-scaled twins, on every path through the methods."""

import pytest

from tests.instances import assert_solved, penalised_star, reference_optimum
from treecrg import solve

WIDE = 22
"""Too many shared binaries for L-shaped's table, so that its master is a MIP."""
SCALINGS = {
    "tiny costs": {"unit": 1e-9},
    "huge costs": {"unit": 1e9},
    "big M": {"big_m": 1e6, "penalty": 1e6},
    "a huge penalty": {"big_m": 1e4, "penalty": 1e9},
    "a huge penalty that must be paid": {"big_m": 2, "penalty": 1e9},
    "widely spread costs": {"big_m": 1e3, "penalty": 1e10, "unit": 1e-9, "spread": 3},
}


def assert_as_its_twin(seed, width, scaling, **settings):
    twin = penalised_star(seed, width, **scaling | {"big_m": min(scaling.get("big_m", 10), 10), "unit": 1})
    problem, optimum = (
        penalised_star(seed, width, **scaling),
        reference_optimum(twin) * scaling.get("unit", 1),
    )
    result = solve(problem, **settings)
    assert_solved(problem, result, optimum)
    assert result.objective == pytest.approx(optimum, rel=2e-6, abs=0)


@pytest.mark.parametrize("name", SCALINGS)
@pytest.mark.parametrize("seed", [1, 3])
def test_lshaped_with_a_wide_first_stage(backend_name, name, seed):
    assert_as_its_twin(seed, WIDE, SCALINGS[name], method="lshaped", backend=backend_name)


@pytest.mark.parametrize("name", SCALINGS)
@pytest.mark.parametrize(
    "settings",
    [
        {"method": "lshaped"},
        {"method": "scenario"},
        {"pricing": "kernels"},
        {"pricing": "kernels", "finish": "converge"},
        {"preset": "paper"},
    ],
    ids=str,
)
def test_every_method_on_a_narrow_star(name, settings):
    assert_as_its_twin(0, 4, SCALINGS[name], **settings)
