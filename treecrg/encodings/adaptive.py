"""The default: on each edge and in each round, the family whose products are 1 on the fewest signatures.

Such products tell signatures apart with the fewest rows, and keep the dual's Hessian sparse. Mixing both
kinds of literal raises the bound no faster, and slows the kernels.
"""

import numpy as np

from treecrg.encodings.hybrid import MONOMIAL_ROUNDS
from treecrg.encodings.patterns import Monomial, Reflected
from treecrg.encodings.products import ProductEncoding
from treecrg.encodings.protocol import Mismatch, Product
from treecrg.encodings.vertex import Vertex


class Adaptive(ProductEncoding):
    """As in Hybrid, vertices take over from the separation MIPs, which grow slow."""

    def separate(self, mismatch: Mismatch) -> list[Product]:
        return (_sparser(mismatch) if mismatch.round < MONOMIAL_ROUNDS else Vertex()).separate(mismatch)

    def separate_short(self, mismatch: Mismatch) -> list[Product]:
        return _sparser(mismatch).separate_short(mismatch)


def _sparser(mismatch: Mismatch) -> Monomial | Reflected:
    mass = np.abs(mismatch.weights)
    ones = mass @ mismatch.signatures.sum(axis=1)
    return Reflected() if 2 * ones > mass.sum() * mismatch.width else Monomial()
