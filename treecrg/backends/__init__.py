"""One interface over HiGHS, SCIP and Gurobi. Nothing else imports a solver."""

import importlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import attrs

from treecrg.backends.adapter import Adapter
from treecrg.backends.seats import SEATS
from treecrg.backends.watch import SENTRY
from treecrg.errors import InputError
from treecrg.model.spelling import suggestion

__all__ = ["load", "session"]

_PACKAGES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}


@contextmanager
def session() -> Iterator[None]:
    """After the last of overlapping sessions, the backends hold no licence and no idle thread."""
    try:
        with SEATS.session():
            yield
    finally:
        SENTRY.dismiss()


def load(name: str, options: Mapping[str, object] | None = None, environment: object = None) -> Adapter:
    """The backend of that name. Its solver is imported now, and not before.

    Args:
        options: The solver's own parameters, by name. Any value may be given as text.
        environment: A started `gurobipy.Env` to build every model in. It is never closed.
    """
    if name not in _PACKAGES:
        raise InputError(f"unknown backend {name!r}; {suggestion(name, tuple(_PACKAGES))}")
    package = _PACKAGES[name]
    try:
        importlib.import_module(package)
    except ImportError as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name == package
        state = "is not installed" if missing else f"does not load ({' '.join(str(error).split())})"
        raise InputError(
            f"the {name} backend needs the package {package}, which {state}; run `pip install {package}`"
        ) from error
    backend: Adapter = importlib.import_module(f"{__name__}.{name}").BACKEND
    if name == "gurobi":
        SEATS.keep_open()
    if environment is not None:
        backend = backend.in_environment(environment)
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must map the backend's parameters to values, not be {options!r}")
    return attrs.evolve(
        backend, load=load, options=backend.parameters.checked(name, options) if options else {}
    )
