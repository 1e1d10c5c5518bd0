"""A whole model in a child process: the same answers, and an end that does not depend on the solver."""

import math
import subprocess
import sys

import numpy as np
import psutil
import pytest

from tests.backends import misbehaving
from tests.instances import (
    assert_solved,
    assert_sound,
    endless_pair,
    frustrated_problem,
    reference_optimum,
    wait_until,
)
from treecrg import SolverError, solve
from treecrg.backends import apart, solver
from treecrg.backends.engine import MipRequest
from treecrg.backends.protocol import Outcome
from treecrg.backends.watch import Progress, Watch
from treecrg.runtime.budget import Limits

MOVED = pytest.mark.parametrize("backend_name", ["highs", "scip"], indirect=True)


def search_for(listener=lambda *_: None, interrupted=None, hint=None):
    watch = Watch(Limits(interrupted=interrupted))
    progress = Progress(listener, watch, lambda: hint)
    gaps = {"gap": 0.0, "absolute_gap": 0.0, "tolerance": math.inf}
    return MipRequest(watch=watch, cutoff=9.0, start=None, solutions=1, progress=progress, **gaps)


@pytest.fixture
def answers(monkeypatch):
    """Every model counts as large. These are the children's answers."""
    found = []
    monkeypatch.setattr(apart, "LARGE", 0)
    monkeypatch.setattr(
        solver, "solve_apart", lambda *job: found.append(apart.solve_apart(*job)) or found[-1]
    )
    return found


@MOVED
def test_a_child_finds_the_optimum(answers, backend_name):
    problem = frustrated_problem(1)
    result = solve(problem, method="monolithic", backend=backend_name)
    assert_solved(problem, result, reference_optimum(problem))
    assert answers[0].solutions


@MOVED
def test_a_stopped_run_keeps_the_childs_solution_and_leaves_no_process(answers, backend_name):
    children = []

    def stop(record):
        children.extend(apart.solver_processes())
        return record.objective is not None

    result = solve(endless_pair(), method="monolithic", backend=backend_name, progress=stop)
    assert result.status == "interrupted" and result.solution is not None
    assert_sound(endless_pair(), result, 1)
    assert children and not any(map(psutil.pid_exists, children))


def test_where_no_child_can_start_the_model_is_solved_here(answers, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    problem = frustrated_problem(1)
    assert_solved(problem, solve(problem, method="monolithic"), reference_optimum(problem))
    assert answers == [None]


def test_a_deaf_solver_is_killed_and_its_reports_stand():
    heard = []
    search = search_for(lambda bound, _: heard.append(bound), lambda: bool(heard))
    found = apart.solve_apart(misbehaving.Deaf, search)
    assert (found.outcome, found.bound, found.solutions[0].tolist()) == (Outcome.LIMIT, 3.0, [1, 1])
    assert not apart.solver_processes()


def test_hints_and_the_log_get_through(capfd):
    found = apart.solve_apart(misbehaving.Echoing, search_for(hint=np.arange(3.0)))
    assert (found.bound, found.solutions[0].tolist()) == (9.0, [0, 1, 2])
    assert capfd.readouterr().out == "a line of the log\n"


@pytest.mark.parametrize(
    ("engine", "message"), [(misbehaving.Dying, "ended with the status 7"), (misbehaving.Failing, "gave up")]
)
def test_a_childs_failure_is_an_error(engine, message):
    with pytest.raises(SolverError, match=message):
        apart.solve_apart(engine, search_for())


def test_a_child_ends_with_a_parent_that_is_killed():
    script = (
        "from tests.backends.test_apart import apart, misbehaving, search_for\n"
        "search = search_for(lambda *_: print(*apart.solver_processes(), flush=True))\n"
        "apart.solve_apart(misbehaving.Deaf, search)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        try:
            child = psutil.Process(int(parent.stdout.readline()))
        finally:
            parent.kill()

    def has_ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(has_ended)
