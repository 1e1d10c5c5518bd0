"""A backend that first gives each small subproblem to a kernel, and all else to another backend."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, cast

import attrs
import numpy as np

from treecrg.backends.protocol import EXACT, Backend, Lp, Mip, MipOptions, MipSolution, Outcome
from treecrg.model.program import Program
from treecrg.runtime import work
from treecrg.runtime.budget import Budget
from treecrg.subproblems.host import Host, Solver
from treecrg.subproblems.pricing.binary.side_rows import WITH_SIDES
from treecrg.subproblems.pricing.covering import pricer as covering
from treecrg.subproblems.pricing.kind import Block, Choice, Tools
from treecrg.subproblems.pricing.packing import pricer as packing
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.protocol import Objective
from treecrg.subproblems.pricing.rows import pricer as rows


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
        if not (subproblem and program.integer.any()):
            return plain()
        block = Block(program, np.zeros(0, dtype=int))
        # With side rows, those kernels are the better ones only on blocks far larger than these.
        if (choice := packing.fit(block) or covering.fit(block)) and not choice.name.endswith(WITH_SIDES):
            return cast(Mip, _KernelMip(partial(self._by_pricer, choice, program.num_columns, seed), plain))
        if (box := rows.box_of(block)) is None:
            return plain()
        return cast(Mip, _KernelMip(partial(_by_simplex, program, box, plain), plain))

    def _by_pricer(self, choice: Choice, bits: int, seed: int, options: MipOptions) -> MipSolution:
        """Solved in full whatever the node limit."""
        pricer = choice.build(Tools(self._backend, self._budget, seed))
        priced = pricer.price(Objective.own_cost(bits), options.cutoff)
        solutions = [values for values in map(pricer.solution, priced.columns[:1]) if values is not None]
        if (is_cut_short := self._budget.spent()) or solutions:
            outcome = Outcome.LIMIT if is_cut_short else Outcome.OPTIMAL
            return MipSolution(outcome=outcome, bound=priced.bound, solutions=solutions)
        return MipSolution(outcome=Outcome.INFEASIBLE, bound=options.cutoff)


def _by_simplex(program: Program, box: Program, plain: Callable[[], Mip], options: MipOptions) -> MipSolution:
    from treecrg.subproblems.pricing.rows.kernel import minimise

    start = options.start
    known = [start] if start is not None and program.is_feasible(start) else []
    known = [values for values in known if program.cost @ values < options.cutoff]
    threshold = float(program.cost @ known[0]) if known else options.cutoff
    brief = options.limits.nodes is not None
    complete, search = minimise(box, threshold, work.SLICE * (2 if brief else TUNED.subproblem_slices))
    work.charge_kernel(search.work + work.SLICE)  # Preparing takes about a slice.
    if search.best is not None:
        known = [search.best + 0.0]
    if complete and not known:
        return MipSolution(outcome=Outcome.INFEASIBLE, bound=options.cutoff)
    if complete or (brief and known):
        outcome = Outcome.OPTIMAL if complete else Outcome.LIMIT
        return MipSolution(outcome=outcome, bound=search.bound, solutions=known)
    found = plain().solve(attrs.evolve(options, start=known[0] if known else None))
    return attrs.evolve(found, bound=max(found.bound, search.bound))


class _KernelMip:
    """Any edit hands it over to the other backend."""

    def __init__(self, by_kernel: Callable[[MipOptions], MipSolution], plain: Callable[[], Mip]) -> None:
        self._by_kernel, self._plain = by_kernel, cache(plain)

    def __getattr__(self, edit: str) -> Any:
        return getattr(self._plain(), edit)

    def solve(self, options: MipOptions = EXACT) -> MipSolution:
        return self._plain().solve(options) if self._plain.cache_info().currsize else self._by_kernel(options)
