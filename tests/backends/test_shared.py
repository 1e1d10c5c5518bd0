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
from treecrg.backends.guards.scaling import cost_scale
from treecrg.backends.highs import HighsLp, HighsMip
from treecrg.backends.protocol import MipOptions, MipSolution, Outcome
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


class Leaky(HighsMip):
    """Returns the LP optimum whenever its integers are within 1e-5 of whole, even when told to be strict."""

    def __init__(self, scaled, tuning):
        super().__init__(scaled, tuning)
        self.scaled = scaled

    def acquire(self):
        return False

    def solve(self, search):
        relaxed = load("highs").lp(self.scaled).solve()
        whole = relaxed.primal[self.scaled.integer] if relaxed.primal.size else None
        if whole is not None and np.abs(whole - whole.round()).max() < 1e-5:
            return MipSolution(outcome=Outcome.OPTIMAL, bound=relaxed.value, solutions=[relaxed.primal])
        return super().solve(search)


def facilities():
    """The optimum, 9, opens the second site; the LP pays almost nothing to open the first."""
    rows = [(-inf, np.r_[-1e7 * unit, unit], 0) for unit in np.eye(3)] + [(2, [0] * 3 + [1] * 3, inf)]
    return program([9, 5, 2, 1, 2, 6], rows, 0, [1] * 3 + [inf] * 3, np.arange(6) < 3)


def test_leak_is_branched_away():
    """The optimum is exact although the solver never stops leaking, and the bounds are put back."""
    solver = attrs.evolve(load("highs"), mip_engine=Leaky).mip(facilities())
    solution = solver.solve()
    assert (solution.outcome, solution.bound) == (Outcome.OPTIMAL, approx(9))
    assert solution.solutions[0] == approx([0, 1, 0, 0, 2, 0])
    solver.set_cost(floats(1, 5, 2, 1, 2, 6))
    assert solver.solve().bound == approx(3)
    assert solver.solve(MipOptions(cutoff=3)).outcome is Outcome.INFEASIBLE


def test_bound_is_valid_wherever_branching_stops():
    """Interrupted at each poll in turn, it never claims more than the optimum or a false optimum."""
    backend, outcomes = attrs.evolve(load("highs"), mip_engine=Leaky), set()
    for polls in range(30):
        answers = iter([False] * polls)
        limits = Limits(interrupted=lambda answers=answers: next(answers, True))
        solution = backend.mip(facilities()).solve(MipOptions(limits=limits))
        assert solution.bound <= 9 + 1e-9
        assert solution.outcome is Outcome.LIMIT or solution.bound == approx(9)
        outcomes.add(solution.outcome)
    assert outcomes == {Outcome.LIMIT, Outcome.OPTIMAL}


def test_rounded_solution_is_repaired():
    """When rounding breaks a row at a limit, the continuous values are solved for again."""

    class Stopped(HighsMip):
        def solve(self, search):
            return MipSolution(outcome=Outcome.LIMIT, bound=0.0, solutions=[floats(2e-7, 1, 0, 2, 0, 0)])

    solution = attrs.evolve(load("highs"), mip_engine=Stopped).mip(facilities(), subproblem=False).solve()
    assert (solution.outcome, solution.bound) == (Outcome.LIMIT, 0)
    assert solution.solutions[0] == approx([0, 1, 0, 0, 2, 0])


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
