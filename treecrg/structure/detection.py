"""Find blocks with narrow binary boundaries from the matrix alone."""

from treecrg.core.model import Model
from treecrg.core.partition import Partition


def detect(model: Model) -> Partition | None:
    return None
