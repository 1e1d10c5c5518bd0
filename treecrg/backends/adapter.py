"""Turns a solver's two engines into a `Backend`."""

from collections.abc import Callable

import attrs

from treecrg.backends.engine import LpEngine, MipEngine, Tuning
from treecrg.backends.lp import EngineLp
from treecrg.backends.mip import EngineMip
from treecrg.core.backend import Lp, Mip
from treecrg.model.program import Program


@attrs.frozen(kw_only=True)
class Adapter:
    """Making a model costs a copy of its vectors: the solver first sees it when it is solved."""

    name: str
    version: str
    lp_engine: Callable[[Program], LpEngine]
    mip_engine: Callable[[Program, Tuning], MipEngine]

    def lp(self, program: Program) -> Lp:
        return EngineLp(program, self.lp_engine)

    def mip(self, program: Program, *, subproblem: bool = True, threads: int = 1, seed: int = 0) -> Mip:
        tuning = Tuning(subproblem=subproblem, threads=int(threads), seed=int(seed))
        return EngineMip(program, tuning, self.mip_engine, self.lp_engine)
