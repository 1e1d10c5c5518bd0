"""The paper's parity gadget."""

import pytest

import treecrg
from treecrg.problems import parity_gadget


def test_parity_gadget_needs_more_than_linear_rows():
    """The optimum is 0, while linear consistency lets both blocks earn 1."""
    assert treecrg.solve(parity_gadget(3), method="crg").objective == 0
    assert treecrg.solve(parity_gadget(3), method="crg", encoding="linear").bound == pytest.approx(-2)


def test_size_must_be_positive():
    """A gadget without `z` is refused."""
    with pytest.raises(treecrg.InputError, match="size must be"):
        parity_gadget(0)
