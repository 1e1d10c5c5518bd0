"""Relaxation induced neighbourhood search (Danna, Rothberg and Le Pape 2005), with the master as relaxation.

A variable is freed only where the master doubts its value. Few are, so a small MIP covers several blocks.
"""

import math

import numpy as np

from treecrg.core.crg.parameters import TUNED
from treecrg.core.heuristics.neighbourhoods import blocks_holding, sweep
from treecrg.core.heuristics.parts import Parts
from treecrg.numerics.arrays import Floats


class Rins:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._means, self._incumbent = parts, np.zeros(0), math.inf

    def next_work(self, means: Floats) -> float:
        """A sweep is repeated only for other means or another solution."""
        monitor = self._parts.monitor
        is_new = means is not self._means or monitor.incumbent < self._incumbent
        return 0.0 if is_new and len(means) and monitor.has_solution else math.inf

    def run(self, means: Floats) -> list[Floats]:
        parts = self._parts
        self._means, self._incumbent, values = means, parts.monitor.incumbent, parts.best
        doubted = ~(np.abs(values - means) <= TUNED.doubt)
        size = blocks_holding(parts.tree, doubted, TUNED.rins_integers)
        return list(sweep(parts, values, doubted, size, quickly=True))[-1:]
