"""Strategies that take products for five rounds, then vertices, as the separation MIPs grow slow."""

import numpy as np

from treecrg.encodings.patterns import Monomial, Reflected
from treecrg.encodings.products import ProductEncoding, Vertex
from treecrg.encodings.protocol import Mismatch, Product

MONOMIAL_ROUNDS = 5


class Hybrid(Monomial):
    """The paper's (section 6.4)."""

    def separate(self, mismatch: Mismatch) -> list[Product]:
        return (Monomial() if mismatch.round < MONOMIAL_ROUNDS else Vertex()).separate(mismatch)


class Adaptive(ProductEncoding):
    """The default: on each edge and in each round, the family whose products are 1 on the fewest signatures.

    Such products tell signatures apart with the fewest rows, and keep the dual's Hessian sparse. Mixing both
    kinds of literal raises the bound no faster, and slows the kernels.
    """

    def separate(self, mismatch: Mismatch) -> list[Product]:
        return (_sparser(mismatch) if mismatch.round < MONOMIAL_ROUNDS else Vertex()).separate(mismatch)

    def separate_short(self, mismatch: Mismatch) -> list[Product]:
        return _sparser(mismatch).separate_short(mismatch)


def _sparser(mismatch: Mismatch) -> Monomial | Reflected:
    mass = np.abs(mismatch.weights)
    ones = mass @ mismatch.signatures.sum(axis=1)
    return Reflected() if 2 * ones > mass.sum() * mismatch.width else Monomial()
