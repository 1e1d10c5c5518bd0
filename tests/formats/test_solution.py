"""Solution files of every kind give their values, and say what an omission means."""

import json
import random
from pathlib import Path

import pytest

import treecrg
from tests.formats.damage import mutated
from tests.formats.samples import PAIR_LP, save
from treecrg.formats.solution import read_solution
from treecrg.report.files import solution_lines

STORED = Path(__file__).parents[1] / "stored"
VALUES = {"x": 1, "y[a,2]": -2.5}
HIGHS = "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 3\n# Columns "
OWN = "# treecrg solution, format 1\n# Columns 9\n"
COMPLETE = {
    "own, with lines removed": OWN + "x 1\ny[a,2] -2.5\n",
    "gurobi": "# Solution for model m\n# Objective value = 3\nx 1\ny[a,2] -2.5e+00\n",
    "highs": HIGHS + "2\nx 1\ny[a,2] -2.5\n# Rows 1\nx 7\n# Dual solution values\n# Columns 2\nx 0\n",
    "typed": "\n  x = 1  # was 2\n\ny[a,2]:\t-2.5\nx +1.\n",
    "csv": 'Variable,Value\r\nx,1\r\n"y[a,2]","-2.5"\r\n,\r\n',
    "semicolons": "name;value;\nx;1;\ny[a,2];-2.5;",
    "pandas, with its index": ',variable,value\n0,x,1.0\n1,"y[a,2]",-2.5\n',
    "a sheet with a title and remarks": "sep=;\nPlan\n\nValue;Variable;Why\n1;x;as in 2, 3\n;;\n-2.5;y[a,2]",
    "object": json.dumps(VALUES),
    "result": json.dumps({"status": "optimal", "solution": VALUES}, indent=1),
}
SPARSE = {
    "scip": "solution status: optimal\nobjective value:   3\nx    1 \t(obj:1)\ny[a,2]  -2.5 \t(obj:0)\n",
    "miplib": "=obj= 3\nx 1\ny[a,2] -2.5\n",
    "cbc": "Optimal - objective value 3.0\n   0 x   1   0\n** 4 y[a,2]  -2.5   1\n",
    "highs, sparse": HIGHS + "-2 sparse\nx 1 0\ny[a,2] -2.5 4\n",
    "gurobi, json": json.dumps(
        {"SolutionInfo": {}, "Vars": [{"VarName": name, "X": str(x)} for name, x in VALUES.items()]}
    ),
}
KINDS = COMPLETE | SPARSE


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("encoded", [str.encode, lambda text: text.encode("utf-16")])
def test_kinds(tmp_path, kind, encoded):
    """Only the writers that leave out zeros are taken to mean zero by an omission."""
    found = read_solution(save(tmp_path, {"s": encoded(KINDS[kind])}))
    assert (found.values, found.omitted_are_zero) == (VALUES, kind in SPARSE)


def test_stored_files():
    """The first release's solution file and result hold the same solution."""
    expected = json.loads((STORED / "v1.result.json").read_text())["solution"]
    assert (
        read_solution(STORED / "v1.sol").values == read_solution(STORED / "v1.result.json").values == expected
    )


@pytest.mark.parametrize("library", ["highspy", "pyscipopt", "gurobipy"])
def test_files_of_real_solvers(tmp_path, library):
    """What each solver writes gives its optimum."""
    solver, path = pytest.importorskip(library), str(tmp_path / "m.sol")
    model = str(save(tmp_path, {"m.lp": PAIR_LP.replace("a + b", "a + 2 b + 0.25 x1")}))
    if library == "highspy":
        highs = solver.Highs()
        highs.readModel(model), highs.run(), highs.writeSolution(path, 0)
    elif library == "pyscipopt":
        scip = solver.Model()
        scip.readProblem(model), scip.optimize(), scip.writeBestSol(path)
    else:
        gurobi = solver.read(model)
        gurobi.optimize(), gurobi.write(path)
    found = read_solution(path)
    omitted = 0 if found.omitted_are_zero else None
    assert [found.values.get(name, omitted) for name in ("a", "b", "x1", "x2")] == [1, 0, 0, 1]


