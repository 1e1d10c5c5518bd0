"""Converting a model is part of the run: it counts in its seconds, and stops at its limits."""

import signal
import threading
import time

import pytest

from treecrg import solve, solve_pyomo, solve_pyomo_scenarios

pyo = pytest.importorskip("pyomo.environ")

CALLS = {
    "solve": solve,
    "model": solve_pyomo,
    "blocks": lambda model, **settings: solve_pyomo([model], **settings),
    "scenarios": lambda model, **settings: solve_pyomo_scenarios([model], first_stage="x", **settings),
}


def slow_model(rows, seconds, reads):
    """Each row's bound takes so long to evaluate."""

    def bound(row):
        reads.append(row)
        time.sleep(seconds)
        return 1.0

    model = pyo.ConcreteModel()
    model.x, model.one = pyo.Var(domain=pyo.Binary), pyo.Param(mutable=True, initialize=1)
    model.bound = pyo.ExternalFunction(bound)
    model.rows = pyo.Constraint(range(rows), rule=lambda m, row: m.x >= m.bound(row * m.one))
    reads.clear()
    return model


@pytest.mark.parametrize("call", CALLS)
def test_the_time_limit_ends_the_conversion(call):
    """Nothing goes on reading the model afterwards."""
    reads = []
    model = slow_model(500, 0.02, reads)
    result = CALLS[call](model, time_limit=0.1)
    assert (result.status, result.solution, model.x.value) == ("time_limit", None, None)
    assert result.seconds >= 0.1
    assert len(reads) <= 6


def test_the_conversion_counts_in_the_seconds():
    result = solve_pyomo(slow_model(3, 0.1, []))
    assert result.status == "optimal"
    assert result.seconds >= 0.3


@pytest.mark.skipif(
    signal.getsignal(signal.SIGINT) is not signal.default_int_handler,
    reason="Ctrl-C is not Python's to handle",
)
def test_ctrl_c_ends_the_conversion():
    class Interrupting(list):
        def append(self, row):
            if len(self) == 2 and threading.current_thread() is not threading.main_thread():
                signal.raise_signal(signal.SIGINT)
            super().append(row)

    reads = Interrupting()
    assert solve_pyomo(slow_model(1000, 0.02, reads)).status == "interrupted"
    count = len(reads)
    time.sleep(0.1)
    assert len(reads) == count < 1000
