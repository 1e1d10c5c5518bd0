"""Families of cuts beyond the LPs' own. Each is a class in a file of its own, listed in `KINDS`."""

from collections.abc import Callable
from typing import Protocol

from treecrg.core.benders.cuts.lagrangian import Lagrangian
from treecrg.core.benders.cuts.mixing import Mixing
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.workspace import Workspace


class Family(Protocol):
    work_to_try: int
    """What it costs to learn whether the family pays; 0 if it is cheap enough for every node."""

    def cut(self, relaxation: Relaxation) -> int:
        """Add cuts that the relaxation violates, and return how many."""


KINDS: tuple[Callable[[Workspace], Family], ...] = (Mixing, Lagrangian)
