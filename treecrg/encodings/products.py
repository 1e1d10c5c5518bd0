"""Families whose functions are products of variables and their complements, and the two plainest."""

from collections.abc import Sequence

import numpy as np

from treecrg.encodings.protocol import Mismatch, Product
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


class Linear(ProductEncoding):
    """The empty family: with only the linear rows, the loop ends at the Dantzig-Wolfe bound."""

    def separate(self, mismatch: Mismatch) -> list[Product]:
        return []


class Vertex(ProductEncoding):
    """One indicator for each signature (section 4.1)."""

    def separate(self, mismatch: Mismatch) -> list[Product]:
        worst = np.argsort(-np.abs(mismatch.weights), kind="stable")[: max(1, mismatch.width)]
        return [product_of(signature, ~signature) for signature in mismatch.signatures[worst]]


def product_of(ones: Flags, zeros: Flags) -> Product:
    return Product(tuple(np.flatnonzero(ones).tolist()), tuple(np.flatnonzero(zeros).tolist()))
