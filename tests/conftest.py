"""Fixtures for every test. A test that takes `backend_name` runs once for each backend."""

import importlib.util
import json
import signal

import pytest
from hypothesis import HealthCheck, settings

from tests import kernel_record

SOLVER_MODULES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--backend",
        choices=list(SOLVER_MODULES),
        help="run one backend's tests; those that take no backend run with highs",
    )
    parser.addoption(
        "--record-kernels", action="store_true", help="add the kernels' calls to those of `treecrg compile`"
    )


def pytest_configure():
    # A shell's `&` passes SIGINT on as ignored, to the processes that the tests interrupt too.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_unconfigure(config):
    if config.getoption("--record-kernels") and not hasattr(config, "workerinput"):
        kernel_record.tidy()


def pytest_collection_modifyitems(config, items):
    chosen = config.getoption("--backend")
    if chosen is None:
        return

    def backend_of(item):
        return item.callspec.params.get("backend_name", "highs") if hasattr(item, "callspec") else "highs"

    config.hook.pytest_deselected(items=[item for item in items if backend_of(item) != chosen])
    items[:] = [item for item in items if backend_of(item) == chosen]


@pytest.fixture(scope="session", params=list(SOLVER_MODULES))
def backend_name(request):
    if importlib.util.find_spec(SOLVER_MODULES[request.param]) is None:
        pytest.skip(f"{SOLVER_MODULES[request.param]} is not installed")
    return request.param


@pytest.fixture(scope="session", autouse=True)
def every_call_of_a_kernel_is_recorded(pytestconfig):
    yield
    lines = kernel_record.unrecorded()
    if pytestconfig.getoption("--record-kernels"):
        kernel_record.append(lines)
    elif lines:
        names = sorted({json.loads(line)[0] for line in lines})
        pytest.fail(f"`treecrg compile` lacks the types of {names}; {kernel_record.ADVICE}", pytrace=False)
