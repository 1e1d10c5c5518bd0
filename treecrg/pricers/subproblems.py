"""A backend that gives packing and covering subproblems to the kernels, and all else to another backend."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, cast

import attrs
import numpy as np

from treecrg.core.backend import EXACT, Backend, Lp, Mip, MipOptions, MipSolution, Outcome
from treecrg.core.budget import Budget
from treecrg.core.encoding import Encoding
from treecrg.core.host import Host, Solver
from treecrg.core.pricer import Objective, Terms
from treecrg.model.bits import no_words, unpack
from treecrg.model.program import Program
from treecrg.pricers.choice import Choice, Kind, choose, make_pricers

_NOTHING_SHARED = np.zeros(0, dtype=int)


@attrs.frozen
class WithKernels:
    """A host whose objects get a `KernelBackend`."""

    host: Host

    def place(self, build: Callable[[Backend, Budget], Solver]) -> Solver:
        return self.host.place(partial(_build_with_kernels, build))


def _build_with_kernels(
    build: Callable[[Backend, Budget], Solver], backend: Backend, budget: Budget
) -> Solver:
    return build(KernelBackend(backend, budget), budget)


class KernelBackend:
    def __init__(self, backend: Backend, budget: Budget) -> None:
        self._backend, self._budget = backend, budget
        self.name, self.version = backend.name, backend.version

    def lp(self, program: Program) -> Lp:
        return self._backend.lp(program)

    def mip(self, program: Program, *, subproblem: bool = True, threads: int = 1, seed: int = 0) -> Mip:
        plain = partial(self._backend.mip, program, subproblem=subproblem, threads=threads, seed=seed)
        if subproblem and program.num_columns and program.binary.all():
            choice = choose(program, _NOTHING_SHARED, products=False)
            if choice.kind in (Kind.PACKING, Kind.COVERING):
                return cast(Mip, _KernelMip(partial(self._solve, choice, seed), plain))
        return plain()

    def _solve(self, choice: Choice, seed: int, cutoff: float) -> MipSolution:
        (pricer,), bits = (
            make_pricers([choice], self._backend, self._budget, seed),
            choice.program.num_columns,
        )
        terms = Terms(
            bits=bits,
            singles=_NOTHING_SHARED,
            ones=no_words(bits),
            zeros=no_words(bits),
            functions=[],
            encoding=cast(Encoding[Any], None),
        )
        priced = pricer.price(Objective(terms, np.zeros(0)), cutoff)
        solutions = list(unpack(priced.columns[:1], bits).astype(float))
        ended = Outcome.OPTIMAL if solutions else Outcome.INFEASIBLE
        outcome = Outcome.LIMIT if self._budget.spent() else ended
        return MipSolution(outcome=outcome, bound=priced.bound, solutions=solutions)


class _KernelMip:
    """Solved in full whatever the node limit. Any edit hands it over to the other backend."""

    def __init__(self, by_kernel: Callable[[float], MipSolution], plain: Callable[[], Mip]) -> None:
        self._by_kernel, self._make_plain = by_kernel, plain

    @cached_property
    def _plain(self) -> Mip:
        return self._make_plain()

    def __getattr__(self, edit: str) -> Any:
        return getattr(self._plain, edit)

    def solve(self, options: MipOptions = EXACT) -> MipSolution:
        return self._plain.solve(options) if "_plain" in vars(self) else self._by_kernel(options.cutoff)
