"""Sizes past which a model is not expanded, or is refused at once."""

from treecrg.errors import InputError

FILE_BYTES = 2**30
"""After unpacking."""
SCENARIOS = 1_000_000
EXPANDED_SIZE = 50_000_000
"""Nodes, variables, rows and nonzeros that are built, added up."""
COMPETITIVE_ENTRIES = 200_000
"""On a linear program with more nonzeros, the backend alone cannot keep up with nested Benders."""


def require_room(size: int, subject: str, parts: str = "nodes, variables, rows and nonzeros") -> None:
    if size > EXPANDED_SIZE:
        raise InputError(f"{subject} {size:,} {parts}; the limit is {EXPANDED_SIZE:,}")
