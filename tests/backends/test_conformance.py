"""The contract of treecrg.backends.protocol, which every backend must meet."""

import itertools
import signal
import subprocess
import sys
import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from math import inf, nan

import attrs
import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from tests.backends.programs import (
    dense_lp,
    diet,
    dual_value,
    edit_at_random,
    floats,
    indices,
    knapsack,
    lp_optimum,
    market_split,
    mip_optimum,
    program,
    random_program,
)
from treecrg.backends import load
from treecrg.backends.protocol import Basis, MipOptions, Outcome, Status
from treecrg.errors import SolverError
from treecrg.runtime.budget import Limits


@pytest.fixture
def backend(backend_name, capfd):
    """Every test also establishes that the solver prints nothing."""
    yield load(backend_name)
    assert tuple(capfd.readouterr()) == ("", "")


@pytest.fixture(params=["subproblem", "whole"])
def mip(request, backend):
    return lambda model: backend.mip(model, subproblem=request.param == "subproblem")


def outcome_of(value):
    return {inf: Outcome.INFEASIBLE, -inf: Outcome.UNBOUNDED}.get(value, Outcome.OPTIMAL)


def assert_lp(solution, lp, value):
    assert (solution.outcome, solution.value) == (outcome_of(value), approx(value, rel=1e-7, abs=1e-9))
    if solution.outcome is Outcome.OPTIMAL:
        assert lp.relaxed().is_feasible(solution.primal)
        assert lp.cost @ solution.primal == approx(value, abs=1e-7)
        assert dual_value(lp, solution.duals) == approx(value, abs=1e-7)
    else:
        assert solution.primal.size == solution.duals.size == 0
    assert solution.bound == approx(value, rel=1e-9, abs=1e-9)
    if solution.outcome is Outcome.UNBOUNDED:
        start = attrs.evolve(lp, cost=0 * lp.cost).relaxed()
        assert lp.cost @ solution.ray < 0
        assert start.is_feasible(load("highs").lp(start).solve().primal + 1e4 * solution.ray)
    if solution.outcome is Outcome.INFEASIBLE:
        crossed = (lp.lower > np.minimum(lp.upper, 1e20)).any() or (lp.row_lower > lp.row_upper).any()
        assert crossed or dual_value(attrs.evolve(lp, cost=0 * lp.cost), solution.ray) > 0


def assert_mip(solution, model, value):
    near = approx(value, rel=1e-6, abs=2e-6 * min(1, np.abs(model.cost).max(initial=0)))
    assert (solution.outcome, solution.bound) == (outcome_of(value), near)
    assert all(model.is_feasible(values) for values in solution.solutions)
    if solution.outcome is Outcome.OPTIMAL:
        assert model.cost @ solution.solutions[0] == near


def after(calls):
    """An interrupt that arrives while the solver is running."""
    count = itertools.count()
    return lambda: next(count) >= calls


# Each has the same optimum as an LP and as a MIP, with or without its integers.
CORNERS = {
    "nothing at all": (program([]), 0),
    "no columns": (program([], [(-1, [], 1)]), 0),
    "no columns, broken row": (program([], [(1, [], inf)]), inf),
    "no rows": (program([1, -2], lower=-1, upper=3, integer=True), -7),
    "no rows, unbounded": (program([-1], integer=True), -inf),
    "no objective": (program([0, 0], [(1, [1, 1], 1)], integer=True), 0),
    "empty row": (program([1], [(-1, [0], 0)], lower=2, integer=True), 2),
    "broken empty row": (program([1], [(1, [0], inf)], integer=True), inf),
    "row with no sides": (program([1], [(-inf, [1], inf)], lower=-2, integer=True), -2),
    "crossed column": (program([1], lower=2, upper=1, integer=True), inf),
    "crossed row": (program([1], [(2, [1], 1)], integer=True), inf),
    "infinite lower bound": (program([1], lower=inf, integer=True), inf),
    "huge bound": (program([-1], upper=1e30, integer=True), -inf),
    "free column": (program([1, 0], [(-5, [1, -2], inf)], [-inf, 1], [inf, 1], [False, True]), -3),
    "ranged row": (program([1, -1], [(2, [1, 0], 5), (2, [0, 1], 5)], integer=True), -3),
    "infeasible": (program([1, 1], [(3, [1, 1], inf)], upper=1, integer=True), inf),
    "unbounded": (program([-1, 0], [(0, [1, -1], inf)], upper=[inf, 1], integer=[False, True]), -inf),
    "a ray but no point": (program([-1, 0, 0], [(1, [0, 1, -1], 2), (1, [0, -1, 1], 2)], integer=True), inf),
    "only free columns": (
        program([2, -4, -2], [(-3, [0, 0, 2], 2), (-2, [0, -4, -3], inf), (-2, [-2, 0, 0], inf)], -inf),
        -inf,
    ),
}


