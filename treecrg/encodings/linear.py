"""The empty family: with only the linear rows, the loop ends at the Dantzig-Wolfe bound."""

from treecrg.encodings.products import ProductEncoding
from treecrg.encodings.protocol import Mismatch, Product


class Linear(ProductEncoding):
    def separate(self, mismatch: Mismatch) -> list[Product]:
        return []
