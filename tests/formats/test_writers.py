"""Our writers against our readers and the solvers', and the solvers' writers against our readers."""

import attrs
import numpy as np
import pytest

import treecrg
from tests.formats.samples import FILE_SETS, content, load, rows_of, variables_of
from treecrg.formats import write_dec, write_mps
from treecrg.model.model import build_model

INF = np.inf
DOMAINS = [(0, 1), (0, INF), (-INF, INF), (-INF, -2), (-3, INF), (-3, -1), (2, 2), (0, 0), (1, 7)]
SIDES = [(-INF, 4.1), (-1 / 3, INF), (0, INF), (2, 2), (-1.5, 6.25), (-1e9, 0.5)]


def random_model(seed, sides=SIDES):
    """Every domain as integer and as continuous, every kind of row, and names that a writer might choose."""
    rng = np.random.default_rng(seed)
    domains = np.array(DOMAINS * 2)
    shape = (len(sides), len(domains))
    return build_model(
        variables=["bnd", "x[1,2]", *(f"v{at}" for at in range(2, len(domains)))],
        rows=["obj", "rhs", *(f"r{at}" for at in range(2, len(sides)))],
        cost=rng.normal(size=len(domains)) * rng.integers(0, 2, len(domains)),
        lower=domains[:, 0],
        upper=domains[:, 1],
        integer=np.arange(len(domains)) % 2,
        matrix=rng.normal(size=shape) * (rng.random(shape) < 0.3),
        row_lower=[lower for lower, _ in sides],
        row_upper=[upper for _, upper in sides],
        sense=["min", "max"][seed % 2],
        constant=rng.normal(),
    )


def copy_with_solver(backend_name, source, target):
    if backend_name == "highs":
        import highspy

        model = highspy.Highs()
        model.setOptionValue("output_flag", False)
        model.readModel(str(source))
        model.writeModel(str(target))
    elif backend_name == "scip":
        import pyscipopt

        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(source))
        model.writeProblem(str(target), verbose=False)
    else:
        import gurobipy

        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(source), env) as model:
            model.write(str(target))


@pytest.mark.parametrize("name", ["m.mps", "m.mps.gz"])
@pytest.mark.parametrize("seed", range(6))
def test_round_trip(tmp_path, seed, name):
    """Every number comes back to the last bit, and no line rests on a disputed default."""
    model = random_model(seed, [*SIDES, (-INF, INF)])
    write_mps(model, tmp_path / name)
    problem = treecrg.read(tmp_path / name)
    assert (content(problem.model), problem.notes) == (content(model), ())
    assert (problem.model.variables, problem.model.rows) == (model.variables, model.rows)


@pytest.mark.parametrize("extension", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(4))
def test_through_a_solver(tmp_path, backend_name, seed, extension):
    """A solver reads our file and writes its own, which we read as the model that we began with."""
    # Solvers rewrite ranged rows with new rows or variables, and HiGHS renames everything for one bracket.
    model = random_model(seed, SIDES[:4])
    model = attrs.evolve(model, variables=[name.replace("[1,2]", "") for name in model.variables])
    write_mps(model, tmp_path / "ours.mps")
    copy_with_solver(backend_name, tmp_path / "ours.mps", tmp_path / f"theirs.{extension}")
    copy = treecrg.read(tmp_path / f"theirs.{extension}").model
    variables = variables_of(copy)
    constant = copy.constant + variables.pop("Constant", [0])[0]
    assert (copy.sense, constant) == (model.sense, pytest.approx(model.constant))
    # LP writers leave out a variable about which there is nothing to say.
    for name, expected in variables_of(model).items():
        assert variables.pop(name, (0, 0, INF, False)) == pytest.approx(expected)
    assert not variables
    assert rows_of(copy) == {name: tuple(map(pytest.approx, row)) for name, row in rows_of(model).items()}


@pytest.mark.parametrize("extension", ["mps", "lp"])
def test_ranges_through_a_solver(tmp_path, backend_name, extension):
    """However a solver rewrites ranged and free rows, the optimum stays: max x - y is 6 + 7."""
    model = build_model(
        variables=["x", "y"],
        rows=["a", "b", "free"],
        cost=[1, -1],
        lower=-INF,
        upper=INF,
        integer=[True, False],
        matrix=[[1, 0], [0, 1], [1, 1]],
        row_lower=[-1.5, -7, -INF],
        row_upper=[6.25, 2, INF],
        sense="max",
    )
    write_mps(model, tmp_path / "ours.mps")
    copy_with_solver(backend_name, tmp_path / "ours.mps", tmp_path / f"theirs.{extension}")
    assert treecrg.solve(tmp_path / f"theirs.{extension}", method="monolithic").objective == pytest.approx(13)


@pytest.mark.parametrize("extension", ["mps", "lp"])
def test_files_from_pyomo(tmp_path, extension):
    """Pyomo's constant, range and unbounded integer are read: max x + y + 3 with x + 2y <= 9 is 8."""
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var([1], [2], within=pyo.Binary), pyo.Var(within=pyo.NonNegativeIntegers)
    model.profit = pyo.Objective(expr=model.x[1, 2] + model.y + 3, sense=pyo.maximize)
    model.room = pyo.Constraint(expr=(1, model.x[1, 2] + 2 * model.y, 9))
    model.write(str(tmp_path / f"m.{extension}"), io_options={"symbolic_solver_labels": True})
    assert treecrg.solve(tmp_path / f"m.{extension}", method="monolithic").objective == pytest.approx(8)


def test_dec_round_trip(tmp_path):
    """Blocks keep their order, empty ones too, and master rows stay master rows."""
    problem = load(tmp_path, FILE_SETS["mps"])
    partition = attrs.evolve(problem.partition, names=["a", "b", "c"], row_block=np.array([2, -1, 0, 2]))
    write_dec(problem.model, partition, tmp_path / "m.dec")
    copy = treecrg.read(tmp_path / "m.mps")
    assert (copy.partition.row_block.tolist(), len(copy.partition.names), copy.notes) == (
        [2, -1, 0, 2],
        3,
        (),
    )


def test_what_cannot_be_written(tmp_path):
    """A name that would be misread, a crossed row and a bad path are refused, and nothing is written."""
    problem = load(tmp_path, FILE_SETS["mps"])
    renamed = attrs.evolve(problem.model, rows=["A 1", "BLOCK", "B1", "B2"])
    with pytest.raises(treecrg.InputError, match="cannot hold the name 'A 1'"):
        write_mps(renamed, tmp_path / "out")
    with pytest.raises(treecrg.InputError, match="cannot hold the row name 'BLOCK'"):
        write_dec(renamed, problem.partition, tmp_path / "out")
    with pytest.raises(treecrg.InputError, match="lower side exceeds"):
        write_mps(random_model(0, [(0, 1), (2, 1)]), tmp_path / "out")
    with pytest.raises(treecrg.InputError, match="cannot write the file"):
        write_mps(problem.model, tmp_path / "out" / "m.mps")
    assert not (tmp_path / "out").exists()
