"""Readers and writers of model files."""

from treecrg.formats.dec import write_dec
from treecrg.formats.mps.writer import write_mps
from treecrg.formats.reader import read

__all__ = ["read", "write_dec", "write_mps"]
