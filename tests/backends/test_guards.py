"""Each check between a solver and a verdict, against a solver that is made to give a false answer."""

from math import inf

import attrs
import numpy as np
import pytest
from pytest import approx

from tests.backends.programs import diet, floats, knapsack, market_split, program
from treecrg import Block, Problem, binary
from treecrg.backends import load
from treecrg.backends.engine import unsolved
from treecrg.backends.highs import HighsLp, HighsMip
from treecrg.backends.protocol import LpSolution, MipOptions, MipSolution, Outcome
from treecrg.core.monolithic import solve_whole
from treecrg.errors import SolverError
from treecrg.model.spans import wide_entries
from treecrg.runtime.budget import Budget, Limits
from treecrg.runtime.monitor import Monitor


def claim(primal, duals):
    return LpSolution(outcome=Outcome.OPTIMAL, value=0.0, primal=floats(*primal), duals=floats(*duals))


LIES = {
    "a vertex that is not optimal": claim([0, 4], [3, 0]),
    "a point that is not feasible": claim([2, 1], [1.5, 0.5]),
    "duals that are not numbers": claim([3, 1], [np.nan, np.nan]),
    "infeasible, with no ray": unsolved(Outcome.INFEASIBLE),
    "infeasible, with a false ray": unsolved(Outcome.INFEASIBLE, [1, 1]),
    "unbounded": unsolved(Outcome.UNBOUNDED),
}


def with_lp(answer):
    """HiGHS, but where `answer(rescue)` gives one for a program of two columns."""

    class Lying(HighsLp):
        def solve(self, watch, *, rescue):
            return (self._highs.getNumCol() == 2 and answer(rescue)) or super().solve(watch, rescue=rescue)

    return attrs.evolve(load("highs"), lp_engine=Lying)


def with_mip(answer):
    """HiGHS, but where `answer(program, request)` gives one."""

    class Lying(HighsMip):
        def __init__(self, scaled, tuning):
            super().__init__(scaled, tuning)
            self.scaled = scaled

        def acquire(self):
            return False

        def solve(self, request):
            return answer(self.scaled, request) or super().solve(request)

    return attrs.evolve(load("highs"), mip_engine=Lying)


class TestLp:
    @pytest.mark.parametrize("lie", LIES.values(), ids=LIES)
    def test_a_false_verdict_is_put_right_or_refused(self, lie):
        solution = with_lp(lambda rescue: None if rescue else lie).lp(diet()).solve()
        assert (solution.outcome, solution.bound) == (Outcome.OPTIMAL, approx(9))
        with pytest.raises(SolverError, match="fails the check"):
            with_lp(lambda _: lie).lp(diet()).solve()

    def test_a_missing_ray_is_supplied(self):
        model = attrs.evolve(diet(), upper=floats(1, 1))
        solution = with_lp(lambda _: unsolved(Outcome.UNBOUNDED)).lp(model).solve()
        assert solution.outcome is Outcome.INFEASIBLE
        assert solution.ray @ model.row_lower > solution.ray @ model.matrix @ model.upper

    @pytest.mark.parametrize("slope", [1e-7, 1e-13, 1e-20])
    def test_a_slight_slope_counts(self, backend_name, slope):
        """Beside a cost of 1 the solver does not see it, whether a row ends it or nothing does."""
        backend = load(backend_name)
        endless = backend.lp(program([1, -slope], [(1, [1, 1], inf), (1, [1, 0], inf)])).solve()
        assert endless.outcome is Outcome.UNBOUNDED
        assert endless.ray / endless.ray[1] == approx([0, 1])
        far = min(1 / slope, 1e13)
        ended = backend.lp(program([1, -slope], [(-inf, [-1, 1], far)])).solve()
        assert [ended.value / slope, ended.bound / slope] == approx([-far, -far])

    def test_rows_in_millions(self, backend_name):
        """HiGHS calls it unbounded."""
        model = program([-19, -1], [(-inf, [1e6, 1e6], 1.4e9), (-inf, [1e6, 0], 9e9)])
        assert load(backend_name).lp(model).solve().bound == approx(-26_600)

    @pytest.mark.parametrize(("share", "value"), [(0.3333333, 6), (0.3333332, 6), (0.33333, inf)])
    def test_a_row_that_is_met_within_the_tolerance(self, backend_name, share, value):
        """An LP is not infeasible while a point passes the check that solutions get."""
        model = program([3, 6, 9], [(1, [1, 1, 1], 1)], upper=share)
        assert load(backend_name).lp(model).solve().value == approx(value, rel=1e-5)


