"""Families of cuts beyond Benders' own. Each is a class in a file of its own, listed in `KINDS`."""

from collections.abc import Callable, Iterator
from typing import Protocol

from treecrg.core.benders.cuts.mixing import Mixing
from treecrg.core.benders.master.cuts import Cuts
from treecrg.core.benders.master.problem import Relaxation
from treecrg.core.benders.workspace import Workspace


class Family(Protocol):
    def separate(self, master: Relaxation) -> Iterator[Cuts]:
        """Cuts that the relaxation may violate; none on a model that the family does not fit."""


KINDS: tuple[Callable[[Workspace], Family], ...] = (Mixing,)
