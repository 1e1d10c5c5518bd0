"""Blocks with many variables behind a few binaries."""
