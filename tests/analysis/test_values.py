"""`initial` and `fix`: what they take, what they do, and how they meet checkpoints and certificates."""

import random

import numpy as np
import pytest

import treecrg
from tests.analysis.stochastic import Depots, bought, opened
from tests.analysis.units import UNITS, in_units
from treecrg import Block, InputError, Problem, solve
from treecrg.cli.main import main

DEPOTS = Depots(1)
PROBLEM = DEPOTS.problem()
CHOICE = np.array([1, 0, 1])
WORTH = DEPOTS.chances @ DEPOTS.costs(CHOICE)
SEMI = "Maximize\n obj: x + 2 y\nSubject To\n c: x + y <= 5\nBounds\n 4 <= x <= 9\n y <= 2\nSemi\n x\nEnd\n"


@pytest.mark.parametrize("method", ["auto", "crg", "lshaped", "scenario", "monolithic"])
def test_every_method_solves_what_is_not_fixed_and_takes_a_start(method):
    result = solve(PROBLEM, fix={opened: CHOICE}, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(WORTH))
    assert [scenario.cost for scenario in result.scenarios] == pytest.approx(DEPOTS.costs(CHOICE))
    assert "the result is that of the model with 3 variables fixed" in result.notes
    assert solve(PROBLEM, initial=result, method=method).objective == pytest.approx(DEPOTS.optimum())


@pytest.mark.parametrize(
    "values",
    [
        {"open[0]": 1, "open[1]": False, "open[2]": np.float32(1.000001)},
        {"open": [1, 0, 1]},
        {opened[0]: 1, opened[1:]: (0, 1)},
        [(opened[::2], 1), ([opened[1]], [0])],
    ],
)
def test_the_forms_of_values(values):
    assert solve(PROBLEM, fix=values).objective == pytest.approx(WORTH)


def test_a_decision_on_other_scenarios():
    other, decided = Depots(2, count=7), solve(PROBLEM)
    result = solve(other.problem(), fix=decided.first_stage)
    assert [scenario.cost for scenario in result.scenarios] == pytest.approx(
        other.costs(decided.value(opened))
    )
    with pytest.raises(InputError, match="give only the first stage"):
        solve(PROBLEM, fix=result)
    assert "the model lacks the start's variables 'bought@s4'" in solve(PROBLEM, initial=result).notes[0]


def test_a_whole_start_is_the_answer_when_there_is_no_time():
    start = solve(PROBLEM, fix={opened: CHOICE})
    result = solve(PROBLEM, initial=start, time_limit=0)
    assert (result.status, result.solution) == ("time_limit", start.solution)


@pytest.mark.parametrize("count", [4, 2500])
def test_a_partial_start_is_completed(backend_name, count):
    """The larger model is completed in several pieces."""
    depots = Depots(1, count=count)
    if backend_name != "highs" and count > 4:
        pytest.skip("the pieces are the same on every backend")
    result = solve(depots.problem(), initial={opened: CHOICE}, backend=backend_name, gap=1e9)
    (note,) = result.notes
    assert note.startswith("the start was completed")
    assert float(note.split()[-1]) == pytest.approx(depots.chances @ depots.costs(CHOICE), rel=2e-4)


x, y, z = treecrg.integer("x", 0, 5), treecrg.continuous("y", 0, 4), treecrg.binary("z")
SMALL = Problem([Block("A", {"need": x + y >= 6, "gate": y <= 4 * z}, 3 * x + y + z)])


@pytest.mark.parametrize(
    ("start", "note"),
    [
        ({x: 1, y: 4, z: 1}, "is not used: it breaks row 'A.need' by 1"),
        (
            {x: 3, y: 2.999, z: 1},
            "breaks row 'A.need' by 0.001; with its integers held, it has the objective 13",
        ),
        ({z: 0}, "is not used: it breaks row 'A.need' in 'A', row 'A.gate' in 'A', 'x' <= 5, 'z' fixed at 0"),
        ({x: 2.5}, "is not used: the value 2.5 of variable 'x' is not whole"),
        ({y: 7}, "is not used: the value 7 of variable 'y' is outside its bounds, 0 to 4"),
    ],
)
def test_an_infeasible_start_gets_a_note_and_does_no_harm(start, note):
    result = solve(SMALL, initial=start)
    assert (result.objective, len(result.notes)) == (11, 1)
    assert note in result.notes[0]