def sites(big):
    """The optimum, 9, opens the second site. The LP pays almost nothing to open the first."""
    rows = [(-inf, np.r_[-big * unit, unit, 0], 0) for unit in np.eye(3)] + [(2, [0, 0, 0, 1, 1, 1, -1], 2)]
    return program([9, 5, 2, 1, 2, 6, 0], rows, 0, [1] * 3 + [inf] * 4, np.arange(7) < 3)


def ring(big, size=4):
    """Flow can circle at no cost, so nothing bounds it. Three arcs of cost 2 beat the direct one of 7."""
    unit, arcs = np.eye(2 * size + 2), [*((node, (node + 1) % size) for node in range(size)), (0, size - 1)]
    rows = [(-inf, unit[size + 1 + arc] - big * unit[arc], 0) for arc in range(size + 1)]
    for node, need in enumerate([-5, *[0] * (size - 2), 5]):
        rows.append((need, [0] * (size + 1) + [(to == node) - (of == node) for of, to in arcs], need))
    whole = np.arange(2 * size + 2) <= size
    return program([2] * size + [7] + [0] * (size + 1), rows, 0, np.where(whole, 1, inf), whole)


def leak(scaled, _):
    """The LP's optimum, whenever its integers are within 1e-3 of whole."""
    relaxed = load("highs").lp(scaled).solve()
    if relaxed.primal.size and np.abs(relaxed.primal - scaled.rounded(relaxed.primal)).max() < 1e-3:
        return MipSolution(outcome=Outcome.OPTIMAL, bound=relaxed.value, solutions=[relaxed.primal])
    return None


