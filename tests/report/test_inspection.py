"""The description and the picture of a problem's structure."""

import sys

import pytest

import treecrg
from tests.analysis.stochastic import tree
from treecrg.model.outline import Outline
from treecrg.problems import dominating_set
from treecrg.report.inspection import describe
from treecrg.report.page import page_text
from treecrg.report.picture import check_picture, write_picture
from treecrg.structure import Trees


def tree_of(problem):
    return Trees(problem.model, problem.partition).binary


def described(problem):
    blocks = tree_of(problem)
    text = describe(problem, Outline.of(blocks), "crg", "the reason", ["kernel"] * len(blocks.nodes))
    return [" ".join(line.split()) for line in text.splitlines()]


def awkward():
    x = treecrg.binary("x")
    return treecrg.Problem([treecrg.Block(name, [x <= 1]) for name in ("$\\frac$", "\x1b[2J<b>", "倉庫")])


def test_each_block_has_a_row():
    """With its parent, the width of the boundary between them, its size and its pricer."""
    lines = described(dominating_set("binary", 2, blocks=7, nodes=6, edges=15))
    assert "variables 30 binary" in lines
    assert "blocks 7, as given, on a tree of 3 levels" in lines
    assert "boundaries 2 shared binaries" in lines
    assert "method crg: the reason" in lines
    assert lines[-1] == "7 3 2 6 6 kernel"


def test_hundreds_of_blocks_are_summarised():
    """One row stands for all but the first ten."""
    lines = described(dominating_set("star", 1, blocks=300, nodes=3, edges=3))
    assert len(lines) < 25
    assert "pricing kernel (300 blocks)" in lines
    assert lines[-1] == "290 more 1 3 3 kernel"


def test_a_star_with_a_continuous_first_stage_shows_the_blocks_in_use():
    x, y = treecrg.continuous("x", 0, 90), treecrg.continuous("y", shape=3)
    later = (
        treecrg.Block(f"d{d}", [x + y.sum() >= d, y[0] + y[1] <= 5], y @ [2, 3, 4]) for d in range(1, 101)
    )
    problem = tree(treecrg.Block("now", objective=x), *later)
    text, page = " ".join(treecrg.describe(problem).split()), page_text(treecrg.solve(problem))
    assert "blocks 101, from the scenario tree, on a star boundaries 1 shared variable method lshaped" in text
    assert "101 blocks" in page and "merged" not in text + page


def test_names_stay_text():
    """Control characters are spelled out."""
    assert all(line.isprintable() for line in described(awkward()))


@pytest.mark.parametrize(
    ("name", "start", "problem"),
    [
        ("a.PNG", b"\x89PNG", awkward),
        ("a.svg", b"<?xml", lambda: treecrg.Problem([treecrg.Block("empty")])),
        ("a.pdf", b"%PDF", lambda: dominating_set("random", 1, blocks=50, nodes=3, edges=3)),
    ],
)
def test_pictures(tmp_path, name, start, problem):
    """Each format is written, for odd names, an empty model and many blocks."""
    pytest.importorskip("matplotlib")
    write_picture(tree_of(problem()), "$\\title", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_without_matplotlib_the_message_says_what_to_install(tmp_path, monkeypatch):
    """It is an extra."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(treecrg.InputError, match="pip install matplotlib"):
        check_picture(tmp_path / "a.png")
