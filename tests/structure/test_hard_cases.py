"""Tiny models with awkward .dec files, each solved from its files to its known optimum."""

import pytest

import treecrg
from tests.formats.samples import PAIR_LP, edited, save
from tests.instances import assert_solved

A, B = "A1 A2", "B1 B2"
TWO_PAIRS = (
    "Minimize\n a + b + c + d\nSubject To\n"
    " A1: a - x1 + x2 >= 0\n A2: a + x1 - x2 >= 0\n B1: b - x1 - x2 >= -1\n B2: b + x1 + x2 >= 1\n"
    " C1: c - x3 + x4 >= 0\n C2: c + x3 - x4 >= 0\n D1: d - x3 - x4 >= -1\n D2: d + x3 + x4 >= 1\n"
    "Binaries\n a b c d x1 x2 x3 x4\nEnd\n"
)
TRIANGLE = (
    "Maximize\n x1 + x2 + x3\nSubject To\n A: x1 + x2 <= 1\n B: x2 + x3 <= 1\n C: x1 + x3 <= 1\n"
    "Binaries\n x1 x2 x3\nEnd\n"
)
SHARED_CONTINUOUS = (
    "Minimize\n t\nSubject To\n A: t - 2 u = 0\n B: t = 1\nBounds\n t <= 2\nBinaries\n u\nEnd\n"
)


def pair(cost="", sections="", binaries="a b x1 x2"):
    """`sections` follows the rows, so it may begin with further rows."""
    model = edited(PAIR_LP, "a + b", f"a + b {cost}")
    return edited(model, "Binaries\n a b x1 x2", f"{sections}\nBinaries\n {binaries}")


def dec(*blocks, master="", labels=range(1, 9)):
    listed = "".join(f"BLOCK {label}\n{rows}\n" for label, rows in zip(labels, blocks, strict=False))
    return f"NBLOCKS\n{len(blocks)}\n{listed}MASTERCONSS\n{master}\n"


UNUSED_VARIABLE = pair("- w", "Bounds\n w <= 4"), dec(A, B)
CASES = {
    "variable in no row": (*UNUSED_VARIABLE, -3),
    "integer only in a master row": (pair("- w", " M: 2 w <= 5\nGenerals\n w"), dec(A, B, master="M"), -1),
    "master row": (pair(sections=" M: a + b >= 2"), dec(A, B, master="M"), 2),
    "unlisted row": (pair(sections=" M: a + b >= 2"), dec(A, B), 2),
    "one block": (PAIR_LP, dec(f"{A} {B}"), 1),
    "a block for each row": (PAIR_LP, dec("A1", "A2", "B1", "B2"), 1),
    "empty block": (PAIR_LP, dec(A, "", B), 1),
    "renumbered": (PAIR_LP, dec(A, B, labels=[2, 1]), 1),
    "unconnected copies": (TWO_PAIRS, dec(A, B, "C1 C2", "D1 D2"), 2),
    "cycle": (TRIANGLE, dec("A", "B", "C"), 1),
    "shared continuous variable": (SHARED_CONTINUOUS, dec("A", "B"), None),
    "general integers": (pair("", "Bounds\n x1 <= 1\n x2 <= 1\nGenerals\n x1 x2", "a b"), dec(A, B), 1),
    "fixed variable": (pair("", "Bounds\n x1 = 1\nGenerals\n x1", "a b x2"), dec(A, B), 1),
}
WAYS = {
    "auto": {},
    "fast": {"method": "crg"},
    "kernels": {"method": "crg", "pricing": "kernels"},
    "paper": {"method": "crg", "preset": "paper"},
}


def read(folder, model, blocks):
    return treecrg.read(save(folder, {"m.lp": model, "m.dec": blocks}))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("case", CASES)
def test_optimum(tmp_path, case, way):
    """No bound passes it, and the solution is one of the file's model. None stands for infeasible."""
    *files, optimum = CASES[case]
    problem = read(tmp_path, *files)
    assert_solved(problem, treecrg.solve(problem, **WAYS[way]), optimum)


def test_variable_in_no_row_is_in_the_solution(tmp_path):
    """It takes its best bound."""
    assert treecrg.solve(read(tmp_path, *UNUSED_VARIABLE), method="crg").solution["w"] == 4


def test_merging_is_explained(tmp_path):
    """The note names the variable that forced it."""
    result = treecrg.solve(read(tmp_path, SHARED_CONTINUOUS, dec("A", "B")))
    assert "merged 2 blocks into 1: the shared variable 't' is continuous" in result.notes
