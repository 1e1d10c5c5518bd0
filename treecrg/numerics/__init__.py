"""Arithmetic on bare arrays: tolerances, safe bounds, and the solvers of LPs and of multipliers."""
