"""Column enumeration: every column below a reduced-cost threshold, joined by dynamic programming."""