@pytest.mark.parametrize("method", ["auto", "crg", "monolithic"])
@pytest.mark.parametrize(("value", "fault"), [(0.5, "is not whole"), (2, "is outside its bounds")])
def test_a_value_that_a_variable_cannot_take_is_infeasible(method, value, fault):
    result = solve(PROBLEM, fix={opened[1]: value}, method=method)
    assert result.status == "infeasible" and f"'open[1]' {fault}" in result.reason
    assert [(member.kind, member.value) for member in result.conflict] == [("fixed value", value)]


def test_fixed_values_override_the_start():
    result = solve(SMALL, initial={x: 2, z: 1}, fix={x: 4})
    assert result.objective == 15 and result.notes[-1].endswith("has the objective 15")


@pytest.mark.parametrize("keyword", ["initial", "fix"])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"OPEN[0]": 1}, r"did you mean 'open\[0\]'"),
        ({bought: 1}, "did you mean 'bought@s0'"),
        ({"open[0]": "1"}, "must be a number, not '1'"),
        ({"open[0]": None}, "must be a number"),
        ({"open[0]": float("nan")}, "not finite"),
        ({"open[0]": 10**400}, "not finite"),
        ({opened: [1, 0]}, r"shape \(3,\) have values of the shape \(2,\)"),
        ({opened: 1, "open[0]": 0}, "two values"),
        ({2 * opened: 1}, "Expression is not a variable"),
        ([1, 0, 1], "expected a variable and its value"),
        (3, "must be a Result"),
        ("missing.sol", "missing.sol"),
    ],
)
def test_bad_values_are_refused(keyword, values, message):
    with pytest.raises(InputError, match=message):
        solve(PROBLEM, **{keyword: values})


def test_mistaken_keywords_point_to_initial():
    solution = {f"x{at}": 1.0 for at in range(5000)}
    for keyword in ("warm_start", "start", "intial"):
        with pytest.raises(InputError, match="initial") as refusal:
            solve(PROBLEM, **{keyword: solution})
        assert len(str(refusal.value)) < 200


def test_a_file_that_leaves_out_zeros_fixes_them(tmp_path):
    (path := tmp_path / "scip.sol").write_text("objective value: 0\nx 5 (obj:3)\n")
    assert solve(SMALL, fix=path).status == "infeasible"
    path.write_text("x 5\n")
    assert solve(SMALL, fix=path).objective == 17
    path.write_text("x 5\n\nzz 1\n")
    with pytest.raises(InputError, match=r"scip\.sol:3: fix names 'zz'.*did you mean 'z'"):
        solve(SMALL, fix=path)


def test_a_library_s_variables():
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
        grid, more = model.addMVar((2, 2), ub=5, obj=1), model.addVars("ab", ub=5, obj=10)
        fix = [(grid, [[1, 2], [3, 4]]), (more, {"b": 2})]
        assert solve(model, fix=fix).objective == 30


def test_pyomo_models_and_scenarios():
    pyo = pytest.importorskip("pyomo.environ")

    def depot(demand):
        model = pyo.ConcreteModel()
        model.open, model.vans = pyo.Var([1, 2], domain=pyo.Binary), pyo.Var(domain=pyo.NonNegativeIntegers)
        model.cover = pyo.Constraint(expr=model.vans + 4 * sum(model.open.values()) >= demand)
        model.cost = pyo.Objective(expr=3 * sum(model.open.values()) + 2 * model.vans)
        return model

    model, models = depot(5), [depot(1), depot(5)]
    assert treecrg.solve_pyomo(model, fix=pyo.ComponentMap([(model.vans, 5)])).objective == 10
    result = treecrg.solve_pyomo_scenarios(
        models, first_stage=["open"], fix=[(models[1].open, 0)], initial=[(models[0].vans, 2)]
    )
    assert result.objective == 6 and result.notes[-1].endswith("has the objective 7")


