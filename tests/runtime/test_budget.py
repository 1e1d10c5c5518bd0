"""The workers of a run, and the supervisor that holds it to its limits."""

import signal
import threading
import time

import pytest

from tests.instances import wait_until
from treecrg.run import supervisor
from treecrg.run.supervisor import supervise
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped
from treecrg.runtime.progress import Status


@pytest.mark.parametrize("workers", [1, 3])
def test_answers_keep_their_order_even_in_nested_maps(workers):
    budget = Budget(workers=workers)
    answers = budget.map(lambda count: budget.map(str, range(count)), range(6))
    assert answers == [list("012345"[:count]) for count in range(6)]


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_cuts_the_other_workers_short(failing):
    budget, both_busy, begun = Budget(workers=2), threading.Barrier(2), []

    def work(item):
        begun.append(item)
        both_busy.wait(30)
        if item == failing:
            raise KeyError(item)
        wait_until(budget.limits().interrupted)
        raise Stopped

    with pytest.raises(KeyError):
        budget.map(work, range(9))
    assert sorted(begun) == [0, 1]
    assert not budget.spent()


def test_the_first_cause_to_stop_is_kept():
    budget = Budget(100)
    assert budget.cause is None and 90 < budget.limits().seconds < 101
    budget.stop(Status.MEMORY_LIMIT)
    budget.stop(Status.INTERRUPTED)
    assert budget.cause is Status.MEMORY_LIMIT
    assert Budget(5, started=time.monotonic() - 6).cause is Status.TIME_LIMIT


def test_a_deaf_method_is_left_behind(monkeypatch):
    monkeypatch.setattr(supervisor, "GRACE_SECONDS", 0.05)
    released = threading.Event()
    with pytest.raises(Stopped):
        supervise(lambda: released.wait(30), Budget(0))
    released.set()


def test_ctrl_c_lets_the_method_finish_its_answer():
    budget, previous = Budget(), signal.signal(signal.SIGINT, signal.default_int_handler)

    def method():
        signal.raise_signal(signal.SIGINT)
        wait_until(budget.spent)
        return "kept"

    try:
        assert (supervise(method, budget), budget.cause) == ("kept", Status.INTERRUPTED)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_running_out_of_memory_is_the_memory_limit():
    def method():
        raise MemoryError

    budget = Budget()
    with pytest.raises(Stopped):
        supervise(method, budget)
    assert budget.cause is Status.MEMORY_LIMIT
