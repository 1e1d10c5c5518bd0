"""What the built-in families share: their functions are products of variables and their complements."""

import math
from collections.abc import Sequence

import numpy as np

from treecrg.encodings.protocol import Product
from treecrg.model.expressions.algebra import Row, Variable
from treecrg.model.expressions.variables import continuous, total
from treecrg.numerics.arrays import Flags, Floats


class ProductEncoding:
    """Evaluation and linearisation of `Product` keys; a family adds its separation."""

    def evaluate(self, key: Product, signatures: Flags) -> Floats:
        matched = signatures[:, list(key.ones)].all(axis=1) & ~signatures[:, list(key.zeros)].any(axis=1)
        return matched.astype(float)

    def linearise(self, key: Product, boundary: Sequence[Variable], sign: int) -> tuple[Variable, list[Row]]:
        product = continuous("product", upper=1.0)
        literals = [boundary[place] for place in key.ones] + [1 - boundary[place] for place in key.zeros]
        if sign < 0:
            return product, [product <= literal for literal in literals]
        return product, [product >= total(literals) - (key.degree - 1)]


def row_budget(width: int, factor: float) -> int:
    return max(1, math.floor(factor * width))


def product_of(ones: Flags, zeros: Flags) -> Product:
    return Product(tuple(np.flatnonzero(ones).tolist()), tuple(np.flatnonzero(zeros).tolist()))
