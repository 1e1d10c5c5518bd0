"""What the L-shaped loop asks of its master."""

from typing import Protocol

from treecrg.numerics.arrays import Floats


class Master(Protocol):
    """A relaxation of the model: the first stage, and lower bounds on the cost of each cut aggregate."""

    aggregates: int

    def propose(self, cutoff: float) -> tuple[float, list[Floats]]:
        """A proved bound, and the best candidates below the cutoff."""

    def add_cuts(self, constants: Floats, slopes: Floats) -> None:
        """One cut for each aggregate."""

    def add_feasibility_cut(self, constant: float, slope: Floats) -> None: ...

    def add_value(self, candidate: Floats, recourse: float) -> None:
        """A lower bound on the total cost of the subproblems, wherever the linked variables are as here."""
