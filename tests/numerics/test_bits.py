"""Packed 0-1 vectors behave like the plain ones, on both sides of every word's end."""

import numpy as np
import pytest

from treecrg.numerics.bits import BitSum, as_scalars, distinct, mask_of, no_words, pack, projection, unpack

pytestmark = pytest.mark.parametrize("bits", [0, 1, 7, 63, 64, 65, 128, 200])


@pytest.fixture
def flags(bits):
    """With repeated rows, and the row of ones."""
    rng = np.random.default_rng(bits)
    return np.vstack([rng.random((20, bits)) < 0.5, np.ones(bits, bool)])[np.arange(50) % 21]


def test_packing_loses_nothing(bits, flags):
    assert (unpack(pack(flags), bits) == flags).all()
    assert (mask_of(np.flatnonzero(flags[0]), bits) == pack(flags[0])).all()
    assert no_words(bits).shape == pack(flags[:0]).shape


def test_distinct_rows_are_numbered(flags):
    rows, labels = distinct(pack(flags))
    assert (rows[labels] == pack(flags)).all()
    assert len(rows) == len(set(map(bytes, flags))) == len(set(as_scalars(pack(flags)).tolist()))
    assert (np.searchsorted(as_scalars(rows), as_scalars(pack(flags))) == labels).all()
    assert [len(part) for part in distinct(pack(flags[:0]))] == [0, 0]


def test_a_bit_sum_is_a_dot_product(bits, flags):
    values = np.random.default_rng(0).normal(size=bits) * (np.arange(bits) // 8 != 1)
    assert BitSum(values)(pack(flags)) == pytest.approx(flags @ values)


def test_a_projection_picks_bits_in_order(bits, flags):
    positions = np.random.default_rng(0).permutation(bits)[: 2 * bits // 3]
    assert (projection(positions, bits)(pack(flags)) == pack(flags[:, positions])).all()
