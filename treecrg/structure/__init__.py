"""From a flat model to a tree of blocks."""

from treecrg.structure.build import Trees
from treecrg.structure.detection.detect import detect

__all__ = ["Trees", "detect"]
