"""Blocks whose rows each ask for one of their variables."""
