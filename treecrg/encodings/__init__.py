"""Families of functions on a boundary whose values must agree across an edge."""

from treecrg.encodings.adaptive import Adaptive
from treecrg.encodings.hybrid import Hybrid
from treecrg.encodings.linear import Linear
from treecrg.encodings.patterns import Generalized, Monomial, Reflected
from treecrg.encodings.protocol import Encoding, Product
from treecrg.encodings.vertex import Vertex

BY_NAME: dict[str, Encoding[Product]] = {
    "auto": Adaptive(),
    "vertex": Vertex(),
    "monomial": Monomial(),
    "reflected": Reflected(),
    "generalized": Generalized(),
    "hybrid": Hybrid(),
    "linear": Linear(),
}
