"""Text as arrays of bytes, for the readers that take many words at once."""

import string
from functools import cache

import numpy as np
from numpy.typing import NDArray

from treecrg.numerics.arrays import Flags, Indices

SHORTEST_TEXT = 20_000
"""In characters. A shorter text is parsed sooner than the arrays and patterns are set up."""
_ASCII_SPACE = string.whitespace + "\x1c\x1d\x1e\x1f"


def word_spans(text: str) -> tuple[NDArray[np.uint8], Indices, Indices]:
    """The text as UTF-8 between two spaces, and where each word's first and last byte lie in that.

    The words are those of `text.split()` if all white space is ASCII.
    """
    data = np.frombuffer(f" {text} ".encode(), dtype=np.uint8)
    blank = among(data, _ASCII_SPACE)
    edges = np.flatnonzero(blank[1:] != blank[:-1])
    return data, edges[::2] + 1, edges[1::2]


def among(data: NDArray[np.uint8], characters: str) -> Flags:
    return np.frombuffer(data.tobytes().translate(_table(characters)), dtype=bool)


@cache
def _table(characters: str) -> bytes:
    return bytes(chr(byte) in characters for byte in range(256))
