"""The certificate of a linear program is its duals, which are checked without a solver."""

import json
import subprocess
import sys

import numpy as np
import pytest

import treecrg
from tests.duals.trees import optimum, random_tree
from tests.units.changes import changed
from treecrg import Block, Problem


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def forged(problem, path, **claims):
    treecrg.solve(problem, certificate=path)
    path.write_text(json.dumps(json.loads(path.read_text()) | claims))
    return treecrg.verify(problem, path)


@pytest.mark.parametrize("method", ["auto", "lshaped", "monolithic"])
@pytest.mark.parametrize("seed", range(6))
def test_it_proves_the_optimum_in_any_units(seed, method, path):
    written, _ = changed(random_tree(seed), np.random.default_rng(seed))
    result = treecrg.solve(written.problem(), method=method, certificate=path, workers=1)
    verdict = treecrg.verify(written.problem(), path)
    assert verdict.accepted
    assert verdict.gap <= 1e-8
    assert verdict.bound == result.certified_bound
    assert verdict.bound / written.factor == pytest.approx(optimum(random_tree(seed).model))
    assert result.notes[-1].endswith("proves optimality")
    assert result.duals is None
    assert not result.settings["duals"]


@pytest.mark.parametrize("seed", [0, 1])
def test_one_that_claims_too_much_is_rejected(seed, path):
    problem = random_tree(seed)
    result = treecrg.solve(problem, duals=True)
    more = result.objective + problem.model.sign * 1e-4 * abs(result.objective)
    assert "give a bound of" in forged(problem, path, bound=more).reason
    assert not forged(problem, path, duals={row: 0.99 * y for row, y in result.duals.items()}).accepted
    assert not forged(problem, path, duals={row: -y for row, y in result.duals.items()}).accepted
    assert "no row 'other'" in forged(problem, path, duals={"other": 1}).reason
    assert "no solution" in forged(problem, path, solution=None, objective=None).reason


def test_rounding_at_a_missing_bound_passes_and_nothing_larger_does(path):
    """The duals are thirds, so the free variables' reduced costs are not quite zero."""
    x, y, z = (treecrg.continuous(name, lower=-np.inf) for name in "xyz")
    rows = {"a": 3 * x + 3 * y - 3 * z >= 1, "b": 3 * x - 3 * y + 3 * z >= 1}
    twins = {"c": x + y + z == 9, "d": x + y + z == 9}
    problem = Problem([Block("m", rows | twins, 2 * x)])
    assert forged(problem, path, duals={"m.a": 1 / 3, "m.b": 1 / 3}).accepted
    assert forged(problem, path, duals={"m.a": 1 / 3, "m.b": 1 / 3, "m.c": 1e-17}).accepted
    poor = {"solution": {"x": 9}, "objective": 18, "bound": 18}
    for duals in ({"m.c": 2}, {"m.c": 2.0**50 + 2, "m.d": -(2.0**50)}):
        assert "nothing bounds that variable" in forged(problem, path, duals=duals, **poor).reason


def test_a_tiny_reduced_cost_counts_as_far_as_the_rows_let_its_variable_go(path):
    x, y = treecrg.continuous("x"), treecrg.continuous("y")
    problem = Problem([Block("m", {"above": y >= x, "far": x <= 1e12}, y - (1 + 2**-30) * x)])
    verdict = forged(problem, path, duals={"m.above": 1}, solution={}, objective=0, bound=0)
    assert "give a bound of -931.32" in verdict.reason


def test_an_infeasible_one_has_none(path):
    x = treecrg.continuous("x")
    result = treecrg.solve(Problem([Block("m", [x <= 1, x >= 2], x)]), certificate=path)
    assert "there is none for an infeasible model" in result.notes[-1]
    assert not path.exists()


def test_the_command_loads_no_solver(path, tmp_path):
    treecrg.write(random_tree(1), tmp_path / "m.mps")
    treecrg.solve(tmp_path / "m.mps", certificate=path)
    script = (
        "import sys; from treecrg.cli.main import main; "
        "sys.modules.update(highspy=None, pyscipopt=None, gurobipy=None); sys.exit(main(sys.argv[1:]))"
    )
    arguments = ["verify", tmp_path / "m.mps", "--certificate", path]
    ended = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    assert "the solution is feasible and optimal" in ended.stdout
