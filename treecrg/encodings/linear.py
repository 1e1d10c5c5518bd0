"""The empty family: with only the linear rows, the loop ends at the Dantzig-Wolfe bound."""

from treecrg.core.encoding import Mismatch, Product
from treecrg.encodings.products import ProductEncoding


class Linear(ProductEncoding):
    def separate(self, mismatch: Mismatch) -> list[Product]:
        return []
