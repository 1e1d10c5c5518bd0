"""One interface over HiGHS, SCIP and Gurobi. Nothing else imports a solver."""

import importlib

from treecrg.core.backend import Backend
from treecrg.errors import InputError
from treecrg.model.spelling import suggestion

__all__ = ["load"]

_PACKAGES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}


def load(name: str) -> Backend:
    """The backend of that name. Its solver is imported now, and not before."""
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
    return importlib.import_module(f"{__name__}.{name}").BACKEND
