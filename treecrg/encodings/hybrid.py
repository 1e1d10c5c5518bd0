"""The Hybrid strategy (section 6.4): monomials for five rounds, then vertices."""

from treecrg.encodings.patterns import Monomial
from treecrg.encodings.protocol import Mismatch, Product
from treecrg.encodings.vertex import Vertex

MONOMIAL_ROUNDS = 5


class Hybrid(Monomial):
    def separate(self, mismatch: Mismatch) -> list[Product]:
        if mismatch.round < MONOMIAL_ROUNDS:
            return super().separate(mismatch)
        return Vertex().separate(mismatch)
