"""Families of functions on a boundary whose values must agree across an edge."""

from treecrg.encodings.patterns import Adaptive, Generalized, Hybrid, Monomial, Reflected
from treecrg.encodings.products import Linear, Vertex
from treecrg.encodings.protocol import Encoding, Product

BY_NAME: dict[str, Encoding[Product]] = {
    "auto": Adaptive(),
    "vertex": Vertex(),
    "monomial": Monomial(),
    "reflected": Reflected(),
    "generalized": Generalized(),
    "hybrid": Hybrid(),
    "linear": Linear(),
}