@pytest.mark.parametrize(("model", "value"), CORNERS.values(), ids=CORNERS)
def test_corner_cases(backend, model, value):
    """Degenerate programs get the true outcome, as an LP, as a MIP, and as a MIP with no integers."""
    assert_lp(backend.lp(model).solve(), model, value)
    for version, subproblem in itertools.product((model, model.relaxed()), (True, False)):
        assert_mip(backend.mip(version, subproblem=subproblem).solve(), version, value)


def test_backend_names_itself(backend, backend_name):
    """The result records which solver ran."""
    assert backend.name == backend_name
    assert all(part.isdigit() for part in backend.version.split("."))


def test_program_is_left_alone(backend):
    """Edits reach neither the caller's program nor another model made from it."""
    model = diet()
    first, second = backend.lp(model), backend.lp(model)
    first.set_row_bounds(indices(0), floats(9), floats(inf))
    assert first.solve().value == approx(18)
    assert (second.solve().value, model.row_lower[0]) == (approx(9), 4)


class TestLp:
    def test_dual_signs(self, backend):
        """Binding >= rows have positive duals, and binding <= rows negative ones."""
        assert backend.lp(diet()).solve().duals == approx([1.5, 0.5])
        assert backend.lp(knapsack()).solve().duals == approx([-1.25])

    @pytest.mark.parametrize("scale", [1e-12, 1e-7, 1e9, 1e21])
    def test_scaled_costs(self, backend, scale):
        """Values and duals come back in the caller's units, also when the scale changes between solves."""
        lp = backend.lp(diet())
        lp.solve()
        lp.set_cost(diet(scale).cost)
        solution = lp.solve()
        assert [solution.value / scale, *solution.duals / scale] == approx([9, 1.5, 0.5])

    @pytest.mark.parametrize("entry", [1e-15, 1e-10, 1e16])
    def test_extreme_entries(self, backend, entry):
        """An entry that the solver would drop or refuse still counts."""
        side = max(entry, 1)
        solution = backend.lp(program([1], [(side, [entry], inf)])).solve()
        assert [solution.value * entry / side, *solution.duals * entry] == approx([1, 1])

    def test_tiny_entry_counts_once_its_bound_widens(self, backend):
        """An entry that was negligible is restored when its column may grow."""
        lp = backend.lp(program([1, 0], [(1, [1, 1e-10], inf)], upper=1))
        assert lp.solve().value == approx(1)
        lp.set_column_bounds(indices(1), floats(0), floats(5e9))
        assert lp.solve().value == approx(0.5)

    def test_tiny_entries_in_new_rows_and_columns(self, backend):
        """Added entries are kept too, and the duals stay in the caller's units."""
        lp = backend.lp(program([1]))
        lp.solve()
        lp.add_rows(sparse.csr_array([[1e-10]]), floats(1), floats(inf))
        assert lp.solve().value == approx(1e10)
        lp.add_columns(sparse.csc_array([[4e-10]]), floats(1), floats(0), floats(inf))
        assert lp.solve().duals == approx([2.5e9])

    def test_repeated_entries_add_up(self, backend):
        """A matrix that is not canonical means what SciPy says it means."""
        lp = backend.lp(program([1]))
        lp.solve()
        lp.add_rows(sparse.csr_array(([1.0, 1.0], [0, 0], [0, 2]), (1, 1)), floats(6), floats(inf))
        assert lp.solve().value == approx(3)

    def test_master_grows_from_nothing_and_shrinks_to_it(self, backend):
        """Columns can be added to bare rows, and all deleted again."""
        lp = backend.lp(program([], [(1, [], 1)]))
        for _ in range(2):
            assert lp.solve().outcome is Outcome.INFEASIBLE
            lp.add_columns(sparse.csc_array([[1.0, 2.0]]), floats(3, 4), floats(0, 0), floats(inf, inf))
            assert lp.solve().duals == approx([2])
            lp.delete_columns(indices(1, 0))

    def test_binding_row_loses_its_sides(self, backend):
        """The old basis is not optimal once a row in it no longer constrains."""
        lp = backend.lp(program([1], [(-7, [1], inf)], lower=-inf))
        assert lp.solve().value == approx(-7)
        lp.set_row_bounds(indices(0), floats(-inf), floats(inf))
        assert lp.solve().outcome is Outcome.UNBOUNDED

    @pytest.mark.parametrize("limits", [Limits(seconds=0), Limits(seconds=-1), Limits(interrupted=after(0))])
    def test_spent_limits(self, backend, limits):
        """A limit that is already spent stops this solve, and not the next."""
        lp = backend.lp(diet())
        assert lp.solve(limits).outcome is Outcome.LIMIT
        assert lp.solve().value == approx(9)

    def test_time_limit_stops_a_re_solve(self, backend):
        """The limit holds for a warm solve too, and the solve can be taken up again."""
        model = dense_lp(400)
        lp = backend.lp(attrs.evolve(model, cost=-model.cost))
        lp.solve()
        lp.set_cost(model.cost)
        assert lp.solve(Limits(seconds=0.002)).outcome is Outcome.LIMIT
        solution = lp.solve()
        assert dual_value(model, solution.duals) == approx(solution.value)

    def test_basis(self, backend):
        """It says where each column and row is, at either side of a range too."""
        rows = [(2, [1, 0, 0, 0], 5), (2, [0, 1, 0, 0], 5), (-inf, [1, 1, 1, 1], 99), (-inf, [1] * 4, inf)]
        lp = backend.lp(program([1, -1, 1, -1], rows, upper=9))
        assert lp.basis() is None
        lp.solve()
        basis = lp.basis()
        assert basis.columns.tolist() == [Status.BASIC, Status.BASIC, Status.LOWER, Status.UPPER]
        assert basis.rows.tolist() == [Status.LOWER, Status.UPPER, Status.BASIC, Status.BASIC]

    @pytest.mark.parametrize("column", range(3))
    def test_a_solve_starts_from_the_basis(self, backend, column):
        """Of three optimal vertices it stays at the one given, also with a row added since."""
        lp = backend.lp(program([1, 1, 1], [(1, [1, 1, 1], 4)]))
        for _ in range(2):
            columns = np.where(np.arange(3) == column, Status.BASIC, Status.LOWER)
            lp.set_basis(Basis(columns, indices(Status.LOWER)))
            lp.add_rows(sparse.csr_array([[1.0, 2.0, 3.0]]), floats(-inf), floats(7))
            assert lp.solve().primal == approx(np.eye(3)[column])

    def test_not_a_number_is_refused(self, backend):
        """No solver is left to make something of NaN."""
        for model in (program([nan]), program([1], upper=nan), program([1], [(0, [nan], 1)])):
            with pytest.raises(SolverError, match="number"):
                backend.lp(model).solve()

    @pytest.mark.parametrize("seed", range(12))
    def test_random_edits(self, backend, seed):
        """After any edits and from any old basis, the outcome is the edited program's, with its proof."""
        rng = np.random.default_rng(seed)
        model = random_program(rng, 0, 4)
        lp = backend.lp(model)
        bases = []
        for _ in range(10):
            assert_lp(lp.solve(), model, lp_optimum(model))
            bases += filter(None, [lp.basis()])
            if bases and seed % 2:
                lp.set_basis(bases[rng.integers(len(bases))])
            for _ in range(rng.integers(1, 4)):
                model = edit_at_random(rng, lp, model, reshape=True)


