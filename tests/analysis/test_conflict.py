"""A conflict has no solution, and has one without any of its members."""

import numpy as np
import pytest
from scipy.optimize import milp

import treecrg
from tests.analysis.stochastic import tree
from tests.analysis.units import UNITS, in_units
from tests.instances import as_constraint
from treecrg import Block, Problem, solve
from treecrg.report.page import page_text

x, y = treecrg.continuous("x", 0, 3), treecrg.continuous("y")


def is_feasible(model, members):
    program = model.program
    binary = program.integer & (program.upper == 1)
    bounds = {"lower bound": np.where(binary, 0, -np.inf), "upper bound": np.where(binary, 1, np.inf)}
    rows = [model.rows.index(member.name) for member in members if member.kind == "row"]
    for member in members:
        if member.kind != "row":
            bounds[member.kind][model.variables.index(member.name)] = member.value
    constraints = as_constraint(program, rows)
    found = milp(
        0 * program.cost, constraints=constraints, integrality=program.integer, bounds=tuple(bounds.values())
    )
    return found.status == 0


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_conflict_is_infeasible_and_minimal(backend_name, seed, whole):
    """With integers, the rows all hold at one half, so the LP cannot tell."""
    rng = np.random.default_rng(seed)
    v = treecrg.binary("v", shape=8) if whole else treecrg.continuous("v", 0, 2, shape=8)
    matrix = rng.integers(-3, 4, (40, 8)) * (rng.random((40, 8)) < 0.4)
    sides = matrix.sum(axis=1) / 2 - (0 if whole else rng.random(40))
    problem = Problem([Block(f"b{at}", matrix[at::4] @ v <= sides[at::4] + 0.25) for at in range(4)])
    result = solve(problem, backend=backend_name)
    conflict = result.conflict
    assert result.status == "infeasible" and not is_feasible(problem.model, conflict)
    assert all(is_feasible(problem.model, set(conflict) - {member}) for member in conflict)
    assert all(member.name.startswith(member.block) for member in conflict if member.kind == "row")


def test_the_result_the_log_and_the_report_name_the_scenarios(capsys):
    calm = [Block(f"calm{at}", {"fine": x + y >= at}) for at in range(300)]
    problem = tree(
        Block("now", objective=x),
        *calm,
        Block("<dry>", {"cap": x + y <= 1}),
        Block("wet", {"need": x - y >= 2}),
    )
    result = solve(problem, log=True)
    assert [(member.kind, member.name, member.block) for member in result.conflict] == [
        ("row", "<dry>.cap", "<dry>"),
        ("row", "wet.need", "wet"),
        ("lower bound", "y@<dry>", "<dry>"),
        ("lower bound", "y@wet", "wet"),
    ]
    assert "row '<dry>.cap' in '<dry>', row 'wet.need' in 'wet', 'y@<dry>' >= 0" in capsys.readouterr().out
    assert "&lt;dry&gt;.cap" in page_text(result)
    assert result.to_dict()["conflict"][3] == {
        "kind": "lower bound",
        "name": "y@wet",
        "block": "wet",
        "value": 0,
    }


@pytest.mark.parametrize(
    ("rows", "objective", "members"),
    [
        ([], treecrg.continuous("c", 2, 1), ["lower bound", "upper bound"]),
        ([x >= 4], 0, ["row", "upper bound"]),
        ([0 * x >= 1], 0, ["row"]),
        ([2 * treecrg.integer("n", -np.inf) == 1], 0, ["row"]),
    ],
)
def test_the_plainest_conflicts(rows, objective, members):
    assert [member.kind for member in solve(Problem([Block("A", rows, objective)])).conflict] == members


@pytest.mark.parametrize(("count", "note"), [(10, "cut short"), (1500, "no small set")])
def test_a_search_without_time_says_so(monkeypatch, count, note):
    monkeypatch.setattr("treecrg.run.runner._CONFLICT_SECONDS", 0)
    monkeypatch.setattr("treecrg.run.runner._CONFLICT_SHARE", 0)
    v = treecrg.continuous("v", shape=count)
    problem = Problem([Block("A", [v >= np.roll(v, 1) + 1])])
    result = solve(problem, method="monolithic")
    assert result.status == "infeasible" and note in result.notes[-1]
    assert not result.conflict or not is_feasible(problem.model, result.conflict)


@pytest.mark.parametrize("units", UNITS)
def test_a_conflict_in_any_units(units):
    rows = {"idle": x + 2 * y >= 1, "cap": y - x <= 1, "far": y <= 70, "need": x + y >= 7.01}
    conflict = solve(in_units(Problem([Block("A", rows, x)]), *units)).conflict
    assert [(each.name, each.value) for each in conflict] == [
        ("A.cap", None),
        ("A.need", None),
        ("x", 3 * units[1]),
    ]
