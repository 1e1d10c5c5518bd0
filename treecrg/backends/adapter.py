"""Turns a solver's two engines into a `Backend`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import attrs

from treecrg.backends.engine import LpEngine, MipEngine, Tuning
from treecrg.backends.lp import EngineLp
from treecrg.backends.mip import EngineMip
from treecrg.backends.options import Parameters, Value
from treecrg.backends.protocol import Lp, Mip
from treecrg.backends.solver import Engines
from treecrg.errors import InputError
from treecrg.model.program import Program


@attrs.frozen(kw_only=True)
class Adapter:
    """Making a model costs a copy of its vectors: the solver first sees it when it is solved.

    Attributes:
        options: The user's, checked against `parameters`. They reach MIPs, and whole models that are LPs.
        environment_notes: Gives what is to be said of the solver's environment, which it may have to open.
        stops_at_once: Whether the solver heeds an interrupt in every phase.
        load: What made it, from its name and options.
    """

    name: str
    version: str
    lp_engine: Callable[..., LpEngine]
    mip_engine: Callable[[Program, Tuning], MipEngine]
    parameters: Parameters
    options: Mapping[str, Value] = attrs.field(factory=dict, hash=False)
    environment_notes: Callable[[], list[str]] = list
    stops_at_once: bool = False
    load: Callable[..., "Adapter"] | None = None

    def lp(self, program: Program) -> Lp:
        return EngineLp(program, self._plain_lp)

    def mip(self, program: Program, *, subproblem: bool = True, threads: int = 1, seed: int = 0) -> Mip:
        options = self.parameters.for_subproblems(self.options) if subproblem else self.options
        movable = not (subproblem or self.stops_at_once)
        tuning = Tuning(
            subproblem=subproblem, threads=int(threads), seed=int(seed), options=options, movable=movable
        )
        is_whole_lp = not (subproblem or program.integer.any())
        lp_engine = partial(self.lp_engine, tuning=tuning) if is_whole_lp else self._plain_lp
        return EngineMip(program, Engines(lp_engine, self.mip_engine, tuning))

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
        assert self.load
        return self.load, (self.name, dict(self.options))