def test_helper_variables_stay_out_of_sight_and_files_still_work(tmp_path, capsys):
    (model := tmp_path / "semi.lp").write_text(SEMI)
    values, proof = tmp_path / "semi.sol", tmp_path / "proof.json"
    assert main(["solve", str(model), "--solution", str(values), "--certificate", str(proof)]) == 0
    assert "~" not in values.read_text() and treecrg.verify(model, proof).accepted
    result = solve(model, initial=values)
    assert result.solution == {"x": 4, "y": 1} and result.notes[-1].endswith("has the objective 6")
    assert solve(model, fix=values).objective == 6
    broken = solve(model, fix={"x": 2})
    assert broken.status == "infeasible" and {member.name for member in broken.conflict} == {"x"}


@pytest.mark.parametrize("change", [{"fix": {opened: CHOICE}}, {"risk": 0.5}])
def test_no_checkpoint_or_certificate_speaks_of_another_model(tmp_path, change):
    with pytest.raises(InputError, match=f"none with {next(iter(change))}"):
        solve(PROBLEM, certificate=tmp_path / "proof", **change)
    first = solve(PROBLEM, checkpoint=tmp_path / "saved", **change)
    with pytest.raises(InputError, match="checkpoint of another model"):
        solve(PROBLEM, checkpoint=tmp_path / "saved")
    again = solve(PROBLEM, checkpoint=tmp_path / "saved", initial=first, **change)
    assert again.objective == pytest.approx(first.objective)


def test_damaged_files_give_a_result_or_a_message(tmp_path):
    rng, path = random.Random(0), tmp_path / "values"
    pieces = [
        "x",
        "y",
        "'z",
        " ",
        "\n",
        "\r\n",
        ",",
        ";",
        '"',
        "=",
        "#",
        "1",
        "-1e19",
        "1e25",
        "nan",
        "0.5",
        "\0",
    ]
    endings = set()
    for _ in range(150):
        parts = ["x", " ", "3", "\n", "y", " ", "3", "\n", "z", " ", "1"]
        parts[rng.randrange(len(parts))] = rng.choice(pieces)
        path.write_text("".join(parts))
        try:
            endings.add(solve(SMALL, **{rng.choice(["initial", "fix"]): path}, method="monolithic").status)
        except InputError as error:
            endings.add(error.path)
    assert endings == {"optimal", "infeasible", path}


def test_a_name_that_the_model_lacks_is_refused_at_its_own_line(tmp_path):
    (path := tmp_path / "plan.txt").write_text("open[0] 1\nopen[1] 0\npen 1\n")
    with pytest.raises(InputError, match=r"plan\.txt:3: fix names 'pen'"):
        solve(PROBLEM, fix=path)


@pytest.mark.parametrize("units", UNITS)
def test_held_and_starting_values_in_any_units(units):
    problem, (_, unit, money) = in_units(SMALL, *units), units
    assert solve(problem, fix={y: 4.00000001 * unit}).objective == pytest.approx(11 * money)
    assert solve(problem, fix={y: 1.5 * unit}).objective == pytest.approx(17.5 * money)
    assert "outside its bounds" in solve(problem, fix={y: 4.01 * unit}).reason
    for start, told, cost in (
        ({x: 3}, "was completed", 13),
        ({x: 3, y: 2.99 * unit, z: 1}, "breaks row", 13),
    ):
        (note,) = solve(problem, initial=start).notes
        assert told in note and float(note.split()[-1]) == pytest.approx(cost * money)
