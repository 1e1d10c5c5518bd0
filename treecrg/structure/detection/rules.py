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

    least_entries: int = 30_000
    """The backend solves a smaller linear program before the kernels have loaded."""
    least_mixed_entries: int = 1_000
    rounds: int = 3
    """Columns are alike if the pattern is the same for so many steps around them."""
    widest_stage: int = 2_000
    stage_share: float = 0.2
    """The columns that join the blocks of a stage are at most so many, and at most this share of all."""
    gap: float = 4.0
    """Columns so many times as prominent as the rest are tried first."""
    leaf_rows: int = 400
    """A block with no more rows is not split again, and no stretch of a chain has fewer."""
    stretches: int = 64
    """The most in a chain: more make the root too wide, and fewer make the leaves slow."""
    thin: int = 4
    """A cut may move by so many periods, and by at most one part in so many of a stretch."""


RULES = Rules()
