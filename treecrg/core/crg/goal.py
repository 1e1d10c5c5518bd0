"""When the loop has done its job."""

from collections.abc import Sequence

import attrs

from treecrg.core.crg.functions import Row
from treecrg.model.decomposition import Tree
from treecrg.numerics.arrays import Floats
from treecrg.runtime.monitor import Monitor


@attrs.frozen(eq=False)
class Witness:
    """Multipliers, and each block's proved minimum under them.

    Attributes:
        bound: The minima's sum, as a bound on the user's minimised model.
        rows: The edge and the key of each generated row.
        multipliers: One for each shared variable of each edge, then one for each generated row.
    """

    tree: Tree
    bound: float
    minima: Sequence[float]
    rows: Sequence[Row]
    multipliers: Floats


class Goal:
    """To close the gap, by any means."""

    by_pricing_alone = False
    """Whether the multipliers have to prove the bound, with no help from lists."""

    def is_reached(self, monitor: Monitor) -> bool:
        return monitor.closed

    def hear(self, witness: Witness) -> None:
        """Called after each round of exact pricing."""
