"""The best bound that pricing alone has proved, with what it takes to prove it again."""

import math
from collections.abc import Hashable, Sequence

import attrs

from treecrg.model.arrays import Floats


@attrs.frozen(eq=False, kw_only=True)
class Witness:
    """Multipliers, and each block's proved minimum under them.

    Attributes:
        bound: The minima's sum, as a bound on the user's minimised model.
        rows: The edge and the key of each generated row.
        multipliers: One for each shared variable of each edge, then one for each generated row.
    """

    bound: float
    minima: Sequence[float]
    rows: Sequence[tuple[int, Hashable]]
    multipliers: Floats


class Witnesses:
    """Keeps the best one."""

    def __init__(self) -> None:
        self.best: Witness | None = None

    @property
    def bound(self) -> float:
        return self.best.bound if self.best else -math.inf

    def offer(self, witness: Witness) -> None:
        if witness.bound > self.bound:
            self.best = witness
