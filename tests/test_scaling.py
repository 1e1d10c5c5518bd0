"""Badly scaled models have the optimum of their well-scaled twins, on every path through the methods."""

import numpy as np
import pytest

from tests.instances import assert_solved, penalised_star, reference_optimum
from treecrg import Block, Problem, binary, continuous, integer, solve, total

WIDE = 22
"""Too many shared binaries for the table of the paper's L-shaped, so that its master is a MIP."""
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
@pytest.mark.parametrize("preset", ["fast", "paper"])
def test_lshaped_with_a_wide_first_stage(backend_name, name, seed, preset):
    assert_as_its_twin(seed, WIDE, SCALINGS[name], method="lshaped", preset=preset, backend=backend_name)


@pytest.mark.parametrize("name", SCALINGS)
@pytest.mark.parametrize(
    "settings",
    [
        {"method": "lshaped"},
        {"method": "lshaped", "preset": "paper"},
        {"method": "scenario"},
        {"pricing": "kernels"},
        {"pricing": "kernels", "finish": "converge"},
        {"preset": "paper"},
    ],
    ids=str,
)
def test_every_method_on_a_narrow_star(name, settings):
    assert_as_its_twin(0, 4, SCALINGS[name], **settings)


def penalised_integers(seed):
    """Two blocks of general integers, whose rows may be missed at up to a million times the other costs."""
    rng, link, blocks = np.random.default_rng(seed), binary("link"), []
    for name in "AB":
        amounts = [(integer if i % 2 else continuous)(f"y{name}{i}", -5, 7) for i in range(8)]
        misses = [continuous(f"miss{name}{i}") for i in range(6)]
        point, entries = rng.integers(-5, 7, 8), rng.uniform(-9, 9, (6, 8)).round(2)
        rows = [
            total(e * y for e, y in zip(row, amounts, strict=True)) + link + miss >= row @ point
            for row, miss in zip(entries, misses, strict=True)
        ]
        costs = [*rng.uniform(-9, 9, 8).round(2), *10.0 ** np.arange(1, 7)]
        blocks.append(Block(name, rows, total(c * v for c, v in zip(costs, amounts + misses, strict=True))))
    return Problem(blocks)


@pytest.mark.parametrize("seed", [18, 60, 133])
def test_crg_closes_where_penalties_dwarf_the_other_costs(backend_name, seed):
    problem = penalised_integers(seed)
    result = solve(problem, method="crg", pricing="kernels", backend=backend_name)
    assert_solved(problem, result, reference_optimum(problem))


def test_crg_with_a_wide_first_stage_and_big_m():
    assert_as_its_twin(1, WIDE, SCALINGS["big M"], method="crg")
