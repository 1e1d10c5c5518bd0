"""Blocks from the matrix alone."""
