"""Where the objects that solve a run's subproblems live: in this process, or on a cluster."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import attrs

from treecrg.backends.protocol import Backend
from treecrg.runtime.budget import Budget

Solver = TypeVar("Solver")


class Host(Protocol):
    def place(self, build: Callable[[Backend, Budget], Solver]) -> Solver:
        """Build an object, of which only the methods may be used.

        A cluster pickles `build` and the arguments of each call. It builds the object anew if its worker is
        lost, so whatever the object keeps between calls may only save time.
        """


@attrs.frozen
class Embedded:
    backend: Backend
    budget: Budget

    def place(self, build: Callable[[Backend, Budget], Solver]) -> Solver:
        return build(self.backend, self.budget)
