"""What the backends share: loading, scaling, and the checks on a solver that misbehaves."""

import sys
import threading
from math import inf

import attrs
import numpy as np
import pytest
from pytest import approx

from tests.backends.programs import diet, floats, market_split, program
from treecrg.backends import load
from treecrg.backends.engine import MipRequest, Tuning
from treecrg.backends.guards.scaling import cost_scale
from treecrg.backends.highs import HighsLp, HighsMip
from treecrg.backends.protocol import MipOptions, Outcome
from treecrg.backends.watch import Watch
from treecrg.errors import InputError, SolverError
from treecrg.runtime.budget import Limits


def test_unknown_backend():
    """The message offers the nearest name."""
    with pytest.raises(InputError, match="did you mean 'gurobi'"):
        load("gorubi")


@pytest.mark.parametrize(("name", "package"), [("scip", "pyscipopt"), ("gurobi", "gurobipy")])
def test_missing_solver(monkeypatch, name, package):
    """The message says what to install."""
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"is not installed; run `pip install {package}`"):
        load(name)


def test_size_limited_licence(backend_name):
    """A model too large for Gurobi's pip licence is explained, and solves again once it has shrunk."""
    lp = load(backend_name).lp(program([1] * 2001, lower=1))
    try:
        assert lp.solve().value == approx(2001)
    except SolverError as error:
        assert backend_name == "gurobi"
        assert all(words in str(error) for words in ("2001 variables", "licence", "use the highs or scip"))
    lp.delete_columns(np.arange(5))
    assert lp.solve().value == approx(1996)


@pytest.mark.parametrize(
    ("cost", "scale"),
    [
        ([0, 0], 1),
        ([3, 0.01, 1e-18], 1),
        ([2**-24], 2**24),
        ([2**30], 2**-10),
        ([2**30, 1], 1),
        ([1, 2**-40], 2**20),
    ],
)
def test_cost_scale(cost, scale):
    """Ordinary costs are left alone, and scaling never pushes the other end of the costs out of range."""
    assert cost_scale(floats(*cost)) == scale


def test_row_that_no_solver_can_hold():
    """It is refused rather than solved without some of its entries."""
    with pytest.raises(SolverError, match="rescale"):
        load("highs").lp(program([1, 1], [(1, [1e-6, 1e20], inf)])).solve()


def test_failed_lp_is_tried_afresh():
    """One failure costs the warm start, and not the run."""

    class Fragile(HighsLp):
        def solve(self, watch, *, rescue):
            if not rescue:
                raise SolverError("stuck")
            return super().solve(watch, rescue=rescue)

    assert attrs.evolve(load("highs"), lp_engine=Fragile).lp(diet()).solve().value == approx(9)


def test_deaf_solver_is_left_behind(monkeypatch):
    """An interrupt returns while HiGHS is in a phase that makes no callback."""
    deaf, release = threading.Event(), threading.Event()

    class Deaf(HighsMip):
        def _run(self, *arguments):
            deaf.set()
            release.wait(60)
            return Outcome.OPTIMAL

    monkeypatch.setattr("treecrg.backends.highs._SMALL", 0)
    solver = attrs.evolve(load("highs"), mip_engine=Deaf).mip(market_split(), subproblem=False)
    solution = solver.solve(MipOptions(limits=Limits(interrupted=deaf.is_set)))
    release.set()
    assert (solution.outcome, solution.bound, solution.solutions) == (Outcome.LIMIT, -inf, [])


@pytest.mark.parametrize("backend_name", ["scip"], indirect=True)
def test_a_start_that_scip_has_no_room_for_is_a_cutoff(backend_name):
    """It holds ten cheaper points, as from an earlier solve, that are no solutions now."""
    from treecrg.backends import scip

    model = market_split()
    planted = np.where(model.integer, np.arange(model.num_columns) % 2, 0.0)
    model = attrs.evolve(model, row_lower=model.matrix @ planted, row_upper=model.matrix @ planted)
    engine = scip.ScipMip(model, Tuning(subproblem=False, threads=1, seed=0))
    for cheap in -np.eye(model.num_columns)[40:]:
        engine._model.addSol(scip._solution(engine._model, engine._columns, cheap))
    exact = {"cutoff": inf, "solutions": 1, "gap": 0.0, "absolute_gap": 0.0, "tolerance": 1e-6}
    request = MipRequest(watch=Watch(Limits(nodes=20)), start=planted, progress=None, **exact)
    assert engine._configure(request, 20) == 0 <= engine._model.getObjlimit() < 1e-4
    assert engine.solve(request).bound == 0
