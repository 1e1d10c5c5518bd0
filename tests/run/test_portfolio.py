"""The portfolio, with its methods scripted where timing matters."""

import threading
import time

import pytest

from tests.instances import assert_solved, pair, reference_optimum, stock, wait_until
from treecrg import SolverError, solve
from treecrg.backends import load
from treecrg.backends.protocol import MipOptions
from treecrg.core.monolithic import solve_whole
from treecrg.problems import stable_set
from treecrg.run.portfolio import claims, entrants
from treecrg.run.portfolio.member import Member
from treecrg.run.portfolio.scheduler import Portfolio
from treecrg.runtime.budget import Allowance, Budget
from treecrg.runtime.endings import Infeasible, Stopped, UnboundedBlock
from treecrg.runtime.monitor import Monitor
from treecrg.runtime.progress import Status


def solution(cost):
    """Of `pair`, whose variables are a, x1, x2 and b."""
    values = {"a": 1, "x1": 1, "x2": 0, "b": cost - 1}
    return [values[name] for name in pair().model.variables]


class Notes:
    def __init__(self):
        self.said = []
        self.noted = self.said.append

    def progressed(self, record):
        pass


@pytest.fixture(params=[1, 2], ids=["one worker", "two workers"])
def monitor(request):
    monitor = Monitor(pair().model, Budget(30, request.param), listener=Notes(), round_bounds=False)
    yield monitor
    monitor.budget.stop(Status.INTERRUPTED)


def run(monitor, ours, theirs=lambda view: solve_whole(view, load("highs"), 0, 1)):
    first = Member("crg", "crg", ours, monitor, monitor.budget.workers)
    return Portfolio(monitor, Member("monolithic", "the backend alone", theirs, monitor), [first]).run()


def until_stopped(view):
    wait_until(view.budget.spent)
    raise Stopped


def test_the_backend_wins_an_easy_model(monitor):
    assert run(monitor, until_stopped)[0] == "monolithic"
    assert (monitor.closed, monitor.incumbent) == (True, 1)


def test_one_methods_solution_closes_the_others_bound(monitor):
    def ours(view):
        view.prove(1)
        wait_until(lambda: view.budget.spent() or view.closed)
        return "converged"

    assert run(monitor, ours, lambda view: view.offer(solution(1)) and until_stopped(view)) == (
        "crg",
        "converged",
    )


def test_any_number_of_decompositions_race_and_the_one_that_proves_wins(monitor):
    def proving(view):
        view.offer(solution(1))
        view.prove(1)
        return "enumerated"

    works = {"first": until_stopped, "second": lambda view: "", "third": proving}
    members = [Member(name, name, work, monitor, monitor.budget.workers) for name, work in works.items()]
    backend = Member("monolithic", "the backend alone", until_stopped, monitor)
    assert Portfolio(monitor, backend, members).run() == ("third", "enumerated")


def test_a_backend_that_is_far_behind_is_paused_and_then_dropped(monitor, monkeypatch):
    monkeypatch.setattr(claims, "_TRIAL_SECONDS", 0.05)
    monkeypatch.setattr(claims, "_PATIENCE_SECONDS", 0.4)
    monkeypatch.setattr(claims, "TRICKLE", 0.5)
    monkeypatch.setattr(claims, "is_closing", lambda member, by: False)
    dropped = threading.Event()

    def theirs(view):
        view.offer(solution(1))
        view.prove(0)
        wait_until(view.budget.spent)
        dropped.set()

    def ours(view):
        view.prove(0.99)
        wait_until(lambda: view.budget.spent() or dropped.is_set())
        view.prove(1)
        return ""

    assert run(monitor, ours, theirs)[0] == "crg"
    assert [text.partition(":")[0] for text in monitor.listener.said] == [
        "crg gets the cores",
        "the backend alone is dropped",
    ]


@pytest.mark.parametrize("proof", [Infeasible, UnboundedBlock])
def test_the_backends_proof_ends_the_run(monitor, proof):
    def theirs(view):
        raise proof

    with pytest.raises(proof):
        run(monitor, until_stopped, theirs)


def test_a_backend_that_contradicts_itself_does_not_win(monitor):
    failed = threading.Event()

    def theirs(view):
        view.offer(solution(2))
        try:
            view.prove(5)
        finally:
            failed.set()

    def ours(view):
        wait_until(lambda: view.budget.spent() or failed.is_set())
        view.offer(solution(1))
        view.prove(1)
        return ""

    assert (run(monitor, ours, theirs)[0], monitor.incumbent, monitor.bound) == ("crg", 1, 1)


def test_a_limit_ends_the_run_though_a_method_is_deaf(monitor):
    released = threading.Event()

    def theirs(view):
        view.offer(solution(2))
        monitor.budget.stop(Status.TIME_LIMIT)

    run(monitor, lambda view: released.wait(30), theirs)
    released.set()
    assert monitor.incumbent == 2


def test_a_paused_allowance_rests_and_its_clock_stands_still():
    allowance, steps = Allowance(Budget()), []
    allowance.grant(0)
    worker = threading.Thread(target=lambda: allowance.map(steps.append, range(3)))
    worker.start()
    wait_until(lambda: allowance.clock() == (time.sleep(0.01) or allowance.clock()))
    assert not steps
    allowance.grant(1)
    worker.join()
    assert steps == [0, 1, 2]


def stall(*_, **__):
    return ""


def fail(*_, **__):
    raise SolverError("no basis")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("method", "note"), [(stall, "stalled"), (fail, "failed (no basis)")])
def test_the_backend_takes_over_from_a_decomposition_in_trouble(monkeypatch, workers, method, note):
    def once_told(monitor, *arguments):
        """Otherwise it could close the gap before the trouble is seen."""
        while not monitor.notes:
            monitor.budget.check()
            time.sleep(0.001)
        solve_whole(monitor, *arguments)

    monkeypatch.setattr("treecrg.run.methods.lshaped.run", method)
    monkeypatch.setattr("treecrg.run.methods.monolithic.solve_whole", once_told)
    problem = stock(copies=150)
    result = solve(problem, workers=workers, time_limit=60)
    assert_solved(problem, result, 4)
    assert (result.method, result.notes) == ("monolithic", (f"lshaped {note}; the backend alone takes over",))


def test_a_method_that_is_slow_to_start_gets_the_lp_bound_and_a_solution(monkeypatch):
    def slow(plan, backends, view, cluster):
        wait_until(lambda: view.has_solution)
        return ""

    monkeypatch.setattr(entrants, "OPENING_SECONDS", 0.0)
    monkeypatch.setattr("treecrg.run.methods.crg.run", slow)
    problem = stable_set("path", 5, blocks=4, nodes=30, edges=90)
    result = solve(problem, method="crg", time_limit=60)
    relaxed = -load("highs").lp(problem.model.program).solve().value
    assert result.objective <= reference_optimum(problem) <= result.bound == int(relaxed)


def test_the_backend_takes_up_a_solution_that_is_found_elsewhere(backend_name):
    program = stable_set("path", 5, blocks=3, nodes=50, edges=250, weighted=True).model.program
    best, hinted, heard = load("highs").mip(program).solve().solutions[0], [], []
    options = MipOptions(
        on_progress=lambda _, values: heard.append(values), hints=lambda: hinted.append(1) or best
    )
    found = load(backend_name).mip(program).solve(options)
    assert hinted and found.bound == pytest.approx(program.cost @ best)