class TestMip:
    @pytest.mark.parametrize("scale", [1e-12, 1e-7, 1, 1e9, 1e21])
    def test_scaled_costs(self, mip, scale):
        """Bounds and cutoffs are in the caller's units, however small or large."""
        model = knapsack(scale)
        assert_mip(mip(model).solve(), model, -8 * scale)
        assert_mip(mip(model).solve(MipOptions(cutoff=-7.5 * scale)), model, -8 * scale)

    def test_fractional_bounds_on_integers(self, mip):
        """They are rounded inwards, which may cross them."""
        model = program([1, -1], lower=0.5, upper=2.5, integer=True)
        solver = mip(model)
        assert_mip(solver.solve(), model, -1)
        solver.set_column_bounds(indices(0), floats(0.2), floats(0.8))
        assert_mip(solver.solve(), model, inf)

    def test_binary_can_leave_its_range(self, mip):
        """An integer that starts within [0, 1] is still a general integer."""
        solver = mip(knapsack())
        solver.solve()
        solver.set_column_bounds(indices(0, 2), floats(0, -1), floats(5, 1))
        assert solver.solve().bound == approx(-10)

    def test_ray_with_no_integer_point(self, mip):
        """An unbounded relaxation does not make the program unbounded."""
        model = program([-1, 0, 0], [(1, [0, 2, 2], 1)], upper=[inf, 1, 1], integer=[False, True, True])
        assert_mip(mip(model).solve(), model, inf)

    def test_ray_that_presolve_misses(self, mip):
        """Gurobi alone calls this program optimal at -11.5."""
        rows = [
            (-2.5, [3, 0, 1, -4, 0], inf),
            (1.5, [0, 3, 0, 0, -3], 2.5),
            (-4.5, [0, -4, -4, 0, 0], inf),
            (-inf, [4, 4, 2, -2, -2], 1),
            (-2, [0, 0, -4, -4, 0], inf),
        ]
        model = program([-4, 5, 5, -2, 0], rows, [-1, 0, -inf, -inf, -inf], 1, np.arange(5) < 2)
        assert_mip(mip(model).solve(), model, -inf)

    @pytest.mark.parametrize("big", [1e6, 1e7, 1e10])
    def test_big_m(self, mip, big):
        """A binary that is within the tolerance of zero opens nothing."""
        single = program([1, 0], [(-inf, [-big, 1], 0), (1, [0, 1], inf)], 0, [1, inf], [True, False])
        assert_mip(mip(single).solve(), single, 1)
        rows = [(-inf, np.r_[-big * unit, unit], 0) for unit in np.eye(3)] + [(2, [0] * 3 + [1] * 3, inf)]
        choice = program([9, 5, 2, 1, 2, 6], rows, 0, [1] * 3 + [inf] * 3, np.arange(6) < 3)
        assert_mip(mip(choice).solve(), choice, 9)

    def test_large_row_is_met_exactly(self, mip):
        """A solver's relative tolerance does not let a large row be broken by one."""
        model = program([-1, -1], [(-inf, [1e8 + 1, 1e8 + 2], 2e8 + 2)], upper=1, integer=True)
        assert_mip(mip(model).solve(), model, -1)

    @pytest.mark.parametrize("cutoff", [-8, -8.5, -20, -inf])
    @pytest.mark.parametrize("gap", [0, 0.5])
    def test_nothing_beats_the_cutoff(self, mip, cutoff, gap):
        """The cutoff is strict, becomes the bound, and is forgotten by the next solve."""
        solver = mip(knapsack())
        solution = solver.solve(MipOptions(cutoff=cutoff, gap=gap, start=floats(1, 1, 0)))
        assert (solution.outcome, solution.bound, solution.solutions) == (Outcome.INFEASIBLE, cutoff, [])
        assert_mip(solver.solve(), knapsack(), -8)

    def test_gap_does_not_hide_what_beats_the_cutoff(self, mip):
        """A solution within the gap is no answer if it misses the cutoff."""
        solution = mip(knapsack()).solve(MipOptions(cutoff=-7.5, gap=0.5, start=floats(1, 1, 0)))
        assert (solution.outcome, solution.solutions[0].tolist()) == (Outcome.OPTIMAL, [1, 0, 1])

    def test_cutoff_ends_a_long_search(self, mip):
        """The solver stops when its bound reaches the cutoff, far short of the optimum."""
        assert mip(market_split()).solve(MipOptions(cutoff=-1)).outcome is Outcome.INFEASIBLE

    def test_gaps_end_a_long_search(self, mip):
        """The outcome is optimal, and the bound is still the proven one."""
        model = market_split()
        solution = mip(model).solve(MipOptions(absolute_gap=500))
        assert (solution.outcome, solution.bound) == (Outcome.OPTIMAL, approx(0, abs=1e-6))
        assert 0 < model.cost @ solution.solutions[0] <= 500
        shifted = attrs.evolve(model, lower=np.where(model.integer, 0.0, 1000.0))
        solution = mip(shifted).solve(MipOptions(gap=0.1))
        assert (solution.outcome, solution.bound) == (Outcome.OPTIMAL, approx(10_000))

    def test_several_solutions(self, mip):
        """They are distinct, feasible, below the cutoff, best first, and no more than asked for."""
        model = market_split(2, 12)
        solutions = mip(model).solve(MipOptions(solutions=3, cutoff=400)).solutions
        values = [model.cost @ values for values in solutions]
        assert 2 <= len({tuple(values) for values in solutions}) == len(solutions) <= 3
        assert values == sorted(values)
        assert values[-1] < 400
        assert all(map(model.is_feasible, solutions))

    def test_start_reaches_the_solver(self, mip):
        """A planted optimum, which no solver finds in a few nodes, is proved and returned."""
        model = market_split()
        planted = np.where(model.integer, np.arange(model.num_columns) % 2, 0.0)
        model = attrs.evolve(model, row_lower=model.matrix @ planted, row_upper=model.matrix @ planted)
        assert_mip(mip(model).solve(MipOptions(start=planted, limits=Limits(nodes=20))), model, 0)

    def test_infeasible_start_is_ignored(self, mip):
        """Its cost would beat the optimum."""
        assert_mip(mip(knapsack()).solve(MipOptions(start=floats(1, 1, 1))), knapsack(), -8)

    @pytest.mark.parametrize("kind", ["no time", "time", "nodes", "interrupt"])
    def test_limits(self, mip, kind):
        """A stopped solve has a valid bound and feasible solutions, and does not stop the next."""
        limits = {
            "no time": Limits(seconds=0),
            "time": Limits(seconds=0.05),
            "nodes": Limits(nodes=3),
            "interrupt": Limits(interrupted=after(5)),
        }[kind]
        model = market_split()
        solver = mip(model)
        solution = solver.solve(MipOptions(limits=limits))
        assert solution.outcome is Outcome.LIMIT
        assert solution.bound <= 1e-6
        assert all(map(model.is_feasible, solution.solutions))
        solver.set_cost(np.where(model.integer, 1.0, 0.0))
        assert solver.solve(MipOptions(limits=Limits(interrupted=lambda: False))).bound == approx(0)

    def test_progress(self, backend):
        """Bounds and solutions arrive during the search, in the caller's units."""
        model = attrs.evolve(market_split(), cost=market_split().cost * 1e-7)
        model = attrs.evolve(model, lower=np.where(model.integer, 0.0, 1.0))
        bounds, solutions = [-inf], []

        def listen(bound, solution):
            bounds.append(bound)
            solutions.extend([] if solution is None else [model.rounded(solution)])

        limits = Limits(interrupted=lambda: max(bounds) > 0 and bool(solutions), seconds=60)
        backend.mip(model, subproblem=False).solve(MipOptions(limits=limits, on_progress=listen))
        assert max(bounds) == approx(1e-6)
        assert solutions[-1].shape == model.cost.shape
        assert any(map(model.is_feasible, solutions))

    @pytest.mark.parametrize("culprit", ["progress", "interrupted"])
    def test_callback_error_is_raised(self, backend, culprit):
        """It stops the search and reaches the caller."""
        late = after(5)

        def fail(*arguments):
            if arguments or late():
                raise KeyError(culprit)

        by_culprit = {"progress": {"on_progress": fail}, "interrupted": {"limits": Limits(interrupted=fail)}}
        with pytest.raises(KeyError, match=culprit):
            backend.mip(market_split(), subproblem=False).solve(MipOptions(**by_culprit[culprit]))

    @pytest.mark.parametrize("seed", range(10))
    def test_random_edits(self, backend, seed):
        """After any edits, the outcome is that of trying every value of the integers."""
        rng = np.random.default_rng(seed)
        model = random_program(rng, *((2, 2) if seed % 2 else (4, 0)))
        solver = backend.mip(model, subproblem=seed % 4 < 2)
        for _ in range(5):
            assert_mip(solver.solve(MipOptions(solutions=3)), model, mip_optimum(model))
            model = edit_at_random(rng, solver, model, reshape=False)

    def test_more_models_than_stay_loaded(self, backend, monkeypatch):
        """A model that was unloaded between solves keeps its edits."""
        monkeypatch.setattr("treecrg.backends.mip._residents", deque())
        solver = backend.mip(knapsack())
        solver.add_rows(sparse.csr_array([[1.0, 0.0, 1.0]]), floats(-inf), floats(1))
        assert [solver.solve().bound for _ in range(2)] == approx([-7, -7])


