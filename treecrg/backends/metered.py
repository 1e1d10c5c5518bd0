"""A backend whose solves are charged as work, by the size of the program."""

from typing import Any, NamedTuple, cast

from treecrg.backends.protocol import Backend, Lp, Mip
from treecrg.model.program import Program
from treecrg.runtime import work


class _Work(NamedTuple):
    fixed: float
    per_entry: float

    def __call__(self, entries: int) -> float:
        return self.fixed + self.per_entry * entries


lp_work, mip_work, _node_work = _Work(3e-4, 1e-6), _Work(4e-3, 4e-5), _Work(2e-4, 3e-7)


def nodes_within(amount: float, program: Program) -> int:
    """A node limit that stands for so much work."""
    return 1 + int(amount / _node_work(program.matrix.nnz))


class Metered:
    def __init__(self, backend: Backend) -> None:
        self.backend, self.name, self.version = backend, backend.name, backend.version

    def lp(self, program: Program) -> Lp:
        return cast(Lp, _Charged(self.backend.lp(program), lp_work(program.matrix.nnz)))

    def mip(self, program: Program, *, subproblem: bool = True, threads: int = 1, seed: int = 0) -> Mip:
        solver = self.backend.mip(program, subproblem=subproblem, threads=threads, seed=seed)
        return cast(Mip, _Charged(solver, mip_work(program.matrix.nnz)))


class _Charged:
    def __init__(self, solver: Lp | Mip, amount: float) -> None:
        self._solver, self._amount = solver, amount

    def __getattr__(self, edit: str) -> Any:
        return getattr(self._solver, edit)

    def solve(self, *options: Any) -> Any:
        work.charge(self._amount)
        return self._solver.solve(*options)
