"""Stochastic programs that are written as SMPS, and read back."""

import numpy as np
import pytest

import treecrg
from tests.duals.trees import optimum, random_tree
from tests.formats.samples import load, rows_of, variables_of
from tests.formats.smps.random_trees import random_program
from treecrg import Block, Problem, Scenario
from treecrg.cli.main import main
from treecrg.problems import lot_sizing

X, Y, Z = (treecrg.continuous(name, upper=9) for name in "xyz")


def written(problem, folder):
    treecrg.write(problem, folder / "out.cor")
    return treecrg.read(folder / "out.cor")


def star(*later, first=None, share=None):
    children = [Scenario(block, share or 1 / len(later)) for block in later]
    return Scenario(first or Block("first", [X <= 5], X), children=children).to_problem()


def assert_same(problem, other, **settings):
    one, two = (treecrg.solve(each, method="monolithic", **settings) for each in (problem, other))
    assert (two.status, two.sense) == (one.status, one.sense)
    assert two.objective == pytest.approx(one.objective, rel=1e-9)
    assert [s.probability for s in two.scenarios] == pytest.approx([s.probability for s in one.scenarios])
    assert list(two.first_stage or ()) == list(one.first_stage or ())
    if one.first_stage:
        held = treecrg.solve(other, method="monolithic", fix=one.first_stage, **settings)
        assert held.objective == pytest.approx(one.objective, rel=1e-7)
    return one, two


@pytest.mark.parametrize("seed", range(12))
def test_a_tree_keeps_its_optimum_its_probabilities_and_its_first_stage(seed, tmp_path):
    problem = random_tree(seed, integers=seed % 4 < 2)
    other = written(problem, tmp_path)
    one, two = assert_same(problem, other)
    assert [s.name for s in two.scenarios] == [s.name for s in one.scenarios]
    assert not other.notes


@pytest.mark.parametrize("kind", ["SCENARIOS", "INDEP", "BLOCKS"])
@pytest.mark.parametrize("seed", range(10))
def test_an_smps_model_keeps_its_numbers(seed, kind, tmp_path):
    problem = load(tmp_path, random_program(seed, kind)[0])
    model = problem.model
    for omitted in ("parent", "core"):
        treecrg.write(problem, tmp_path / "out.cor")
        other = treecrg.read(tmp_path / "out.cor", omitted_values=omitted).model
        for field in ("cost", "lower", "upper", "integer", "row_lower", "row_upper"):
            ours, theirs = (np.sort(getattr(each.program, field)) for each in (model, other))
            assert ours == pytest.approx(theirs)
        assert np.array_equal(np.sort(model.program.matrix.data), np.sort(other.program.matrix.data))
    again = written(treecrg.read(tmp_path / "out.cor"), tmp_path).model
    assert (rows_of(again), variables_of(again)) == (rows_of(other), variables_of(other))


def test_bounds_sides_and_constants_may_be_random_and_come_in_any_order(tmp_path):
    def later(name, lower, upper, side, constant):
        y = treecrg.continuous("y", lower=lower, upper=upper)
        rows = {"need": X + y + Z >= side, "cap": upper >= Z}
        rows = rows if constant else {"cap": rows["cap"], "need": Z + y + X >= side}
        return Block(name, rows, 3 * y + 2 * Z + constant)

    problem = star(later("a b", 1, np.inf, 4, 7), later("ROOT", -np.inf, 3, 8, 0), later("c", -2, 0, 5, 1))
    one, two = assert_same(problem, written(problem, tmp_path))
    assert [s.cost for s in two.scenarios] == pytest.approx([s.cost for s in one.scenarios])


def test_a_later_cost_of_an_earlier_variable_stays_the_scenarios(tmp_path):
    problem = star(Block("a", [X + Y >= 4], 2 * Y - 3 * X), Block("b", [X + Y >= 6], 2 * Y + 2 * X))
    for risk in (0, 0.8):
        one, two = assert_same(problem, written(problem, tmp_path), risk=risk)
        assert [s.cost for s in two.scenarios] == pytest.approx([s.cost for s in one.scenarios])


def test_rounded_probabilities_a_scenario_of_none_and_stages_without_rows(tmp_path):
    last = [Scenario(Block(f"c{k}", [k <= Y + Z], 4 * Z), 0.333333 * (k < 6)) for k in (3, 4, 5, 6)]
    middle = [Scenario(Block(f"b{k}", [], k * Y + k), 0.5, last) for k in (1, 3)]
    problem = Scenario(Block("a", [], X + 2), children=middle).to_problem()
    assert_same(problem, written(problem, tmp_path))


@pytest.mark.parametrize(
    ("problem", "why"),
    [
        (lambda: Problem([Block("a", [X >= 1], X)]), "it has no scenarios"),
        (lambda: star(Block("a", [X + Y >= 1]), Block("b", [X + Z >= 1])), "only one has the variable 'z'"),
        (
            lambda: star(Block("a", [X + Y >= 1]), Block("b", [X + Y >= 1, Y <= 3])),
            "only one has the row '1'",
        ),
        (lambda: star(Block("a", [X + Y >= 1]), Block("b", [X + Y <= 1])), "differs in its sense"),
        (lambda: star(Block("a", [X + Y >= 1]), Block("b", [X + Y == 1])), "differs in its sense"),
        (
            lambda: star(Block("a", [X + Y >= 1]), Block("b", [X + treecrg.integer("y") >= 1])),
            "'y' is an integer in only some",
        ),
        (
            lambda: Scenario(
                Block("first", [], X),
                children=[
                    Scenario(Block("a", [], Y), 0.5),
                    Scenario(Block("b"), 0.5, [Scenario(Block("c"))]),
                ],
            ).to_problem(),
            "scenario 'a' has fewer stages",
        ),
    ],
)
def test_what_smps_cannot_state_is_refused_in_a_line_and_leaves_no_file(problem, why, tmp_path):
    with pytest.raises(treecrg.InputError, match=f"SMPS cannot state .*{why}.*; write it as .mps instead$"):
        treecrg.write(problem(), tmp_path / "out.cor")
    assert not list(tmp_path.iterdir())


def test_a_name_that_no_file_can_hold_leaves_none(tmp_path):
    with pytest.raises(treecrg.InputError, match="cannot hold the name"):
        treecrg.write(star(Block("a", {"tab\t": X + Y >= 1})), tmp_path / "out.cor")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("seed", [0, 3, 1])
def test_scip_reads_it(seed, tmp_path):
    scip = pytest.importorskip("pyscipopt").Model()
    later = [Block(f"s{k}", [k * X + Y >= 4 + k, k >= Y - Z], (1 + k) * Y + Z) for k in range(3)]
    problem = star(*later, first=Block("first", [X <= 5], (1 + seed) * X))
    treecrg.write(problem, tmp_path / "out.cor")
    scip.hideOutput()
    for suffix in ("cor", "tim", "sto"):
        scip.readProblem(str(tmp_path / f"out.{suffix}"))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(optimum(problem.model))


def test_generate_writes_it(tmp_path):
    stem = str(tmp_path / "lots")
    assert main(["generate", "lot-sizing", "--stages", "3", "--smps", "--out", stem]) == 0
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".cor", ".sto", ".tim"]
    assert optimum(treecrg.read(f"{stem}.cor").model) == pytest.approx(optimum(lot_sizing(stages=3).model))
