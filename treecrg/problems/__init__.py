"""Generators of test problems."""
