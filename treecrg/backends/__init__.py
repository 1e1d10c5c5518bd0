"""One interface over HiGHS, SCIP and Gurobi. Nothing else imports a solver."""

import importlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import attrs

from treecrg.backends.engine import LpEngine, MipEngine, Tuning
from treecrg.backends.lp import EngineLp
from treecrg.backends.mip import EngineMip
from treecrg.backends.options import Parameters, Value
from treecrg.backends.protocol import Lp, Mip
from treecrg.backends.seats import SEATS
from treecrg.backends.solver import Engines
from treecrg.backends.watch import SENTRY
from treecrg.errors import InputError, suggestion
from treecrg.model.program import Program

_PACKAGES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}


@attrs.frozen(kw_only=True)
class Adapter:
    """A solver's two engines as a `Backend`.

    Making a model costs a copy of its vectors: the solver first sees it when it is solved.

    Attributes:
        options: The user's, checked against `parameters`. They reach MIPs, and whole models that are LPs.
        environment_notes: Gives what is to be said of the solver's environment, which it may have to open.
        stops_at_once: Whether the solver heeds an interrupt in every phase.
    """

    name: str
    version: str
    lp_engine: Callable[..., LpEngine]
    mip_engine: Callable[..., MipEngine]
    parameters: Parameters
    options: Mapping[str, Value] = attrs.field(factory=dict, hash=False)
    environment_notes: Callable[[], list[str]] = list
    stops_at_once: bool = False

    def lp(self, program: Program) -> Lp:
        return EngineLp(program, self._plain_lp)

    def mip(self, program: Program, *, subproblem: bool = True, threads: int = 1, seed: int = 0) -> Mip:
        options = self.parameters.for_subproblems(self.options) if subproblem else self.options
        movable = not (subproblem or self.stops_at_once)
        tuning = Tuning(subproblem, int(threads), int(seed), options, movable)
        is_whole_lp = not (subproblem or program.integer.any())
        lp_engine = partial(self.lp_engine, tuning=tuning) if is_whole_lp else self._plain_lp
        return EngineMip(program, Engines(lp_engine, partial(self.mip_engine, tuning=tuning), tuning))

    def _plain_lp(self, program: Program) -> LpEngine:
        return self.lp_engine(program, Tuning(subproblem=True, threads=1, seed=0))

    def notes(self) -> list[str]:
        """What the user has set that does not hold in every solve."""
        everywhere = self.parameters.for_subproblems(self.options)
        return self.environment_notes() + [
            f"the {self.name} option {name!r} holds where a whole model is solved, not in subproblems"
            for name in self.options
            if name not in everywhere
        ]

    def in_environment(self, environment: object) -> "Adapter":
        raise InputError(f"only the gurobi backend takes an environment, and the backend is {self.name}")

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process loads the backend for itself, in an environment of its own."""
        return load, (self.name, dict(self.options))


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
    return attrs.evolve(backend, options=backend.parameters.checked(name, options) if options else {})
