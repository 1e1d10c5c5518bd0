"""The Vertex family (section 4.1): one indicator for each signature."""

import numpy as np

from treecrg.encodings.products import ProductEncoding, product_of, row_budget
from treecrg.encodings.protocol import Mismatch, Product


class Vertex(ProductEncoding):
    def separate(self, mismatch: Mismatch) -> list[Product]:
        worst = np.argsort(-np.abs(mismatch.weights), kind="stable")[: row_budget(mismatch.width, 1.0)]
        return [product_of(signature, ~signature) for signature in mismatch.signatures[worst]]