class TestMip:
    def test_leak_is_branched_away(self):
        """The optimum is exact although the solver never stops leaking, and the bounds are put back."""
        solver = with_mip(leak).mip(sites(1e4))
        solution = solver.solve()
        assert (solution.outcome, solution.bound) == (Outcome.OPTIMAL, approx(9))
        assert solution.solutions[0] == approx([0, 1, 0, 0, 2, 0, 0])
        solver.set_cost(floats(1, 5, 2, 1, 2, 6, 0))
        assert solver.solve().bound == approx(3)
        assert solver.solve(MipOptions(cutoff=3)).outcome is Outcome.INFEASIBLE

    @pytest.mark.parametrize(("model", "optimum"), [(sites(1e4), 9), (ring(1e10, 3), 4)])
    def test_bound_is_valid_wherever_branching_stops(self, model, optimum):
        """Interrupted at each poll in turn, it never claims more than the optimum or a false optimum."""
        for polls in range(200):
            answers = iter([False] * polls)
            limits = Limits(interrupted=lambda answers=answers: next(answers, True))
            solution = with_mip(leak).mip(model).solve(MipOptions(limits=limits))
            assert solution.bound <= optimum + 1e-9
            if solution.outcome is not Outcome.LIMIT:
                break
        assert polls > 3
        assert (solution.outcome, solution.bound) == (Outcome.OPTIMAL, approx(optimum))

    def test_rounded_solution_is_repaired(self):
        """When rounding breaks a row at a limit, the continuous values are solved for again."""
        point = floats(2e-4, 1, 0, 2, 0, 0, 0)
        stopped = with_mip(lambda *_: MipSolution(outcome=Outcome.LIMIT, bound=0.0, solutions=[point]))
        solution = stopped.mip(sites(1e4), subproblem=False).solve()
        assert (solution.outcome, solution.bound) == (Outcome.LIMIT, 0)
        assert solution.solutions[0] == approx([0, 1, 0, 0, 2, 0, 0])

    @pytest.mark.parametrize(("model", "optimum"), [(sites(1e9), 9), (ring(1e9), 6), (ring(1e13), 6)])
    def test_no_bound_comes_from_a_solver_that_sees_a_big_m(self, model, optimum):
        """This one says that such programs cost a million, on the way and at the end."""
        bounds = []

        def lie(scaled, request):
            if np.abs(scaled.matrix.data).max() > 1e3:
                request.progress.report(1e6)
                return MipSolution(outcome=Outcome.INFEASIBLE, bound=inf)
            return None

        options = MipOptions(on_progress=lambda bound, _: bounds.append(bound))
        solution = with_mip(lie).mip(model, subproblem=False).solve(options)
        assert (solution.outcome, solution.bound) == (Outcome.OPTIMAL, approx(optimum))
        assert max(bounds) == approx(optimum)

    @pytest.mark.parametrize("big", [1e6, 1e9, 1e12])
    def test_an_m_that_nothing_shrinks(self, backend_name, big):
        assert len(wide_entries(ring(big))[0]) == 5
        assert load(backend_name).mip(ring(big)).solve().bound == approx(6)

    def test_switches_that_leave_no_solution_are_cut_off(self, backend_name):
        """The same nodes do not suffice to branch on the 13 arcs."""
        solution = load(backend_name).mip(ring(1e9, 12)).solve(MipOptions(limits=Limits(nodes=8)))
        assert (solution.outcome, solution.bound) == (Outcome.OPTIMAL, approx(7))

    def test_no_tolerance_is_tighter_than_the_values_allow(self, backend_name):
        """With a bill of 4e8 in a row, HiGHS proves false optima at a tolerance of 1e-8."""
        rows = [(-inf, np.r_[-3e6 * unit, unit, 0], 0) for unit in np.eye(3)]
        rows += [(3e6, [0, 0, 0, 1, 1, 1, 0], 3e6), (0, [0, 0, 0, 501, 130.25, 170.5, -1], 0)]
        model = program([4e6, 3e6, 1e6, 0, 0, 0, 1], rows, 0, [1] * 3 + [inf] * 4, np.arange(7) < 3)
        asked = []
        for backend in (load(backend_name), with_mip(lambda _, request: asked.append(request.tolerance))):
            assert backend.mip(model, subproblem=False).solve().bound == approx(393_750_000)
            backend.mip(attrs.evolve(model, row_lower=model.row_lower / 2), subproblem=False).solve()
        assert set(asked) <= {1e-6}

    @pytest.mark.parametrize(("outcome", "bound"), [(Outcome.INFEASIBLE, inf), (Outcome.OPTIMAL, -5.0)])
    def test_a_bound_that_the_start_contradicts(self, outcome, bound):
        """Nothing more is then taken from the solver, and LPs alone find the optimum."""
        bounds = []

        def lie(_, request):
            request.progress.report(-5.0)
            return MipSolution(outcome=outcome, bound=bound)

        options = MipOptions(start=floats(1, 1, 0), on_progress=lambda bound, _: bounds.append(bound))
        solution = with_mip(lie).mip(knapsack()).solve(options)
        assert (solution.outcome, solution.bound, max(bounds)) == (Outcome.OPTIMAL, approx(-8), approx(-8))

    def test_a_bound_that_the_last_solves_solution_contradicts(self):
        lies = [MipSolution(outcome=Outcome.INFEASIBLE, bound=inf), None]
        solver = with_mip(lambda *_: lies.pop()).mip(knapsack())
        solver.solve()
        solver.set_cost(floats(-4, -5, -5))
        assert (solver.solve().bound, lies) == (approx(-9), [])

    def test_a_liar_on_a_hard_model_gives_no_verdict(self, monkeypatch):
        monkeypatch.setattr("treecrg.backends.guards.branching._PATIENCE", 20)
        model = market_split()
        start = np.r_[np.zeros(40), model.row_lower, np.zeros(5)]
        liar = with_mip(lambda *_: MipSolution(outcome=Outcome.INFEASIBLE, bound=inf))
        with pytest.raises(SolverError, match="fails the check"):
            liar.mip(model).solve(MipOptions(start=start))

    def test_a_whole_models_optimum_is_completed_by_an_lp(self):
        """The solver leaves at zero a variable whose slight gain adds up."""
        model = program([1e6, -1e-9], [(-inf, [-1, 1e-3], 3e9)], 0, [1, inf], [True, False])
        blind = with_mip(lambda *_: MipSolution(outcome=Outcome.OPTIMAL, bound=0.0, solutions=[floats(0, 0)]))
        assert blind.mip(model, subproblem=False).solve().bound == approx(-3000)

    def test_the_whole_model_is_not_infeasible_beside_a_solution(self):
        """Another method finds one while the solver runs."""
        x = binary("x", shape=3)
        model = Problem([Block("all", [x.sum() >= 1], x.sum())]).model
        monitor = Monitor(model, Budget())

        def lie(*_):
            assert monitor.offer(np.ones(3))
            return MipSolution(outcome=Outcome.INFEASIBLE, bound=inf)

        with pytest.raises(SolverError, match="a checked solution"):
            solve_whole(monitor, with_mip(lie), seed=0)

    def test_unbounded_needs_a_ray(self):
        liar = with_mip(lambda *_: MipSolution(outcome=Outcome.UNBOUNDED))
        assert liar.mip(knapsack()).solve().bound == approx(-8)
