"""What the loop asks of whatever chooses the multipliers."""

from typing import Protocol

import attrs

from treecrg.numerics.arrays import Floats, Words
from treecrg.subproblems.pricing.protocol import Objective


@attrs.frozen(eq=False)
class Duals:
    """A multiplier for each row of the coupling, and the smoothing, if any, and the round that found them."""

    multipliers: Floats
    temperature: float = 0.0
    rounds: int = 0


@attrs.frozen(eq=False)
class Prices:
    """One round's pricing problems.

    Attributes:
        objectives: For each block. Without the blocks' own costs in phase one.
        starts: For each block, good columns for a local search to start from.
        duals: What the objectives were made from; zero in phase one, whose multipliers say nothing of cost.
        constant: What `Coupling.constant` adds to the sum of the blocks' minima.
    """

    objectives: list[Objective]
    starts: list[Words]
    duals: Duals
    constant: float = 0.0

    @property
    def phase_one(self) -> bool:
        return not self.objectives[0].with_cost


class Master(Protocol):
    """Chooses multipliers from the pools. It may be a heuristic: no bound comes from it."""

    @property
    def name(self) -> str: ...

    @property
    def estimate(self) -> float:
        """Its guess at the bound that the present rows allow."""

    def solve(self) -> Prices:
        """Move the multipliers, given the present pools and rows."""

    def take(self, columns: list[Words]) -> None:
        """Put the useful ones of each block's priced columns in its pool."""

    def values(self, block: int) -> Floats:
        """The pricing objective of each column in the block's pool."""

    def weights(self, block: int) -> Floats:
        """The primal solution: a probability for each column in the block's pool."""

    def wants_proof(self, promising: bool, bounded: bool) -> bool:
        """Whether to price exactly now.

        It is `promising` if a bound near the estimate would end the run, and `bounded` if lists give bounds.
        """

    def wants_incumbent(self) -> bool: ...

    def wants_rows(self) -> bool:
        """Whether column generation has done what it can with the present rows."""

    def goes_on(self, new_rows: int) -> bool:
        """After separation: whether more rounds may still raise the bound."""
