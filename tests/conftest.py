"""Fixtures for every test. A test that takes `backend_name` runs once for each backend."""

import importlib.util

import pytest
from hypothesis import HealthCheck, settings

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
