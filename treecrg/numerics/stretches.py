"""Long vectors a stretch at a time, so that what is worked out from them stays small and in the cache."""

from collections.abc import Iterator
from typing import Any

STRETCH = 2**16


def stretches(*vectors: Any) -> Iterator[list[Any]]:
    """Of vectors of one length, side by side."""
    for begin in range(0, len(vectors[0]), STRETCH):
        yield [vector[begin : begin + STRETCH] for vector in vectors]
