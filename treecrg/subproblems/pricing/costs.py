"""The scale of an objective, whatever its units and however large its penalties."""

import numpy as np

from treecrg.numerics.arrays import Floats
from treecrg.subproblems.pricing.parameters import TUNED


def ordinary_sizes(costs: Floats) -> Floats:
    """The costs' absolute values in ascending order, without the outliers."""
    sizes = np.sort(np.abs(costs))
    if not len(sizes):
        return sizes
    median = sizes[(sizes.searchsorted(0.0, "right") + len(sizes) - 1) // 2]  # Of those that are not 0.
    return sizes[: sizes.searchsorted(TUNED.outlier * median, "right")]


def typical_cost(linear: Floats, products: Floats | None = None) -> float:
    """The mean ordinary cost of a variable. Products count only where no variable has one."""
    sizes = ordinary_sizes(linear)
    total = sizes.sum() or (0.0 if products is None else ordinary_sizes(products).sum())
    return float(total / len(sizes)) if total else 1.0
