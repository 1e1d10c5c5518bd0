"""The goal of a run that is to give a certificate."""

import math

from treecrg.core.crg.goal import Goal, Witness
from treecrg.runtime.monitor import Monitor


class Certifying(Goal):
    """Keeps the best witness, and is reached only when that closes the gap."""

    by_pricing_alone = True

    def __init__(self) -> None:
        self.best: Witness | None = None

    def is_reached(self, monitor: Monitor) -> bool:
        return monitor.is_closed_by(self.best.bound if self.best else -math.inf)

    def hear(self, witness: Witness) -> None:
        if self.best is None or witness.bound > self.best.bound:
            self.best = witness if witness.bound > -math.inf else None
