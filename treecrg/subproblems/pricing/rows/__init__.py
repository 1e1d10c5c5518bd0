"""Blocks with any linear rows over bounded variables."""