class TestThreads:
    def test_models_move_between_threads(self, backend):
        """Each is edited and solved by whichever thread is free, while the others solve."""
        pairs = [(backend.lp(diet()), backend.mip(knapsack())) for _ in range(8)]

        def work(pair, factor):
            pair[0].set_row_bounds(indices(0, 1), floats(4, 6) * factor, floats(inf, inf))
            pair[1].set_cost(knapsack(factor).cost)
            return pair[0].solve().value / factor, pair[1].solve().bound / factor

        with ThreadPoolExecutor(4) as pool:
            for shift in range(1, 5):
                assert list(pool.map(work, pairs, itertools.count(shift))) == [approx((9, -8))] * 8

    def test_long_solve_blocks_no_other(self, backend):
        """Another thread solves, and interrupts, while a search is running."""
        lp, running, stop = backend.lp(diet()), threading.Event(), threading.Event()
        lp.solve()
        options = MipOptions(limits=Limits(interrupted=stop.is_set), on_progress=lambda *_: running.set())
        with ThreadPoolExecutor(1) as pool:
            search = pool.submit(backend.mip(market_split(), subproblem=False).solve, options)
            assert running.wait(60)
            value = lp.solve().value
            stop.set()
        assert (value, search.result().outcome) == (approx(9), Outcome.LIMIT)

    def test_thread_counts_mix(self, backend):
        """One thread may solve models that ask for different numbers of threads, even one inside another."""
        inner = []
        options = MipOptions(on_progress=lambda *_: inner.append(backend.lp(diet()).solve().value))
        for threads in (1, 2, 1):
            solver = backend.mip(knapsack(), subproblem=False, threads=threads, seed=2**31 - 1)
            assert_mip(solver.solve(options), knapsack(), -8)
        assert inner
        assert inner == approx([9] * len(inner))

    def test_ctrl_c_reaches_python(self, backend):
        """A solver on a worker thread leaves the signal to the main thread's handler."""
        running, stop = threading.Event(), threading.Event()
        limits = Limits(interrupted=stop.is_set, seconds=60)
        options = MipOptions(limits=limits, on_progress=lambda *_: running.set())
        before = signal.signal(signal.SIGINT, lambda *_: stop.set())
        try:
            with ThreadPoolExecutor(1) as pool:
                search = pool.submit(backend.mip(market_split(), subproblem=False).solve, options)
                assert running.wait(60)
                signal.raise_signal(signal.SIGINT)
        finally:
            signal.signal(signal.SIGINT, before)
        assert stop.is_set()
        assert search.result().outcome is Outcome.LIMIT


def test_fresh_process_is_silent(backend_name):
    """No banner is printed, and no other solver is imported."""
    script = f"""
import sys, numpy, scipy.sparse
from treecrg.backends import load
from treecrg.model.program import Program
one = numpy.ones(1)
model = Program(cost=one, lower=-one, upper=one, integer=one > 0,
                matrix=scipy.sparse.csr_array([one]), row_lower=-one, row_upper=one)
assert load({backend_name!r}).mip(model, subproblem=False).solve().bound == -1
assert len(sys.modules.keys() & {{"highspy", "pyscipopt", "gurobipy"}}) == 1
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