def test_odd_names(tmp_path):
    """treecrg's own file keeps any name; one that looks like a comment needs the model's names."""
    path = save(tmp_path, {"s": OWN + "week 3 1\na= 2\n#1 4\n#old 5\n"})
    assert read_solution(path).values == {"week 3": 1, "a=": 2}
    assert read_solution(path, {"#1"}).values == {"week 3": 1, "a=": 2, "#1": 4}
    assert read_solution(save(tmp_path, {"s": "x ,1\ny =2\n"}), {"x", "y"}).values == {"x": 1, "y": 2}


@pytest.mark.parametrize("kind", ["csv", "sol"])
def test_our_own_files_fix_any_names(tmp_path, kind):
    """Spaces, comments' and spreadsheets' marks, quotes and headings are all part of a name."""
    names = ["name,value", "a #b", " a", "a", "a ", "# Columns", "=c", "'=c", '"d", 1', "007", "e" * 3000]
    variables = [treecrg.integer(name, 0, 20) for name in names]
    rows = [variable >= at for at, variable in enumerate(variables)]

    def problem(sense):
        now = treecrg.Block("now", rows, treecrg.total(variables))
        return treecrg.Scenario(now, children=[treecrg.Scenario(treecrg.Block("later"))]).to_problem(
            sense=sense
        )

    least, path = treecrg.solve(problem("min")), tmp_path / f"plan.{kind}"
    least.write_csv(first_stage=path) if kind == "csv" else path.write_text("".join(solution_lines(least)))
    assert treecrg.solve(problem("max"), fix=path).solution == {name: at for at, name in enumerate(names)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x 1\ny\n", ":2: expected a name and a value, not 'y'"),
        ("x 1\ny one\n", ":2: 'one' is not a number"),
        ("x nan\n", ":1: 'nan' is not a number"),
        ("x 1e30\n", ":1: a value must be finite"),
        ("x;1,5\n", ":1: expected a name and one value, not 'x;1,5'; write numbers with a decimal point"),
        ('x,"1,200.5"\n', ":1: expected a name and one value"),
        ("x,about 1\n", ":1: expected a name and one value"),
        ("value,variable\n1,x\n2,5,y\n", ":3: expected 2 cells, not '2,5,y'"),
        ("value;variable\n1,5;x\n", ":2: '1,5' is not a number"),
        ("x 1 2\n", ":1: expected a name and one value"),
        ("x 1\n\nx 2\n", ":3: 'x' has two values, 1 and 2"),
        ("# nothing\n", ": the file states no variable's value"),
        ("# treecrg solution, format 2\nx 1\n", ":1: format 2 needs a newer treecrg"),
        ("solution status: infeasible\nno solution available\n", ":2: the file says that there is no"),
        (HIGHS.replace("Feasible", "Infeasible") + "1\nx 1\n", ":5: the file says that there is no"),
        (HIGHS + "3\nx 1\n", ":7: fewer than 3 columns follow"),
        ('{"status": "infeasible", "solution": null}', ": the result holds no solution"),
        ('{"x": 1,\n"y": true}', ":2: the value of 'y' is not a finite number"),
        ('{"x": 1, "x": 2}', ": 'x' has two different values"),
        ('{"x": 1,\n"y"', ":2: not valid JSON"),
        ("[[]]", ": expected a result"),
    ],
)
def test_refusals(tmp_path, text, message):
    """Each fault is refused with the file, the line and the cause."""
    path = save(tmp_path, {"s": text})
    with pytest.raises(treecrg.InputError) as caught:
        read_solution(path)
    assert str(caught.value).startswith(f"{path}{message}")


@pytest.mark.parametrize("kind", KINDS)
def test_mutations(tmp_path, kind):
    """A damaged file gives numbers, or one short line that names it."""
    rng = random.Random(kind)
    for _ in range(100):
        try:
            values = read_solution(save(tmp_path, {"s": mutated(KINDS[kind], rng)})).values
        except treecrg.InputError as error:
            assert error.path is not None and error.cause.isprintable() and len(error.cause) < 400
        else:
            assert all(abs(value) < 1e20 for value in values.values())
