"""Gurobi's environments: the user's is used and left open, and ours are closed when the last solve ends."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

from tests.backends.programs import diet, market_split
from tests.big_m import star
from treecrg import solve
from treecrg.backends import load, session
from treecrg.backends.protocol import MipOptions, Outcome
from treecrg.errors import InputError
from treecrg.runtime.budget import Limits

gurobipy = pytest.importorskip("gurobipy")
pytestmark = pytest.mark.parametrize("backend_name", ["gurobi"])


@pytest.fixture
def opened(monkeypatch, backend_name):
    """The environments that the backend opens during the test."""
    from treecrg.backends import gurobi

    with session():
        pass
    found, start = [], gurobi._start
    monkeypatch.setattr(gurobi, "_start", lambda: found.append(start()) or found[-1])
    yield found
    with session():
        pass


def is_open(environment):
    try:
        gurobipy.Model(env=environment).dispose()
    except gurobipy.GurobiError:
        return False
    return True


def test_ours_close_with_the_last_session_and_models_outlive_them(opened):
    with session():
        with session():
            lp = load("gurobi").lp(diet())
            assert lp.solve().value == approx(9)
        assert list(map(is_open, opened)) == [True]
    assert not is_open(opened[0])
    assert lp.solve().value == approx(9)
    assert list(map(is_open, opened)) == [False, False]


def test_one_in_use_closes_when_its_solve_returns(opened):
    running, stop = threading.Event(), threading.Event()
    options = MipOptions(
        limits=Limits(interrupted=stop.is_set, seconds=60), on_progress=lambda *_: running.set()
    )
    with ThreadPoolExecutor(1) as pool:
        with session():
            search = pool.submit(load("gurobi").mip(market_split(), subproblem=False).solve, options)
            assert running.wait(60)
        stop.set()
    assert search.result().outcome is Outcome.LIMIT
    assert list(map(is_open, opened)) == [False]


def test_the_users_serves_every_thread_and_stays_as_it_was(opened, capfd):
    problem, optimum = star(1e4, 1, seed=3)
    with gurobipy.Env(params={"SolutionLimit": 1, "Cutoff": -5}) as environment:
        capfd.readouterr()
        with session(), ThreadPoolExecutor(3) as pool:
            backend = load("gurobi", {"MIPFocus": 1}, environment)
            bounds = list(pool.map(lambda _: backend.mip(problem.model.program).solve().bound, range(9)))
            assert [note.split()[0] for note in backend.notes()] == ["Cutoff", "SolutionLimit"]
        assert bounds == approx([optimum] * 9)
        assert not opened and not capfd.readouterr().out
        with gurobipy.Model(env=environment) as model:
            assert (model.Params.SolutionLimit, model.Params.MIPFocus) == (1, 0)
    assert pickle.loads(pickle.dumps(backend)).options == {"MIPFocus": 1}


def test_an_environment_that_cannot_be_used(opened):
    closed = gurobipy.Env(params={"OutputFlag": 0})
    closed.dispose()
    for environment in (closed, gurobipy.Env(empty=True), "gurobi.env"):
        with pytest.raises(InputError, match="environment must be"):
            load("gurobi", environment=environment)


@pytest.mark.parametrize(
    "line", ["WorkLimit 0", "SoftMemLimit 1e-9", "SolutionLimit 1", "IterationLimit 0", "BestObjStop 1e9"]
)
def test_a_limit_in_the_parameter_file_is_ignored_with_a_note(opened, line, tmp_path, monkeypatch):
    (tmp_path / "gurobi.env").write_text(f"{line}\nPresolve 0\n")
    monkeypatch.chdir(tmp_path)
    problem, optimum = star(1e3, 1, seed=4)
    for method in ("monolithic", "lshaped"):
        result = solve(problem, backend="gurobi", method=method)
        assert (result.status, result.objective) == ("optimal", approx(optimum))
    (note,) = load("gurobi").notes()
    assert note.startswith(f"{line.split()[0]} from gurobi.env is ignored")
