"""Sizes past which input is refused at once. All are far above what can be solved in practice."""

FILE_BYTES = 2**30
"""After unpacking."""
SCENARIOS = 1_000_000
EXPANDED_SIZE = 50_000_000
"""Nodes, variables, rows and nonzeros of an extensive form, added up."""
