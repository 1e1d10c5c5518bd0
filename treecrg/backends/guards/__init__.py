"""The checks between a solver's word and a verdict."""
