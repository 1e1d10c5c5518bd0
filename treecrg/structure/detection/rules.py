"""What detection takes for a block, and how much work it spends."""

import attrs


@attrs.frozen
class Rules:
    smallest_side: int = 16
    """Fewer variables than this are not worth a block."""
    widest: int = 64
    narrow: float = 0.75
    """A boundary is narrow if it has at most this many variables for each one on its smaller side."""
    star_leaves: int = 3
    """So many parts with one boundary are no accident, and their boundary may be twice as wide."""
    most_bundles: int = 100
    largest_share: float = 0.8
    """A decomposition that leaves more than this share of the matrix in one block is of no use."""
    slight: float = 0.5
    """A piece this much smaller than others only connects them, as a first stage does."""
    outsized: float = 1.4
    """A piece this much larger than the median may be two blocks; a variable in so many more rows, a hub."""
    tries: int = 3
    largest_bisected: int = 2_000_000
    """In entries. A bisection cannot be stopped, so on more it could keep a time limit waiting too long."""
    largest_band: int = 5_000
    """The most vertices in a flow problem, whose time grows much faster than its size."""
    overhead: int = 3_000
    """The fixed cost of looking at a piece, in entries."""


RULES = Rules()
