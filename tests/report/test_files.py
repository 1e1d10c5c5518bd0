"""The JSON result and the solution file."""

import json

import pytest

import treecrg
from tests.report.samples import record, result
from treecrg.formats import write_mps
from treecrg.report.files import json_pieces, solution_lines

VALUES = {"open": 1.0, "spare": 0.0, "flow[1,2]": 0.1 + 0.2}


@pytest.fixture
def model():
    rows = [treecrg.binary("open") + treecrg.binary("spare") + treecrg.continuous("flow[1,2]") >= 1]
    return treecrg.Problem([treecrg.Block("only", rows)]).model


def test_json_reads_back_as_the_result():
    """Nothing is lost, and the text is ASCII whatever the names are."""
    outcome = result(solution={"dépôt": 0.1 + 0.2}, bound=None, history=(record(1, 0.5),))
    assert "".join(json_pieces(outcome)).isascii()
    assert json.loads("".join(json_pieces(outcome))) == outcome.to_dict()


def test_solution_file_has_every_variable_at_full_precision():
    text = "".join(solution_lines(result(solution=VALUES, model="two\nlines", bound=None, gap=None)))
    assert text.splitlines() == [
        "# treecrg solution, format 1",
        r"# Model = two\nlines",
        "# Status = optimal",
        "# Objective value = 3.5",
        "# Bound = -",
        "# Gap = -",
        "# Columns 3",
        "open 1",
        "spare 0",
        "flow[1,2] 0.30000000000000004",
    ]


def read_with_highs(model, solution):
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(model)
    assert solver.readSolution(solution, 0) == highspy.HighsStatus.kOk
    return dict(zip(solver.getLp().col_names_, solver.getSolution().col_value, strict=True))


def read_with_scip(model, solution):
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(model)
    values = solver.readSolFile(solution)
    return {variable.name: values[variable] for variable in solver.getVars()}


def read_with_gurobi(model, solution):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(model, env) as solver:
        solver.read(solution)
        solver.update()
        return {variable.VarName: variable.Start for variable in solver.getVars()}


def test_each_solver_reads_the_solution_file(backend_name, model, tmp_path):
    """The solver's own reader gets every value exactly."""
    write_mps(model, tmp_path / "model.mps")
    (tmp_path / "model.sol").write_text("".join(solution_lines(result(solution=VALUES))))
    read = {"highs": read_with_highs, "scip": read_with_scip, "gurobi": read_with_gurobi}[backend_name]
    assert read(str(tmp_path / "model.mps"), str(tmp_path / "model.sol")) == VALUES
