"""Sets, indicators and semi-continuous variables in conflicts and measures, and without bounds."""

import itertools
import math
import random

import attrs
import numpy as np
import pytest
from scipy.optimize import milp

import treecrg
from tests.analysis.stochastic import tree
from tests.analysis.units import in_units
from tests.instances import as_constraint
from treecrg import Block, InputError, Problem, solve
from treecrg.model.conditions import Indicator, SemiContinuous, Sos, linearise, open_gates, with_helpers
from treecrg.model.model import build_model
from treecrg.model.problem import flat_problem

x, y, z = treecrg.continuous("x"), treecrg.continuous("y"), treecrg.binary("z")
UNITS = [(1, 1, 1), (1e-6, 1e-6, 1e-6), (1e9, 1e9, 1e9)]


def under(problem, *conditions):
    model = linearise(problem.model, conditions)
    return flat_problem(model, problem.partition and with_helpers(problem.partition, model))


def optimum(program, conditions):
    """By enumerating the ways in which each condition can hold. None if there is no solution."""
    ways = []
    for each in conditions:
        if isinstance(each, Sos):
            runs = (each.columns[at : at + each.kind] for at in range(len(each.columns)))
            ways.append([set(each.columns) - set(run) for run in runs])
        else:
            ways.append([False, True])
    values = []
    for choice in itertools.product(*ways):
        bounds = [np.array(each) for each in attrs.astuple(program, recurse=False)[1:3]]
        rows, zeros = set(range(program.num_rows)), set()
        for each, way in zip(conditions, choice, strict=True):
            if isinstance(each, Sos):
                zeros |= way
            elif isinstance(each, Indicator):
                bounds[0][each.column] = bounds[1][each.column] = way
                rows -= set() if way == each.value else {each.row}
            elif way:
                bounds[0][each.column] = bounds[1][each.column] = 0
        if all(bounds[0][at] <= 0 <= bounds[1][at] for at in zeros):
            bounds[0][[*zeros]] = bounds[1][[*zeros]] = 0
            data = {"constraints": as_constraint(program, sorted(rows)), "bounds": tuple(bounds)}
            if milp(0 * program.cost, **data).success:
                found = milp(program.cost, **data)
                values.append(found.fun if found.success else -math.inf)
    return min(values, default=None)


def random_case(seed):
    """Four variables with few bounds, and two switches."""
    rng = random.Random(seed)
    sides = [rng.randint(-4, 9) for _ in range(4)]
    model = build_model(
        variables=list("abcdyz"),
        rows=list("pqrs"),
        cost=rng.choices([-1, 0, 1, 2, 3, 5], k=6),
        lower=[2, 0, rng.choice([0, -np.inf]), 0, 0, 0],
        upper=[np.inf, rng.choice([7, np.inf]), np.inf, np.inf, 1, 1],
        integer=[0, 0, 0, 0, 1, 1],
        matrix=[[*rng.choices([-1, 0, 1, 1, 2], k=4), 0, 0] for _ in sides],
        row_lower=sides,
        row_upper=[side + rng.choice([0, 3, np.inf]) for side in sides],
    )
    sos = Sos("set", rng.randint(1, 2), rng.sample(range(4), 3))
    return model, [SemiContinuous(0), sos, Indicator(2, 4, True), Indicator(3, 5, False)][: rng.randint(1, 4)]


@pytest.mark.parametrize("seed", range(30))
def test_conditions_without_bounds_have_their_true_optimum(backend_name, seed):
    model, conditions = random_case(seed)
    right, units = optimum(model.program, conditions), UNITS[seed % 3]
    result = solve(under(in_units(flat_problem(model), *units), *conditions), backend=backend_name)
    assert result.status == {None: "infeasible", -math.inf: "unbounded"}.get(right, "optimal")
    if result.status == "optimal":
        assert [result.objective / units[2], result.bound / units[2]] == pytest.approx([right] * 2, abs=1e-5)


def fixed_charges(count):
    """Each of many plants ships nothing unless it is open, and no row limits what it ships."""
    ship, opened = treecrg.continuous("ship", shape=count), treecrg.binary("open", shape=count)
    block = Block("plants", [ship <= 0, ship.sum() >= 5e4], np.arange(1, count + 1) @ ship + 7 * opened.sum())
    problem = Problem([block])
    switches = (problem.model.variables.index(f"open[{at}]") for at in range(count))
    return under(problem, *(Indicator(row, switch, False) for row, switch in enumerate(switches)))


