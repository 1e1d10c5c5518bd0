"""Solutions from the structure, for blocks that share variables of any kind."""
