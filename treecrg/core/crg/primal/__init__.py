"""Solutions of the whole model from the blocks' columns."""
