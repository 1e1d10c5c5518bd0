"""From a flat model to a tree of blocks."""

from treecrg.structure.build import build_tree, given_tree
from treecrg.structure.detection import detect

__all__ = ["build_tree", "detect", "given_tree"]