def test_the_objective_bounds_what_the_rows_do_not(monkeypatch):
    monkeypatch.setattr("treecrg.analysis.branching.MOST_NODES", 0)
    result = solve(fixed_charges(60), initial={"open[3]": 1, "open[0]": 0})
    assert (result.status, result.objective) == ("optimal", pytest.approx(50_007))
    assert "the cost of a solution gave the bounds that 60 conditional rows lacked" in result.notes
    assert result.notes[-1].endswith("has the objective 100014")


def test_a_guessed_m_is_never_taken_for_a_bound():
    """The optimum needs a value far above those that the first solution has."""
    rows = {"shut": x <= 0, "need": 1e-7 * x + y >= 1, "link": x + y >= 1}
    problem = under(Problem([Block("A", rows, 1e-8 * x + 5 * y + z)]), Indicator(0, 2, False))
    assert solve(problem).objective == pytest.approx(1.1)


def test_what_nothing_settles_is_refused_with_the_cause(monkeypatch, tmp_path):
    problem = under(Problem([Block("A", {"shut": x <= 0, "need": x >= 3}, z)]), Indicator(0, 1, False))
    assert solve(problem).objective == 1
    cause = "'A.shut' has no exact linear form: 'x' has no upper bound"
    with pytest.raises(InputError, match=f"a certificate needs linear rows.*{cause}"):
        solve(problem, certificate=tmp_path / "proof.json")
    with pytest.raises(InputError, match=f"an MPS file needs linear rows.*{cause}"):
        treecrg.write(problem, tmp_path / "model.mps")
    monkeypatch.setattr("treecrg.analysis.branching.MOST_NODES", 1)
    with pytest.raises(InputError, match=f"{cause}.*give a bound"):
        solve(problem)


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("idle", [Indicator(2, 2, True), Sos("set", 1, [0, 1]), SemiContinuous(0)], ids=str)
def test_an_idle_condition_hides_no_row_of_a_conflict(idle, units):
    wide = treecrg.continuous("x", 1)
    rows = {"most": wide <= 10, "least": wide >= 12, "idle": wide + y <= 50, "other": y + z <= 9}
    conflict = solve(under(in_units(Problem([Block("A", rows)]), *units), idle)).conflict
    assert [member.name for member in conflict] == ["A.most", "A.least"]


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("rows", "condition", "names"),
    [
        ({"a": x >= 1, "b": y >= 1, "cap": x + y <= 9}, Sos("set", 1, [0, 1]), ["A.a", "A.b", "set"]),
        (
            {"if": x <= 0, "b": x >= 1, "on": z >= 1, "cap": x <= 9},
            Indicator(0, 1, True),
            ["A.if", "A.b", "A.on"],
        ),
        (
            {"a": (w := treecrg.continuous("w", 5, 8)) >= 1, "b": w <= 2},
            SemiContinuous(0),
            ["A.a", "A.b", "w"],
        ),
    ],
)
def test_a_condition_is_one_member_and_needs_no_row_that_gave_its_m(rows, condition, names, units):
    conflict = solve(under(in_units(Problem([Block("A", rows)]), *units), condition)).conflict
    assert [member.name for member in conflict] == names


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("has_set", [False, True])
def test_a_first_stage_set_that_never_binds_changes_no_measure(has_set, units):
    """Each unit of x earns 1, up to 2 in one scenario and 6 in the other. The mean's 4 is too much."""
    spare = treecrg.continuous("spare", 0, 1)
    later = (Block(f"d{most}", {"most": x + y <= most}) for most in (2, 6))
    problem = in_units(tree(Block("now", objective=spare - x), *later), *units)
    result = solve(under(problem, Sos("set", 1, [0, 1])) if has_set else problem, evpi=True, vss=True)
    assert (result.evpi.value / units[2], result.vss.value) == (pytest.approx(2), math.inf)


def test_a_first_stage_set_holds_in_a_scenario_whose_rows_give_it_no_m():
    """Known from the start, the second scenario buys x or w, and not 3 of each."""
    w, short = treecrg.continuous("w"), treecrg.continuous("short")

    def scenario(name, demand, cap):
        rows = {"x": x + y >= demand, "w": w + short >= demand, "cap": cap * (x + w) - y <= 1}
        return Block(name, rows, 2 * y + 3 * short)

    problem = tree(Block("now", objective=0.1 * (x + w)), scenario("low", 0, 1), scenario("high", 3, 0))
    problem = under(problem, Sos("set", 1, [problem.model.variables.index(name) for name in "xw"]))
    result = solve(problem, evpi=True, vss=True, risk=0.5, confidence=0)
    assert open_gates(problem.model)
    assert [result.objective, result.evpi.value, result.vss.value] == pytest.approx(
        [5.3, 2.15, 0.6], abs=1e-5
    )
