"""A problem built in Python is described, and written to files."""

from pathlib import Path

import pytest

import treecrg
from treecrg import Block, InputError, Problem, Scenario, binary, integer
from treecrg.cli.main import main

DATA = Path(__file__).parents[2] / "examples" / "data"


def stock():
    """Its names have spaces, and its root has no row."""
    x, y = binary("buy now"), integer("y", 0, 10)
    later = [Scenario(Block(f"demand {d}", [y + 4 * x >= d], 2 * y + 1), 0.5) for d in (1, 5)]
    return Scenario(Block("now", objective=3 * x), children=later).to_problem()


def test_the_description_is_what_the_command_prints(capsys):
    assert main(["inspect", str(DATA / "crews.lp")]) == 0
    assert treecrg.describe(treecrg.read(DATA / "crews.lp")) == capsys.readouterr().out
    assert "demand 5" in treecrg.describe(stock())


@pytest.mark.parametrize("name", ["v1.2.mps", "v1.2.MPS.gz"])
def test_the_files_read_back_with_their_blocks(name, tmp_path):
    treecrg.write(stock(), tmp_path / name)
    assert {path.name for path in tmp_path.iterdir()} == {name, "v1.2.dec"}
    written = treecrg.read(tmp_path / name)
    assert len(set(written.partition.row_block)) == 2
    result = treecrg.solve(written)
    assert (result.objective, result.solution) == (5, {"buy_now": 1, "y@demand_1": 0, "y@demand_5": 1})


def test_a_refusal_leaves_the_earlier_files_alone(tmp_path):
    treecrg.write(stock(), tmp_path / "m.mps")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for problem, name, message in [
        (Problem([Block("b", [binary("a b") <= binary("a_b")])]), "m.mps", "both be written as 'a_b'"),
        (Problem([Block("b", [binary("$a") <= 1])]), "m.mps", "cannot hold the name"),
        (stock(), "m.lp", "must end in .mps"),
        (stock(), "absent/m.mps", "folder does not exist"),
        (Block("b"), "m.mps", "expected a Problem, not Block"),
    ]:
        with pytest.raises(InputError, match=message):
            treecrg.write(problem, tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
