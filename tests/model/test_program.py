"""The check that every reported solution passes."""

from math import inf, nan

import pytest

from tests.backends.programs import floats, program


@pytest.mark.parametrize(
    ("values", "feasible"),
    [
        ((1, 5), True),
        ((0, 5e-7), True),
        ((0, 1e-4), False),
        ((1e-7, 1), False),
        ((2, 0), False),
        ((1, -1e-4), False),
        ((1, nan), False),
        ((1, inf), False),
    ],
)
def test_a_big_m_row(values, feasible):
    block = program([0, 0], [(-inf, [-1e7, 1], 0)], upper=[1, inf], integer=[True, False])
    assert block.is_feasible(floats(*values)) == feasible


def test_large_integer_terms_get_no_allowance():
    row = (-inf, [1e9, 1], 1e9)
    assert not program([0, 0], [row], integer=True).is_feasible(floats(1, 1))
    assert program([0, 0], [row]).is_feasible(floats(1, 1e-5))


def test_rounding_moves_values_into_their_bounds():
    block = program([0, 0, 0], lower=-1, upper=2, integer=[True, False, False])
    assert list(map(str, block.rounded(floats(-1e-9, 0.5, 2.1)))) == ["0.0", "0.5", "2.0"]
