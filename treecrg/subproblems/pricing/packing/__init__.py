"""Blocks whose rows forbid pairs."""
