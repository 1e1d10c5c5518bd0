"""The race between a decomposition and the backend alone, with both sides scripted where timing matters."""

import threading

import pytest

from tests.instances import assert_solved, pair, stock, wait_until
from treecrg import SolverError, solve
from treecrg.backends import load
from treecrg.core.budget import Budget
from treecrg.core.endings import Infeasible, Stopped, UnboundedBlock
from treecrg.core.monitor import Monitor
from treecrg.core.progress import Status
from treecrg.run import methods
from treecrg.run import race as racing


def solution(cost):
    """Of `pair`, whose variables are a, x1, x2 and b."""
    values = {"a": 1, "x1": 1, "x2": 0, "b": cost - 1}
    return [values[name] for name in pair().model.variables]


@pytest.fixture
def monitor():
    monitor = Monitor(pair().model, Budget())
    yield monitor
    monitor.budget.stop(Status.INTERRUPTED)


@pytest.fixture
def race(monitor, monkeypatch):
    """`theirs` takes the rival's monitor; without it, the backend itself runs."""

    def run(ours, theirs=None, delay=0.0):
        if theirs is not None:
            monkeypatch.setattr(racing, "solve_whole", lambda rival, *_: theirs(rival))
        return racing.race(ours, monitor, load("highs"), 0, delay)

    return run


def until_stopped(monitor):
    wait_until(monitor.budget.spent)
    raise Stopped


def test_the_backend_wins_an_easy_model(race, monitor):
    assert race(lambda: until_stopped(monitor)) is None
    assert (monitor.closed, monitor.incumbent) == (True, 1)


def test_a_quick_decomposition_meets_no_rival(race):
    rivals = []
    assert (race(lambda: "converged", rivals.append, delay=30), rivals) == ("converged", [])


def test_a_beaten_rival_is_stopped_and_its_solution_kept(race, monitor, monkeypatch):
    monkeypatch.setattr(racing, "_FAIR_TRY_SECONDS", 0.0)
    rivals = []

    def theirs(rival):
        rival.offer(solution(2))
        rivals.append(rival)
        until_stopped(rival)

    def ours():
        wait_until(lambda: rivals)
        monitor.prove(1)
        wait_until(rivals[0].budget.spent)
        return "converged"

    assert race(ours, theirs) == "converged"
    assert (monitor.bound, monitor.incumbent) == (1, 2)


@pytest.mark.parametrize("proof", [Infeasible, UnboundedBlock])
def test_the_rivals_proof_ends_the_run(race, monitor, proof):
    def theirs(rival):
        raise proof

    with pytest.raises(proof):
        race(lambda: until_stopped(monitor), theirs)


def test_a_rival_that_contradicts_itself_does_not_win(race, monitor):
    rivals = []

    def theirs(rival):
        rivals.append(rival)
        rival.offer(solution(2))
        rival.prove(5)

    def ours():
        wait_until(lambda: rivals and rivals[0].budget.spent())
        return "converged"

    assert race(ours, theirs) == "converged"
    assert (monitor.closed, monitor.incumbent) == (False, 2)


def test_the_rivals_work_is_kept_when_the_decomposition_is_deaf_to_a_limit(race, monitor):
    def theirs(rival):
        rival.offer(solution(2))
        rival.prove(0)
        monitor.budget.stop(Status.TIME_LIMIT)
        until_stopped(rival)

    adopted = threading.Event()

    def ours():
        wait_until(lambda: monitor.has_solution)
        adopted.set()

    race(ours, theirs)
    assert adopted.is_set() and (monitor.bound, monitor.incumbent) == (0, 2)


def stall(*_):
    return ""


def fail(*_):
    raise SolverError("no basis")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("method", "note"), [(stall, "stalled"), (fail, "failed (no basis)")])
def test_the_backend_takes_over_from_a_decomposition_in_trouble(monkeypatch, workers, method, note):
    monkeypatch.setitem(methods._METHODS, "lshaped", method)
    problem = stock(copies=60)
    result = solve(problem, workers=workers)
    assert_solved(problem, result, 4)
    assert (result.method, result.notes) == ("monolithic", (f"lshaped {note}; the backend alone takes over",))
