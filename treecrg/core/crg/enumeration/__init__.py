"""Column enumeration: every column below a reduced-cost threshold, matched along the tree."""
