"""From a flat model to a tree of blocks."""
